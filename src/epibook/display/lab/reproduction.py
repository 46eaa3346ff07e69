"""R0 at whatever values the sliders give, with no SymPy to hand.

The state at which R0 is taken changes its form when a rate such as that of births becomes 0. So
its formulas are found beforehand, for each pattern of such zeros. The page picks the pattern,
checks that the state is at rest, and otherwise takes R0 at the start and says so.
"""

from collections.abc import Iterator
from itertools import combinations, islice
from typing import NamedTuple

import numpy as np
import sympy as sp

from epibook.analysis.compartments import infected_compartments
from epibook.analysis.reduction import running_totals
from epibook.analysis.reproduction.formulas import slopes_of, state_formulas
from epibook.analysis.reproduction.next_generation import infection_balance, next_generation
from epibook.errors import EpibookError
from epibook.kernels.generated import Equations
from epibook.model.declaration import Model

AT_REST, AT_START, IMPORTED, UNBOUNDED, UNDEFINED = range(5)
_MOST_PATTERNS = 16
_ROUNDING = 1e-9
_SQUARINGS = 50


class Pattern(NamedTuple):
    zeros: np.ndarray  # 1 for each of the `decisive` parameters that is 0
    state: Equations


class Threshold(NamedTuple):
    decisive: np.ndarray  # the positions of the parameters that bear on the disease-free state
    patterns: list[Pattern]
    infected: np.ndarray  # 1 for each compartment that is
    moving: Equations  # for each compartment that should rest: its net rate, then its flows' sum
    resting: int  # how many of those there are
    leaks: Equations  # the net rates of the infected
    slopes: Equations  # F and then V, row by row


class Found(NamedTuple):
    kind: int
    value: float
    state: np.ndarray


def threshold_of(model: Model) -> Threshold | None:
    """What `reproduction` needs, if the model can have an R0."""
    structure = model.structure
    infected = infected_compartments(structure)
    if not infected or structure.depends_on_time:
        return None
    rates = dict(zip(structure.states, structure.equations, strict=True))
    resting = [x for x in structure.states if x not in running_totals(structure)]
    empty = dict.fromkeys(infected, sp.Integer(0))
    used = set().union(*(rates[x].xreplace(empty).free_symbols for x in resting))
    # A flow that is idle now may make a compartment an infected one when it runs.
    decisive = [p.name for p in structure.parameters if p in used or not model.parameters[p.name]]
    sizes = [sp.Add(*[sp.Abs(t, evaluate=False) for t in _terms(model, x)]) for x in resting]
    gains, losses = infection_balance(structure, infected)
    new, moves = slopes_of(structure, infected)
    return Threshold(
        np.array([list(model.parameters).index(name) for name in decisive], float),
        list(_patterns(model, decisive)),
        np.array([x in infected for x in structure.states], float),
        Equations(structure, (*[rates[x] for x in resting], *sizes)),
        len(resting),
        Equations(structure, tuple(g - lost for g, lost in zip(gains, losses, strict=True))),
        Equations(structure, (*new.flat(), *moves.flat())),
    )


def _terms(model: Model, compartment: sp.Symbol) -> list[sp.Expr]:
    place = model.structure.states.index(compartment)
    flows = [f for f in model.structure.transfers if place in (f.source, f.target)]
    return [term for flow in flows for term in sp.Add.make_args(flow.rate)]


def _patterns(model: Model, decisive: list[str]) -> Iterator[Pattern]:
    """Those nearest to the model's own values, and the one with every such rate at 0."""
    values, structure = model.parameters, model.structure
    nearest = (c for count in range(len(decisive) + 1) for c in combinations(decisive, count))
    live = tuple(name for name in decisive if values[name])
    for changed in dict.fromkeys([*islice(nearest, _MOST_PATTERNS), live]):
        # Unlike values, so that two rates that are switched on do not happen to cancel.
        trial = {name: 0.0 if values[name] else 0.01 / (k + 1) for k, name in enumerate(changed)}
        try:
            case = model.with_values(trial, dict(model.initial))
            found = next_generation(case)
            state = None if found.at_start else state_formulas(case, found)
        except EpibookError:
            continue
        if state:
            zeros = np.array([not case.parameters[name] for name in decisive], float)
            yield Pattern(zeros, Equations(structure, tuple(state[x] for x in structure.states)))


def reproduction(threshold: Threshold, start: np.ndarray, p: np.ndarray) -> Found:
    """R0, with the kind of state at which it was taken, or the reason why there is none."""
    zeros = np.array([float(p[int(k)] == 0) for k in threshold.decisive])
    for pattern in threshold.patterns:
        if not (pattern.zeros != zeros).any():
            state = _evaluated(pattern.state, len(start), start, p)
            if _rests(threshold, state, p):
                return _taken_at(threshold, AT_REST, state, p)
    return _taken_at(threshold, AT_START, np.where(threshold.infected > 0, 0.0, start), p)


def _evaluated(function: Equations, count: int, y: np.ndarray, p: np.ndarray) -> np.ndarray:
    out = np.empty(count)
    function(0.0, y, p, out)
    return out


def _rests(threshold: Threshold, state: np.ndarray, p: np.ndarray) -> bool:
    count = threshold.resting
    both = _evaluated(threshold.moving, 2 * count, state, p)
    still = np.abs(both[:count]) <= _ROUNDING * both[count:]
    return bool(state.min() >= 0 and np.isfinite(state.max()) and still.min())


def _taken_at(threshold: Threshold, kind: int, state: np.ndarray, p: np.ndarray) -> Found:
    size = int(threshold.infected.sum())
    if (np.abs(_evaluated(threshold.leaks, size, state, p)) > 0).any():
        return Found(IMPORTED, np.nan, state)
    slopes = _evaluated(threshold.slopes, 2 * size * size, state, p)
    rows = np.array([slopes[k * size : (k + 1) * size] for k in range(2 * size)])
    new, moves = rows[:size], rows[size:]
    if not np.isfinite(slopes.sum()) or new.min() < -1e-14 * np.abs(new).max():
        return Found(UNDEFINED, np.nan, state)
    # A way out that is too slow to count spares us the compartments that lead nowhere.
    moves = moves + (1e-15 * np.abs(moves).max() + 1e-100) * np.eye(size)
    stays = np.array([np.linalg.solve(moves, column) for column in np.eye(size)])
    value = _radius(np.array([new @ stay for stay in stays]))
    if stays.min() < -_ROUNDING * stays.max() or not value < 1e9:
        return Found(UNBOUNDED, np.nan, state)
    return Found(kind, value, state)


def _radius(matrix: np.ndarray) -> float:
    """Gelfand's formula: how much ever higher powers of the matrix grow with each factor."""
    logarithm = 0.0
    for k in range(_SQUARINGS):
        scale = np.abs(matrix).max()
        if scale == 0:
            return 0.0
        logarithm += np.log(scale) / 2**k
        scaled = matrix / scale
        matrix = scaled @ scaled
    return float(np.exp(logarithm))
