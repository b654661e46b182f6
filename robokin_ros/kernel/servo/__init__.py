"""The arithmetic of one servo step."""
