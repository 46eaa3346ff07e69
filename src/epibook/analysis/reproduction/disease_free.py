"""The disease-free equilibrium: where the population settles when nobody is infected."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np
import sympy as sp

from epibook.analysis.coefficients import coefficient_matrix
from epibook.analysis.conservation import conservation_laws
from epibook.analysis.newton import pseudo_transient
from epibook.analysis.rational import ExactValues, Row, decimal_fraction, dot, row_reduce, to_array
from epibook.analysis.reduction import restricted, running_totals
from epibook.analysis.system import EquilibriumSystem
from epibook.errors import EpibookError
from epibook.model.declaration import Model
from epibook.model.structure import Structure


class NoDiseaseFreeStateError(EpibookError):
    """The model has no disease-free equilibrium, and so no next-generation R0."""

    def __init__(self, reason: str) -> None:
        super().__init__(
            f"The model has no disease-free equilibrium, and so no next-generation R0: {reason}"
        )


class UninfectedLaw(NamedTuple):
    """A conservation law of the uninfected subsystem."""

    key: int  # a compartment that occurs in no other law
    weights: Row
    infected_weights: Row  # empty, unless all the infected return to this total, as in SIS


def uninfected_subsystem(structure: Structure, infected: tuple[sp.Symbol, ...]) -> Structure:
    """The model with nobody infected. Running totals are left out, as they may keep growing."""
    others = {*infected, *running_totals(structure)}
    return restricted(structure, tuple(x for x in structure.states if x not in others))


def uninfected_laws(
    structure: Structure, infected: tuple[sp.Symbol, ...], values: ExactValues
) -> list[UninfectedLaw]:
    """The subsystem's laws. Each is extended to the infected if the full model conserves it."""
    subsystem, first = uninfected_subsystem(structure, infected), len(infected)
    laws = conservation_laws(subsystem, values)
    if not laws:
        return []
    full = conservation_laws(restricted(structure, (*infected, *subsystem.states)), values)
    found = []
    for key, law in laws.items():
        # Each full law has its own key compartment, so only this combination can extend `law`.
        parts = [(weight, full[first + k]) for k, weight in law.items() if first + k in full]
        extended = [
            sum((weight * other.get(k, 0) for weight, other in parts), Fraction())
            for k in range(first + len(subsystem.states))
        ]
        agrees = {k: weight for k, weight in enumerate(extended[first:]) if weight} == law
        infected_weights = {k: w for k, w in enumerate(extended[:first]) if w and agrees}
        found.append(UninfectedLaw(key, law, infected_weights))
    return found


def disease_free_equilibrium(
    model: Model, infected: tuple[sp.Symbol, ...]
) -> dict[str, float] | None:
    """The values to which the uninfected compartments tend, or None if they do not settle."""
    subsystem = uninfected_subsystem(model.structure, infected)
    if any(equation.has(sp.nan, sp.zoo) for equation in subsystem.equations):
        return None
    values = ExactValues(model.parameters)
    laws = uninfected_laws(model.structure, infected, values)
    start = [decimal_fraction(model.initial[x.name]) for x in subsystem.states]
    cases = [decimal_fraction(model.initial[x.name]) for x in infected]
    for law in laws:  # the initial cases count towards a total to which they will return
        start[law.key] += dot(law.infected_weights, cases)
    weights = [law.weights for law in laws]
    if coefficient_matrix(subsystem).nonlinear:
        parameters = list(model.parameters.values())
        system = EquilibriumSystem(subsystem, parameters, list(map(float, start)), weights)
        state = pseudo_transient(system)
        if state is not None and _is_unstable(np.nan_to_num(system.jacobian(state))):
            state = None
    else:
        state = _linear_equilibrium(subsystem, values, start, weights)
    if state is None:
        return None
    return dict(zip((x.name for x in subsystem.states), state.tolist(), strict=True))


def _linear_equilibrium(
    subsystem: Structure, values: ExactValues, start: list[Fraction], laws: list[Row]
) -> np.ndarray | None:
    """Solve linear equations exactly. None if the solution is not unique, or is unstable."""
    matrix, size = coefficient_matrix(subsystem), len(start)
    rows = matrix.at(values)
    pivots = row_reduce([*rows, *(matrix.constraint(law, dot(law, start)) for law in laws)])
    if set(pivots) != set(range(size)):
        return None
    state = [-pivots[k].get(size, Fraction()) for k in range(size)]
    # Test the stability only of the compartments that move, and of those that depend on them.
    # The others stay put even if they are unstable, as an absent species does.
    moving = {k for k in range(size) if state[k] != start[k]}
    while more := {k for k, row in enumerate(rows) if moving & row.keys()} - moving:
        moving |= more
    if _is_unstable(to_array(rows, size)[np.ix_(sorted(moving), sorted(moving))]):
        return None
    if negative := [x.name for x, value in zip(subsystem.states, state, strict=True) if value < 0]:
        raise NoDiseaseFreeStateError(
            f"at these values {negative[0]} is negative in the steady state without infection."
        )
    return np.array(state, float)


def _is_unstable(jacobian: np.ndarray) -> bool:
    growth = np.linalg.eigvals(jacobian).real.max(initial=0.0)
    return bool(growth > 1e-13 * np.abs(jacobian).max(initial=0.0))
