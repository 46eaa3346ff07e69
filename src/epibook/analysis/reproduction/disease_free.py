"""Where a model's population comes to rest when nobody is infected."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np
import sympy as sp

from epibook.analysis.field import Field, dense
from epibook.analysis.newton import settle
from epibook.analysis.reduction import restricted, running_totals
from epibook.analysis.terms import Row, Values, conserved, echelon, table_of, typed, weighed
from epibook.errors import EpibookError
from epibook.model.declaration import Model
from epibook.model.structure import Structure


class NoDiseaseFreeStateError(EpibookError):
    """The model has no disease-free equilibrium, and so no next-generation R0."""

    def __init__(self, reason: str) -> None:
        super().__init__(
            f"The model has no disease-free equilibrium, and so no next-generation R0: {reason}"
        )


class Total(NamedTuple):
    """A sum of uninfected compartments that stays as it is while nobody is infected."""

    own: int  # a compartment that is in no other total
    weights: Row
    returning: Row  # the weights of the infected, if they all come back to it as in an SIS model


def uninfected_part(structure: Structure, infected: tuple[sp.Symbol, ...]) -> Structure:
    """The model with nobody infected. Running totals are left out, as they need not rest."""
    others = {*infected, *running_totals(structure)}
    return restricted(structure, tuple(x for x in structure.states if x not in others))


def totals_of(structure: Structure, infected: tuple[sp.Symbol, ...], values: Values) -> list[Total]:
    part, first = uninfected_part(structure, infected), len(infected)
    laws = conserved(table_of(part).at(values))
    if not laws:
        return []
    whole = conserved(table_of(restricted(structure, (*infected, *part.states))).at(values))
    totals = []
    for own, law in laws.items():
        # The only sum of the whole model's totals that can agree with this one.
        parts = [(weight, whole[first + k]) for k, weight in law.items() if first + k in whole]
        wider = [
            sum((weight * total.get(k, 0) for weight, total in parts), Fraction())
            for k in range(first + len(part.states))
        ]
        agrees = {k: weight for k, weight in enumerate(wider[first:]) if weight} == law
        returning = {k: weight for k, weight in enumerate(wider[:first]) if weight and agrees}
        totals.append(Total(own, law, returning))
    return totals


def resting_state(model: Model, infected: tuple[sp.Symbol, ...]) -> dict[str, float] | None:
    """The state that the uninfected compartments settle on, or None if they never do."""
    part, values = uninfected_part(model.structure, infected), Values(model.parameters)
    if any(equation.has(sp.nan, sp.zoo) for equation in part.equations):
        return None
    totals = totals_of(model.structure, infected, values)
    start = [typed(model.initial[x.name]) for x in part.states]
    for total in totals:
        start[total.own] += weighed(
            total.returning, [typed(model.initial[x.name]) for x in infected]
        )
    laws = [total.weights for total in totals]
    if table_of(part).nonlinear:
        field = Field(part, list(model.parameters.values()), list(map(float, start)), laws)
        rest = settle(field)
        if rest is not None and _repels(np.nan_to_num(field.jacobian(rest))):
            rest = None
    else:
        rest = _linear_rest(part, values, start, laws)
    if rest is None:
        return None
    return dict(zip((x.name for x in part.states), rest.tolist(), strict=True))


def _linear_rest(
    part: Structure, values: Values, start: list[Fraction], laws: list[Row]
) -> np.ndarray | None:
    table, size = table_of(part), len(start)
    rows = table.at(values)
    pivots = echelon([*rows, *(table.total(law, weighed(law, start)) for law in laws)])
    if set(pivots) != set(range(size)):
        return None
    rest = [-pivots[k].get(size, Fraction()) for k in range(size)]
    # What starts at rest and is driven by nothing else stays there, such as an absent species.
    moving = {k for k in range(size) if rest[k] != start[k]}
    while more := {k for k, row in enumerate(rows) if moving & row.keys()} - moving:
        moving |= more
    if _repels(dense(rows, size)[np.ix_(sorted(moving), sorted(moving))]):
        return None
    if negative := [x.name for x, value in zip(part.states, rest, strict=True) if value < 0]:
        raise NoDiseaseFreeStateError(
            f"at these values {negative[0]} is negative in the steady state without infection."
        )
    return np.array(rest, float)


def _repels(jacobian: np.ndarray) -> bool:
    growth = np.linalg.eigvals(jacobian).real.max(initial=0.0)
    return bool(growth > 1e-13 * np.abs(jacobian).max(initial=0.0))
