"""Cartesian velocity control, with no ROS in it and with time passed in."""
