"""A model's equilibria, by exact elimination or a numerical search, and their stability."""
