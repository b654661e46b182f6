"""The robot among obstacles."""
