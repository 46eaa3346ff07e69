"""The Jacobian, in a form that the stepping loops can call."""

from epibook.kernels.compiled import Equations, equations
from epibook.model.structure import Structure


def compiled_jacobian(structure: Structure) -> Equations:
    """A function of `(t, y, p, out)` that writes the Jacobian into `out`, row by row."""
    return equations(structure, jacobian=True)
