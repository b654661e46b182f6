"""What a robot is doing: its measured joints, and where its frames are."""
