"""Finding the values that fit best, and measuring how well they fit."""
