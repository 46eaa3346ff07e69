"""The states at which a model is at rest, and their stability."""
