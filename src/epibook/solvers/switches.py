"""Where a rate jumps or has a corner, as `step`, `abs`, `min` and `max` make it do.

Each such place is a zero of a switching function: x for step(x), or x − y for min(x, y). If that
depends only on time, its zeros are found before the run. If it depends on a compartment, the
solver watches its sign as the run goes.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import sympy as sp

from epibook.kernels.generated import Equations, over_time
from epibook.model.expressions import TIME, differentiate
from epibook.model.functions import JUMPING, SWITCHING, function_of, step
from epibook.model.structure import Structure

SAMPLES = 100_000  # times at which a smooth function of t is sampled, to find its detail
SAME_TIME = 1e-14  # times with a smaller relative difference count as equal
# Where x stays equal to y, rounding would make min(x, y) switch for ever. So a relative difference
# below this is on neither side.
_DEAD_BAND = sp.Rational(1, 10**9)


class Switches(NamedTuple):
    """A model's switching functions, sorted by how their zeros are found."""

    # Those of time alone.
    linear_zeros: Equations | None  # the zeros of those that are linear in t
    nonlinear: tuple[tuple[Equations, Equations | None], ...]  # the rest, with a slope if smooth
    parameters: tuple[int, ...]  # the positions of the parameters that either kind depends on
    # Those with a compartment in them.
    sides: tuple[sp.Expr, ...]  # their signs: −1, 1, or 0 within the dead band
    has_smooth_extremum: bool  # whether one of them has a smooth peak or trough

    smooth_in_time: bool  # whether a rate changes with t between its jumps


@lru_cache(maxsize=256)
def switches_of(structure: Structure) -> Switches:
    equations = sp.Tuple(*structure.equations)
    zeros, nonlinear, sides, symbols, has_smooth_extremum = [], [], [], set(), False
    for argument, jumps in dict.fromkeys(_switching_functions(equations)):
        if argument.has(*structure.states):
            sides += [2 * step(argument) - 1 if jumps else _sign_with_dead_band(argument)]
            for slope in _turning_slopes(argument, structure):
                sides.append(_sign_with_dead_band(slope))
                has_smooth_extremum |= _varies_smoothly(slope, *structure.states)
        elif argument.has(TIME):
            symbols |= argument.free_symbols
            slope = differentiate(argument, TIME)
            if argument.is_polynomial(TIME) and not slope.has(TIME):
                zeros.append(-argument.subs(TIME, 0) / slope)
            else:
                smooth_slope = Equations(structure, (slope,)) if _varies_smoothly(slope) else None
                nonlinear.append((Equations(structure, (argument,)), smooth_slope))
    return Switches(
        linear_zeros=Equations(structure, tuple(zeros)) if zeros else None,
        nonlinear=tuple(nonlinear),
        parameters=tuple(k for k, symbol in enumerate(structure.parameters) if symbol in symbols),
        sides=tuple(dict.fromkeys(sides)),
        smooth_in_time=_varies_smoothly(equations),
        has_smooth_extremum=has_smooth_extremum,
    )


def switch_times(structure: Structure, values: list[float], t_end: float) -> tuple[float, ...]:
    """The times between 0 and `t_end`, in order, at which a function of time alone switches."""
    found = switches_of(structure)
    if found.linear_zeros is None and not found.nonlinear:
        return ()
    # Other parameters are set to 0, so that a change in one of them still hits the cache.
    relevant = tuple(value if k in found.parameters else 0.0 for k, value in enumerate(values))
    return _cached_times(structure, relevant, t_end)


@lru_cache(maxsize=256)
def _cached_times(
    structure: Structure, values: tuple[float, ...], t_end: float
) -> tuple[float, ...]:
    return tuple(find_times(switches_of(structure), np.array(values), t_end).tolist())


def find_times(switches: Switches, p: np.ndarray, t_end: float) -> np.ndarray:
    zeros = switches.linear_zeros
    times = over_time(zeros, np.zeros(1), p).ravel() if zeros else np.empty(0)
    times = times[(times > 0) & (times < t_end)]
    # Inner functions come first. An outer one is monotonic between their zeros and its own peaks.
    # With all of those in the grid, no pulse is too narrow to be found.
    for argument, slope in switches.nonlinear:
        near = np.outer([1 - SAME_TIME, 1, 1 + SAME_TIME], times).ravel()
        grid = np.union1d(near, np.linspace(0.0, t_end, SAMPLES + 1 if slope else 2))
        if slope:
            grid = np.union1d(grid, _sign_changes(slope, grid, p))
        times = np.append(times, _sign_changes(argument, grid, p))
    times = np.sort(times[(times > 1e-15 * t_end) & (times < t_end * (1 - 4 * SAME_TIME))])
    return times[np.diff(np.append(0.0, times)) > 4 * SAME_TIME * times]


def _sign_changes(argument: Equations, grid: np.ndarray, p: np.ndarray) -> np.ndarray:
    """The times at which the sign changes between points of the grid, by bisection."""
    nonnegative = over_time(argument, grid, p)[0] >= 0
    at = np.flatnonzero(nonnegative[1:] != nonnegative[:-1])
    before, after = grid[at], grid[at + 1]
    for _ in range(64 if len(at) else 0):
        middle = (before + after) / 2
        crossed = (over_time(argument, middle, p)[0] >= 0) != nonnegative[at]
        before, after = np.where(crossed, before, middle), np.where(crossed, middle, after)
    return np.asarray(after)


def _switching_functions(equations: sp.Tuple) -> Iterator[tuple[sp.Expr, bool]]:
    """Each switching function, inner ones first, and whether the rate jumps at its zeros."""
    for part in sp.postorder_traversal(equations):
        if isinstance(part, SWITCHING) and (function := function_of(part)).switches:
            for argument in function.switches(*function.arguments(part)):
                yield argument, function.jumps


def _varies_smoothly(expression: sp.Basic, *states: sp.Symbol) -> bool:
    """Whether it changes between its jumps, with time or with these compartments."""
    smooth = expression.replace(lambda part: isinstance(part, JUMPING), lambda _: sp.Dummy())
    return bool(smooth.has(TIME, *states))


def _sign_with_dead_band(argument: sp.Expr) -> sp.Expr:
    band = _DEAD_BAND * sp.Add(
        *[sp.Abs(term, evaluate=False) for term in sp.Add.make_args(argument)]
    )
    return step(argument - band) - step(-argument - band)


def _turning_slopes(argument: sp.Expr, structure: Structure) -> Iterator[sp.Expr]:
    """The slopes of a switching function that may change sign.

    1 − (I − c)² can cross 0 twice within one step, and so end with the sign that it began with.
    Its slope does change sign, so the solver watches that too.
    """
    positive = {symbol: sp.Dummy(positive=True) for symbol in argument.free_symbols}
    for variable in (TIME, *structure.states):
        slope = differentiate(argument, variable)
        if slope.has(variable):
            signed = slope.xreplace(positive)
            if not (signed.is_nonnegative or signed.is_nonpositive):
                yield slope
