"""Running chapters in kernels of their own, and caching their outputs."""
