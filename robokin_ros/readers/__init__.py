"""One module for each robot format, and `load_robot`."""
