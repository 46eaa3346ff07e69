"""What the results' `plot()` methods draw. It takes arrays, and knows no result class."""
