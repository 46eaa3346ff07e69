"""Reproduction numbers, by the next-generation matrix.

`matrices` assembles F and V for the number, the formula, the labs and the fits alike.
`disease_free` has the rule for the state at which R0 is taken.
"""
