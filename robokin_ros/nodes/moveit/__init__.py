"""MoveIt's names. moveit_msgs is optional, so its messages are read by their fields alone."""
