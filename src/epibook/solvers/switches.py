"""Where a rate jumps or has a corner: the turns of `step`, `abs`, `min` and `max`.

A turn that depends only on time is found before the run. One that depends on a compartment has
to be watched for as the run goes.
"""

from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import numpy as np
import sympy as sp

from epibook.kernels.generated import Equations, over_time
from epibook.model.expressions import TIME, differentiate
from epibook.model.structure import Structure

SAMPLES = 100_000  # of time: the finest detail that is looked for in a smooth function
SAME_TIME = 1e-14  # relative: times as close as this differ by rounding
# Rounding can carry min(x, y) back and forth over its corner for ever, where x equals y.
_DEAD_BAND = sp.Rational(1, 10**9)


class Switches(NamedTuple):
    """A model's switches. Each is an argument, which turns a rate when it changes sign."""

    linear: Equations | None  # gives the times of the arguments that are linear in t
    curved: tuple[tuple[Equations, Equations | None], ...]  # the others, with a slope if smooth
    timed: tuple[int, ...]  # the positions of the parameters that these depend on
    sides: tuple[sp.Expr, ...]  # for each argument with a compartment in it: −1, 1, or 0 in doubt
    smooth_in_time: bool  # whether a rate changes with t between its jumps
    bent: bool  # whether an argument with a compartment in it can rise and fall without a corner


@lru_cache(maxsize=256)
def switches_of(structure: Structure) -> Switches:
    equations = sp.Tuple(*structure.equations)
    roots, curved, sides, timed, bent = [], [], [], set(), False
    for argument, jumps in dict.fromkeys(_arguments(equations)):
        if argument.has(*structure.states):
            sides += [2 * sp.Heaviside(argument, 1) - 1 if jumps else _side(argument)]
            for slope in _turning_slopes(argument, structure):
                sides.append(_side(slope))
                bent |= _moves(slope, *structure.states)
        elif argument.has(TIME):
            timed |= argument.free_symbols
            slope = differentiate(argument, TIME)
            if argument.is_polynomial(TIME) and not slope.has(TIME):
                roots.append(-argument.subs(TIME, 0) / slope)
            else:
                bends = Equations(structure, (slope,)) if _moves(slope) else None
                curved.append((Equations(structure, (argument,)), bends))
    return Switches(
        linear=Equations(structure, tuple(roots)) if roots else None,
        curved=tuple(curved),
        timed=tuple(k for k, symbol in enumerate(structure.parameters) if symbol in timed),
        sides=tuple(dict.fromkeys(sides)),
        smooth_in_time=_moves(equations),
        bent=bent,
    )


def switch_times(structure: Structure, values: list[float], t_end: float) -> tuple[float, ...]:
    """The times between 0 and `t_end`, in order, at which a switch in time turns."""
    found = switches_of(structure)
    if found.linear is None and not found.curved:
        return ()
    relevant = tuple(value if k in found.timed else 0.0 for k, value in enumerate(values))
    return _times(structure, relevant, t_end)


@lru_cache(maxsize=256)
def _times(structure: Structure, values: tuple[float, ...], t_end: float) -> tuple[float, ...]:
    return tuple(find_times(switches_of(structure), np.array(values), t_end).tolist())


def find_times(switches: Switches, p: np.ndarray, t_end: float) -> np.ndarray:
    times = over_time(switches.linear, np.zeros(1), p).ravel() if switches.linear else np.empty(0)
    times = times[(times > 0) & (times < t_end)]
    # Inner arguments come first. Between their turns and its own peaks, an outer one only rises
    # or only falls, so no pulse is too narrow to be found.
    for argument, slope in switches.curved:
        near = np.outer([1 - SAME_TIME, 1, 1 + SAME_TIME], times).ravel()
        grid = np.union1d(near, np.linspace(0.0, t_end, SAMPLES + 1 if slope else 2))
        if slope:
            grid = np.union1d(grid, _turns(slope, grid, p))
        times = np.append(times, _turns(argument, grid, p))
    times = np.sort(times[(times > 1e-15 * t_end) & (times < t_end * (1 - 4 * SAME_TIME))])
    return times[np.diff(np.append(0.0, times)) > 4 * SAME_TIME * times]


def _turns(argument: Equations, grid: np.ndarray, p: np.ndarray) -> np.ndarray:
    on = over_time(argument, grid, p)[0] >= 0
    at = np.flatnonzero(on[1:] != on[:-1])
    before, after = grid[at], grid[at + 1]
    for _ in range(64 if len(at) else 0):
        middle = (before + after) / 2
        turned = (over_time(argument, middle, p)[0] >= 0) != on[at]
        before, after = np.where(turned, before, middle), np.where(turned, middle, after)
    return np.asarray(after)


def _arguments(equations: sp.Tuple) -> Iterator[tuple[sp.Expr, bool]]:
    """Each argument, inner ones first, and whether the rate jumps at its turn."""
    for part in sp.postorder_traversal(equations):
        if isinstance(part, sp.Heaviside | sp.Abs):
            yield part.args[0], isinstance(part, sp.Heaviside)
        elif isinstance(part, sp.Min | sp.Max):
            yield from ((first - second, False) for first, second in combinations(part.args, 2))


def _moves(expression: sp.Basic, *states: sp.Symbol) -> bool:
    """Whether it changes between its jumps, with time or with these compartments."""
    return bool(expression.replace(sp.Heaviside, lambda *_: sp.Dummy()).has(TIME, *states))


def _side(argument: sp.Expr) -> sp.Expr:
    band = _DEAD_BAND * sp.Add(
        *[sp.Abs(term, evaluate=False) for term in sp.Add.make_args(argument)]
    )
    return sp.Heaviside(argument - band, 1) - sp.Heaviside(-argument - band, 1)


def _turning_slopes(argument: sp.Expr, structure: Structure) -> Iterator[sp.Expr]:
    """An argument such as 1 − (I − c)² can rise and fall in one step. Its slope shows that."""
    positive = {symbol: sp.Dummy(positive=True) for symbol in argument.free_symbols}
    for variable in (TIME, *structure.states):
        slope = differentiate(argument, variable)
        if slope.has(variable):
            signed = slope.xreplace(positive)
            if not (signed.is_nonnegative or signed.is_nonpositive):
                yield slope
