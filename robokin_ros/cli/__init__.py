"""The `robokin` command, and the entry points of the nodes."""
