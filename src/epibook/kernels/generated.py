"""Functions that are generated from a model's expressions, before anything compiles them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import sympy as sp

from epibook.model import source
from epibook.model.structure import Structure

F = TypeVar("F", bound=Callable[..., Any])


@dataclass(eq=False)
class Equations:
    """`(t, y, p, out)`, which writes the expressions' values into `out`.

    It is compiled when a kernel is first given it. With `tally`, each call adds 1 to a last entry
    of `p`. `compact` makes an equivalent that is quicker for Numba to compile.
    """

    structure: Structure
    expressions: tuple[sp.Expr, ...]
    tally: bool = False
    compact: Callable[[], Callable[..., None]] | None = None
    compiled: Any = None

    @property
    def text(self) -> str:
        return source.text(self.structure, self.expressions, self.tally)

    @cached_property
    def _plain(self) -> Callable[..., None]:
        return source.function(self.structure, self.expressions, source.NUMPY, self.tally)

    def __call__(self, t: Any, y: np.ndarray, p: np.ndarray, out: np.ndarray) -> None:
        self._plain(t, y, p, out)


def over_time(equations: Equations, times: np.ndarray, p: np.ndarray) -> np.ndarray:
    """Expressions that hold no compartment, as (expressions, times)."""
    out = np.empty((len(equations.expressions), len(times)))
    with np.errstate(all="ignore"):
        equations(times, np.zeros(len(equations.structure.states)), p, out)
    return out


def scalar(function: F) -> F:
    """Marks a function whose operators act on numbers alone, as those of a kernel do."""
    function.__dict__["scalar"] = True
    return function


@scalar
def gated(gate: float, product: float) -> float:
    return product if gate != 0 else 0.0
