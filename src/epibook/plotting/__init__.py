"""What the results' `plot()` methods draw. It takes arrays, and imports no result class."""
