"""servo_node, and its link to the controller."""
