"""The rule that chooses the state at which R0 is taken.

That is the disease-free equilibrium to which the uninfected population tends. The initial state,
less its infected, is used if there is no such equilibrium, or if nobody is left at risk in it.
"""

import math
from typing import NamedTuple

import numpy as np
import sympy as sp

from epibook.analysis.compartments import at_risk_compartments, population_of
from epibook.analysis.reduction import running_totals
from epibook.analysis.reproduction.disease_free import (
    disease_free_equilibrium,
    uninfected_subsystem,
)
from epibook.analysis.reproduction.linearisation import Linearisation, State
from epibook.analysis.reproduction.matrices import spectral_radius
from epibook.model.declaration import Model


class R0AtState(NamedTuple):
    """R0, and the state at which it was taken."""

    value: float
    state: State
    infected: tuple[sp.Symbol, ...]
    at_start: bool = False  # whether that is the initial state, and not an equilibrium
    note: str | None = None  # a warning for the user


def next_generation(model: Model, state: State | None = None) -> R0AtState:
    """R0 at `state`. By default, the rule above chooses the state."""
    linear = Linearisation(model)
    if state is not None:
        return _taken_at(linear, state)
    start = {**model.initial, **{x.name: 0.0 for x in linear.infected}}
    equilibrium = disease_free_equilibrium(linear.model, linear.infected)
    if equilibrium is None:
        found = _taken_at(linear, start)
        return found._replace(at_start=True, note=_no_equilibrium_note(linear, start))
    return _equilibrium_or_start(linear, start | equilibrium, start)


def _taken_at(linear: Linearisation, state: State) -> R0AtState:
    return R0AtState(linear.r0(state), state, linear.infected)


def _equilibrium_or_start(linear: Linearisation, equilibrium: State, start: State) -> R0AtState:
    """R0 at the equilibrium, unless reaching it removes those at risk for good."""
    at_risk = [x for x in linear.structure.states if x in at_risk_compartments(linear.structure)]
    emptied = [x for x in at_risk if start[x.name] and not equilibrium[x.name]]
    if not emptied:
        found = _taken_at(linear, equilibrium)
        if at_risk and not any(equilibrium[x.name] for x in at_risk):
            return found._replace(note="R0 is taken at a state in which nobody can be infected.")
        return found

    def is_replenished(compartment: sp.Symbol) -> bool:
        return _has_births(linear, compartment, equilibrium)

    r0_equilibrium, r0_start = linear.r0_or_nan(equilibrium), linear.r0_or_nan(start)
    # An emptied compartment matters if refilling it raises R0. One that waning immunity has
    # emptied does not, because its people have moved to a compartment at higher risk.
    refilled = {x: _refilled(linear, x, equilibrium, start[x.name]) for x in emptied}
    relevant = [x for x in emptied if linear.r0_or_nan(refilled[x]) > r0_equilibrium * (1 + 1e-9)]
    r0_falls = not r0_equilibrium >= r0_start * (1 - 1e-9)
    lost = [x for x in emptied if (r0_falls or x in relevant) and not is_replenished(x)]
    if lost or math.isnan(r0_equilibrium):
        note = (
            f"Without infection, the flows leave nobody in {_listed(lost or emptied)} in the end. "
            "So R0 is taken at the initial state, and holds only while the population is near it."
        )
        return _taken_at(linear, start)._replace(at_start=True, note=note)
    found = _taken_at(linear, equilibrium)
    if math.isfinite(r0_start):
        before, after = (linear.matrices(state)[0].any(axis=1) for state in (start, equilibrium))
        if (before & ~after).any():  # a row of F vanishes, as when all children have grown up
            relevant += [x for x in emptied if x not in relevant and not is_replenished(x)]
    if not relevant:
        return found
    return found._replace(
        note="R0 is taken at the disease-free equilibrium, which has nobody in "
        f"{_listed(relevant)}. At the initial state it is {r0_start:.6g}."
    )


def _refilled(linear: Linearisation, compartment: sp.Symbol, state: State, default: float) -> State:
    """Move a compartment's whole population into it. If that is extinct, put `default` there."""
    population = {x.name: 0.0 for x in population_of(linear.structure, compartment)}
    size = sum(state[x] for x in sorted(population))
    return state | population | {compartment.name: size or default}


def _has_births(linear: Linearisation, compartment: sp.Symbol, state: State) -> bool:
    """Whether anybody is born, not counting another population at risk, such as a vector's."""
    structure = linear.structure
    others = at_risk_compartments(structure) - population_of(structure, compartment)
    ignored = set(running_totals(structure)).union(*(population_of(structure, x) for x in others))
    targets = {k for k, x in enumerate(structure.states) if x not in ignored}
    births = tuple(f.rate for f in structure.transfers if f.source is None and f.target in targets)
    return bool((linear.evaluate(births, state) > 0).any())


def _no_equilibrium_note(linear: Linearisation, start: State) -> str:
    uninfected = uninfected_subsystem(linear.structure, linear.infected)
    people = sum(start[x.name] for x in uninfected.states)
    growth = float(linear.evaluate(uninfected.equations, start).sum()) / people if people else 0.0
    if not growth > 1e-15:
        return (
            "Without infection the other compartments never come to rest. So R0 is taken at the "
            "initial state, and holds only while the population is near it."
        )
    note = (
        "Without infection the population keeps growing. So R0 is taken at the initial state, "
        "where the number of infected rises if it is above 1."
    )
    occupied = [x for x in uninfected.states if start[x.name]]
    if population_of(linear.structure, occupied[0]).issuperset(occupied):
        # Growth dilutes the infected share, and so acts on it as one more rate of removal.
        F, V = linear.matrices(start)
        share = float(spectral_radius(F, V + growth * np.eye(len(V))))
        note += f" For their share of the population, the number to compare with 1 is {share:.6g}."
    return note


def _listed(compartments: list[sp.Symbol]) -> str:
    return ", ".join(x.name for x in compartments)
