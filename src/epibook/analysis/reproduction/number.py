"""The basic reproduction number, by the next-generation matrix.

The method is that of van den Driessche and Watmough (2002).
"""

import math
import warnings
from collections.abc import Callable, Mapping
from functools import cache, cached_property
from numbers import Real

import numpy as np
import sympy as sp

from epibook.analysis.reproduction.formulas import Matrices, matrices_of
from epibook.analysis.reproduction.next_generation import Reproduction, next_generation, with_advice
from epibook.errors import EpibookError, EpibookWarning, suggest
from epibook.model.declaration import Model, require_model

_STEP = 1e-5  # in the logarithm of a parameter


class ReproductionNumber:
    """What `r0` returns. `float()` of it is the number, and it formats and compares as one."""

    def __init__(self, model: Model, found: Reproduction) -> None:
        self._model, self._found, self._value = model, found, found.value

    @cached_property
    def _matrices(self) -> Matrices:
        return matrices_of(self._model, self._found)

    @property
    def formula(self) -> sp.Expr:
        """R0 in SymPy. A symbol such as `S_0` is an initial value that was given as a number."""
        return self._matrices.formula

    @property
    def disease_free(self) -> dict[str, float]:
        """The state at which R0 was taken: an equilibrium, unless `at_start` is true."""
        return dict(self._found.state)

    @property
    def at_start(self) -> bool:
        """Whether R0 was taken at the initial state, for want of an equilibrium that suits."""
        return self._found.at_start

    @property
    def note(self) -> str | None:
        """The text of the warning that came with this number, if one did."""
        return self._found.note

    @property
    def infected(self) -> tuple[str, ...]:
        """The infected compartments, in the order of the rows of `F` and `V`."""
        return tuple(symbol.name for symbol in self._found.infected)

    @property
    def F(self) -> sp.ImmutableMatrix:
        """The matrix of new infections."""
        return self._matrices.new

    @property
    def V(self) -> sp.ImmutableMatrix:
        """The matrix of transitions. R0 is the spectral radius of FV⁻¹."""
        return self._matrices.transitions

    def sensitivity(self) -> dict[str, float]:
        """Each parameter's index (p/R0)·∂R0/∂p: the % change in R0 for a 1% change in it.

        It is NaN where R0 jumps, as it does at p = 1 for a rate in I^p.
        """
        if self._value == 0:
            raise EpibookError("R0 is 0, so it has no relative changes.")
        indices = {name: self._index(name) for name in self._model.parameters}
        jumps = [name for name, index in indices.items() if math.isnan(index)]
        indices |= {name: self._index(name, self._found.state) for name in jumps}
        if held := [name for name in jumps if not math.isnan(indices[name])]:
            warnings.warn(
                f"Any change in {' or '.join(held)} changes the kind of state at which R0 is "
                "taken. The indices given are for a population held at the present one.",
                EpibookWarning,
                stacklevel=2,
            )
        return {name: round(index, 9) + 0.0 for name, index in indices.items()}

    def _index(self, name: str, state: dict[str, float] | None = None) -> float:
        """By differences, on one side only if the other has no R0 of the same kind."""

        def change(steps: int) -> float:
            value = self._model.parameters[name] * math.exp(steps * _STEP)
            found = self._with(name, value, state)
            if not found or not found.value or (not state and found.at_start != self.at_start):
                return math.nan
            return math.log(found.value / self._value)

        if not self._model.parameters[name]:
            return 0.0
        up, down = change(1), change(-1)
        if math.isfinite(up - down):
            return (up - down) / (2 * _STEP)
        side, near = (1, up) if math.isfinite(up) else (-1, down)
        far = change(2 * side)
        # A change that does not grow with the step is a jump.
        return side * (4 * near - far) / (2 * _STEP) if abs(far - 2 * near) < _STEP else math.nan

    def threshold(self, parameter: str) -> float:
        """The value of a parameter at which R0 = 1; of several, the nearest to its present one."""
        values = self._model.parameters
        if parameter not in values:
            raise EpibookError(f"There is no parameter {parameter!r}. {suggest(parameter, values)}")

        @cache
        def excess(value: float) -> float:
            found = self._with(parameter, value)
            return found.value - 1 if found else math.nan

        grid = (values[parameter] or 1.0) * np.append(0.0, np.logspace(-12, 12, 241))
        middle = len(grid) / 2 - 0.5 if values[parameter] else 0
        for k in sorted(range(len(grid) - 1), key=lambda k: abs(k - middle)):
            if (root := _crossing(excess, grid[k], grid[k + 1])) is not None:
                return root
        raise EpibookError(
            f"R0 is {self._value:.6g}, and no value of {parameter!r} between 0 and "
            f"{grid[-1]:.3g} makes it cross 1."
        )

    def _with(
        self, parameter: str, value: float, state: dict[str, float] | None = None
    ) -> Reproduction | None:
        try:
            return next_generation(self._model.with_values({parameter: value}), state)
        except EpibookError:
            return None

    def __float__(self) -> float:
        return self._value

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Real | ReproductionNumber) and self._value == float(other)

    def __hash__(self) -> int:
        return hash(self._value)

    def __lt__(self, other: float) -> bool:
        return self._value < float(other)

    def __gt__(self, other: float) -> bool:
        return self._value > float(other)

    def __le__(self, other: float) -> bool:
        return self._value <= float(other)

    def __ge__(self, other: float) -> bool:
        return self._value >= float(other)

    def __format__(self, spec: str) -> str:
        return format(self._value, spec)

    def __repr__(self) -> str:
        return f"R0 = {self._value:.6g}" + (" at the initial state" if self.at_start else "")


def _crossing(excess: Callable[[float], float], a: float, b: float) -> float | None:
    """A root between `a` and `b`. The function may jump, or be NaN from some point on."""
    from scipy.optimize import brentq

    if math.isnan(excess(a)):
        a, b = b, a
    if math.isnan(excess(a)):
        return None
    # A coverage of 0.95 lies between a point of the grid and values above 1, which have no R0.
    for _ in range(40):
        if not math.isnan(excess(b)):
            break
        middle = (a + b) / 2
        a, b = (middle, b) if excess(a) * excess(middle) > 0 else (a, middle)
    if not excess(a) * excess(b) <= 0 or excess(a) == excess(b):
        return None
    try:
        root = float(brentq(excess, a, b, xtol=1e-300, disp=False))
    except ValueError:  # R0 is undefined somewhere in between
        return None
    return root if abs(excess(root)) < 1e-6 else None


def r0(
    model: Model,
    *,
    parameters: Mapping[str, float] | None = None,
    initial: Mapping[str, float | str] | None = None,
) -> ReproductionNumber:
    """The next-generation R0, or an error that says why the model has none.

    Where the equations leave the disease-free state open, as in a closed SIR model, the
    uninfected compartments start from their initial values. Where the population keeps growing,
    dies out or is vaccinated away, R0 is taken at the initial state, with a warning.
    """
    model = require_model(model).with_values(parameters, initial)
    found = with_advice(model)
    if found.note:
        warnings.warn(found.note, EpibookWarning, stacklevel=2)
    return ReproductionNumber(model, found)
