"""What a robot is: its tree, its chains, and its URDF text."""
