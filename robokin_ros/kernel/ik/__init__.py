"""Closed forms, the numerical search, and the solver that chooses between them."""
