"""Cartesian velocity streaming, with no ROS and no clock: time is passed in."""
