"""The schemes that take steps of one given length.

Each takes a `Problem`, and passes arrays to a compiled loop. The loop fills `y` from the initial
state in row 0, and returns the number of rows filled. It stops early at a value that is not finite.
"""
