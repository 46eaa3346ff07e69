"""Checks on a finished run: whether it diverged, and whether it is accurate."""
