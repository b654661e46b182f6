"""Robots and their chains, and the readers that make them."""
