"""What the tests share: robots, simulated arms, judges and a ROS client."""
