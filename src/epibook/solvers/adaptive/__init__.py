"""The method "adaptive": error control for every derivative. Here h only spaces the result's rows.

`dispatch` chooses between two schemes. A classical model goes to `dormand_prince`, which is
explicit. A fractional model goes to `collocation`, which is implicit, and so does a classical one
that turns out to be stiff.

Neither steps over a *switch*, where a rate jumps or has a corner. Switches in time are known in
advance. They are the *breakpoints*, which cut the run into segments. A switch that depends on a
compartment is detected by a change of sign, and located by bisection.

`pulses` keeps both from stepping over a smooth pulse. `tracking` notes troughs and peaks, and
`underflow` judges a compartment that fell below floating point.
"""
