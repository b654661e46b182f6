"""Distances and contacts between solids."""
