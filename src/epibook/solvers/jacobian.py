"""The symbolic Jacobian, in a form that the stepping loops can call."""

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np

from epibook.kernels import tape
from epibook.kernels.compiled import Equations, equations
from epibook.kernels.operations import INPUT
from epibook.model.structure import Structure
from epibook.solvers.fixed_step.taylor import coefficient

_MAX_UNROLLED = 12  # compartments; a dense Jacobian of 40 takes half a minute to compile


@lru_cache(maxsize=64)
def compiled_jacobian(structure: Structure) -> Equations:
    """A function of `(t, y, p, out)` that writes the Jacobian into `out`, row by row."""
    jacobian = equations(structure, structure.jacobian_entries)
    if len(structure.states) > _MAX_UNROLLED:
        jacobian.compact = partial(_from_tape, structure)
    return jacobian


def _from_tape(structure: Structure) -> Callable[..., None]:
    """The Jacobian as a loop over its tape. This is as quick to compile for any size of model."""
    rows, constants, outputs = tape.record(structure, structure.jacobian_entries)
    count = len(structure.parameters)

    def evaluate(t: float, y: np.ndarray, p: np.ndarray, out: np.ndarray) -> None:
        values = np.empty((len(rows), 1))
        for row in range(len(rows)):
            if row < y.size:
                values[row, 0] = y[row]
            elif row <= y.size + count:
                values[row, 0] = t if row == y.size else p[row - y.size - 1]
            elif rows[row, 0] == INPUT:
                values[row, 0] = constants[row]
            else:
                values[row, 0] = coefficient(rows, values, row, 0)
        for k in range(out.size):
            out[k] = values[outputs[k, 0], 0]

    return evaluate
