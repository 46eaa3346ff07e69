"""Translating the solvers from Python to JavaScript, so that each is written only once.

The translator knows this much Python, and refuses the rest by name:

- Values: numbers (whole ones up to 2⁵³), `True`, `False`, `None`, NumPy arrays, lists, tuples and
  named tuples. There are no strings, so a user's text can never become code.
- Statements: assignment, also of several names and with an operator; `if`; `for`; `while`;
  `break`; `continue`; `return`; and `from … import`.
- Expressions: `+ - * / // % **`, comparisons, `and`, `or`, `not`, `x if c else y`, `:=`, indices,
  slices without a step, a record's fields, and comprehensions with one `for`. `&=` and `|=` are
  for truth values.
- Calls: other such functions, and those that `library` lists.

There are two modes. In scalar code (a kernel, a helper or a model's equations), operators act on
numbers and an index is a whole number from 0, so JavaScript's own operators are used. In set-up
code, which prepares a run, operators also broadcast over arrays, `@` multiplies them, and an index
may be negative, a mask, an array of positions or `None`.

An array is a Float64Array, or an Array of its rows. `bridge` runs the kernels under Pyodide, and
`solvers.standalone` makes a whole solver for one model, which needs no Python at all. Functions are
read from their `.py` files, so those must be installed.
"""
