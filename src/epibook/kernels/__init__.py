"""Compiling the inner loops: to machine code with Numba, or to JavaScript for a browser."""
