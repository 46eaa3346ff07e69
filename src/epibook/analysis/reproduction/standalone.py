"""R0 at any values of the parameters without SymPy, so that a lab can compute it in JavaScript.

The disease-free state changes its form when a rate, such as that of births, becomes 0. So
`prepare_r0` asks `next_generation` for the state under each pattern of zero parameters, and
stores its formulas. `evaluate_r0` picks the pattern and checks that its state is an equilibrium.
If there is none, it takes R0 at the initial state, and says so.

`evaluate_r0` and what it calls are translated, so they keep to the subset in `kernels.javascript`.
"""

from collections.abc import Iterator
from itertools import combinations, islice
from typing import NamedTuple

import numpy as np
import sympy as sp

from epibook.analysis.compartments import infected_compartments
from epibook.analysis.reduction import running_totals
from epibook.analysis.reproduction.formulas import state_formulas
from epibook.analysis.reproduction.matrices import split_equations, symbolic_matrices
from epibook.analysis.reproduction.next_generation import next_generation
from epibook.errors import EpibookError
from epibook.kernels.generated import Equations
from epibook.model.declaration import Model
from epibook.model.structure import Structure

# The kinds of result: where R0 was taken (an equilibrium, the initial state), or why there is none.
AT_REST, AT_START, IMPORTED, UNBOUNDED, UNDEFINED = range(5)
_MAX_PATTERNS = 16
_TOLERANCE = 1e-9
_SQUARINGS = 50


class ZeroPattern(NamedTuple):
    """The disease-free state that holds while certain parameters are 0."""

    zeros: np.ndarray  # 1 for each of the `switches` that is 0
    state: Equations


class PreparedR0(NamedTuple):
    """The results of all the symbolic work on one model."""

    switches: np.ndarray  # the positions of the parameters whose being 0 can change the state
    patterns: list[ZeroPattern]
    infected: np.ndarray  # 1 for each infected compartment, and 0 for the others
    residuals: Equations  # y′ without the running totals, and then the size of each one's terms
    residual_count: int
    imports: Equations  # f − v, which is 0 at a disease-free state unless cases are imported
    matrices: Equations  # F and then V, row by row


class R0Result(NamedTuple):
    kind: int
    value: float
    state: np.ndarray


def prepare_r0(model: Model) -> PreparedR0 | None:
    """What `evaluate_r0` needs, or None if the model has no R0 at any values."""
    structure = model.structure
    infected = infected_compartments(structure)
    if not infected or structure.depends_on_time:
        return None
    rates = dict(zip(structure.states, structure.equations, strict=True))
    core = [x for x in structure.states if x not in running_totals(structure)]
    empty = dict.fromkeys(infected, sp.Integer(0))
    used = set().union(*(rates[x].xreplace(empty).free_symbols for x in core))
    # Include any parameter that is 0: its flow could change which compartments are infected.
    switches = [p.name for p in structure.parameters if p in used or not model.parameters[p.name]]
    f, v = split_equations(structure, infected)
    F, V = symbolic_matrices(structure, infected)
    return PreparedR0(
        np.array([list(model.parameters).index(name) for name in switches], float),
        list(_zero_patterns(model, switches)),
        np.array([x in infected for x in structure.states], float),
        Equations(structure, (*[rates[x] for x in core], *[_turnover(structure, x) for x in core])),
        len(core),
        Equations(structure, tuple(gain - loss for gain, loss in zip(f, v, strict=True))),
        Equations(structure, (*F.flat(), *V.flat())),
    )


def _turnover(structure: Structure, compartment: sp.Symbol) -> sp.Expr:
    """The sum of the absolute values of the terms that flow in and out."""
    position = structure.states.index(compartment)
    rates = [f.rate for f in structure.transfers if position in (f.source, f.target)]
    return sp.Add(*[sp.Abs(t, evaluate=False) for rate in rates for t in sp.Add.make_args(rate)])


def _zero_patterns(model: Model, switches: list[str]) -> Iterator[ZeroPattern]:
    """The patterns that differ least from the model's own, and the one with every switch at 0."""
    values, structure = model.parameters, model.structure
    nearest = (c for count in range(len(switches) + 1) for c in combinations(switches, count))
    nonzero = tuple(name for name in switches if values[name])
    for flipped in dict.fromkeys([*islice(nearest, _MAX_PATTERNS), nonzero]):
        # Rates that are switched on get distinct values, so that they do not cancel by chance.
        changes = {name: 0.0 if values[name] else 0.01 / (k + 1) for k, name in enumerate(flipped)}
        try:
            trial = model.with_values(changes, dict(model.initial))
            found = next_generation(trial)
            state = None if found.at_start else state_formulas(trial, found)
        except EpibookError:
            continue
        if state:
            zeros = np.array([not trial.parameters[name] for name in switches], float)
            formulas = tuple(state[x] for x in structure.states)
            yield ZeroPattern(zeros, Equations(structure, formulas))


def evaluate_r0(prepared: PreparedR0, start: np.ndarray, p: np.ndarray) -> R0Result:
    """R0 for the initial state `start` and the parameters `p`."""
    zeros = np.array([float(p[int(k)] == 0) for k in prepared.switches])
    for pattern in prepared.patterns:
        if not (pattern.zeros != zeros).any():
            state = _evaluated(pattern.state, len(start), start, p)
            if _is_equilibrium(prepared, state, p):
                return _taken_at(prepared, AT_REST, state, p)
    return _taken_at(prepared, AT_START, np.where(prepared.infected > 0, 0.0, start), p)


def _evaluated(function: Equations, count: int, y: np.ndarray, p: np.ndarray) -> np.ndarray:
    out = np.empty(count)
    function(0.0, y, p, out)
    return out


def _is_equilibrium(prepared: PreparedR0, state: np.ndarray, p: np.ndarray) -> bool:
    count = prepared.residual_count
    both = _evaluated(prepared.residuals, 2 * count, state, p)
    balanced = np.abs(both[:count]) <= _TOLERANCE * both[count:]
    return bool(state.min() >= 0 and np.isfinite(state.max()) and balanced.min())


def _taken_at(prepared: PreparedR0, kind: int, state: np.ndarray, p: np.ndarray) -> R0Result:
    size = int(prepared.infected.sum())
    if (np.abs(_evaluated(prepared.imports, size, state, p)) > 0).any():
        return R0Result(IMPORTED, np.nan, state)
    entries = _evaluated(prepared.matrices, 2 * size * size, state, p)
    rows = np.array([entries[k * size : (k + 1) * size] for k in range(2 * size)])
    F, V = rows[:size], rows[size:]
    if not np.isfinite(entries.sum()) or F.min() < -1e-14 * np.abs(F).max():
        return R0Result(UNDEFINED, np.nan, state)
    # Regularise V, which is singular if a compartment has no exit.
    V = V + (1e-15 * np.abs(V).max() + 1e-100) * np.eye(size)
    inverse_columns = np.array([np.linalg.solve(V, column) for column in np.eye(size)])
    value = _radius_by_squaring(np.array([F @ column for column in inverse_columns]))
    if inverse_columns.min() < -_TOLERANCE * inverse_columns.max() or not value < 1e9:
        return R0Result(UNBOUNDED, np.nan, state)
    return R0Result(kind, value, state)


def _radius_by_squaring(matrix: np.ndarray) -> float:
    """The spectral radius by Gelfand's formula, lim ‖Aⁿ‖^(1/n), which needs no eigenvalues."""
    logarithm = 0.0
    for k in range(_SQUARINGS):
        scale = np.abs(matrix).max()
        if scale == 0:
            return 0.0
        logarithm += np.log(scale) / 2**k
        scaled = matrix / scale
        matrix = scaled @ scaled
    return float(np.exp(logarithm))
