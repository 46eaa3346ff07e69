"""Reproduction numbers, by the next-generation matrix.

`matrices` assembles F and V for the number, the formula, the labs and the fits alike.
`next_generation` chooses the state at which R0 is taken.
"""
