"""R0 as a number: the state at which to take it, and the spectral radius of FV⁻¹ there."""

import math
from collections import Counter
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import sympy as sp

from epibook.analysis.compartments import exposed_compartments, infected_in, population_of
from epibook.analysis.field import compiled
from epibook.analysis.reduction import running_totals, without_idle_flows
from epibook.analysis.reproduction.disease_free import (
    NoDiseaseFreeStateError,
    resting_state,
    uninfected_part,
)
from epibook.analysis.terms import split
from epibook.errors import EpibookError
from epibook.model.declaration import Model, require_autonomous
from epibook.model.structure import Structure, balance

State = dict[str, float]


class Reproduction(NamedTuple):
    """R0, and where it was taken."""

    value: float
    state: State
    infected: tuple[sp.Symbol, ...]
    at_start: bool = False
    note: str | None = None


class _ImportedCasesError(NoDiseaseFreeStateError):
    def __init__(self, inflows: dict[sp.Symbol, sp.Expr]) -> None:
        (compartment, rate), *_ = inflows.items()
        self.inflows = inflows
        self.reason = f"with nobody infected, {compartment} still changes at the rate {rate}."
        super().__init__(self.reason)


def next_generation(model: Model, state: State | None = None) -> Reproduction:
    """R0 at `state`; by default, at the disease-free state that suits the model."""
    near = _Linearisation(model)
    if state is not None:
        return near.at(state)
    start = {**model.initial, **{x.name: 0.0 for x in near.infected}}
    rest = resting_state(near.model, near.infected)
    if rest is None:
        found = near.at(start)
        return found._replace(at_start=True, note=_restless_note(near, found))
    return _rest_or_start(near, start | rest, start)


def with_advice(model: Model) -> Reproduction:
    """`next_generation`, whose refusal of imported cases names a remedy that has been tried."""
    try:
        return next_generation(model)
    except _ImportedCasesError as error:
        raise NoDiseaseFreeStateError(f"{error.reason} {_remedy(model, error.inflows)}") from None


@lru_cache(maxsize=256)
def infection_balance(
    structure: Structure, infected: tuple[sp.Symbol, ...]
) -> tuple[tuple[sp.Expr, ...], tuple[sp.Expr, ...]]:
    """For each infected compartment: its new infections, and its net loss by all other ways."""
    places, size = [structure.states.index(x) for x in infected], len(structure.states)
    flows = structure.transfers
    arriving = [sp.Add(*[f.rate for f in flows if f.infection and f.target == k]) for k in places]
    caught = [sp.Add(*[f.rate for f in flows if f.infection and f.source == k]) for k in places]
    moves = balance([flow for flow in flows if not flow.infection], size)
    return tuple(arriving), tuple(lost - moves[k] for lost, k in zip(caught, places, strict=True))


class _Linearisation:
    """A model near any state in which nobody is infected."""

    def __init__(self, declared: Model) -> None:
        self.model = without_idle_flows(declared)
        require_autonomous(self.model, "single R0")
        self.structure = self.model.structure
        self.infected = infected_in(self.structure, declared.structure)
        if not self.infected:
            raise EpibookError(
                "R0 needs to know which flows are new infections. Declare the model by its flows, "
                "and mark those with infection=True."
            )
        self._parameters = np.array(list(declared.parameters.values()))

    def values(self, expressions: tuple[sp.Expr, ...], state: State) -> np.ndarray:
        y = np.array(list(state.values()))
        return compiled(self.structure, expressions).values(y, self._parameters)

    def matrices(self, state: State) -> tuple[np.ndarray, np.ndarray]:
        """F and V."""
        arriving, leaving = infection_balance(self.structure, self.infected)
        gains, losses = np.split(self.values(arriving + leaving, state), 2)
        if (leaks := np.flatnonzero(np.abs(gains - losses) > 0)).size:
            empty = dict.fromkeys(self.infected, sp.Integer(0))
            rates = {self.infected[k]: (arriving[k] - leaving[k]).xreplace(empty) for k in leaks}
            raise _ImportedCasesError(rates)
        both = compiled(self.structure, arriving + leaving)
        slopes = both.checked_slopes(np.array(list(state.values())), self._parameters)
        slopes = slopes[:, [self.structure.states.index(x) for x in self.infected]]
        if (broken := np.flatnonzero(~np.isfinite(slopes).all(axis=1))).size:
            raise EpibookError(
                f"A rate into or out of {self.infected[broken[0] % len(arriving)]} has no finite "
                "slope at the disease-free state, as with I^0.9, or S*I/(S+I) where S is 0. So R0 "
                "is undefined."
            )
        new, moves = np.split(slopes, 2)
        return new, moves

    def at(self, state: State) -> Reproduction:
        new, moves = self.matrices(state)
        if (new < -1e-14 * np.abs(new).max()).any():
            into = self.infected[int(new.min(axis=1).argmin())]
            raise EpibookError(f"An infection rate into {into} is negative, so R0 is undefined.")
        rates, modes = np.linalg.eig(moves)
        slowest, rounding = rates.real.argmin(), 1e-14 * np.abs(moves).max()
        if rates[slowest].real <= rounding:
            where = self.infected[int(np.abs(modes[:, slowest]).argmax())]
            raise EpibookError(
                f"{where} grows through flows that are not marked as new infections, so R0 is "
                "unbounded. Is infection=True missing from one, or is a rate negative?"
                if rates[slowest].real < -rounding
                else f"Those who reach {where} never leave the infected compartments, so R0 is "
                f"unbounded. It needs recovery or death from {where}, at a rate above 0."
            )
        return Reproduction(_radius(new, moves), state, self.infected)

    def value_at(self, state: State) -> float:
        try:
            return self.at(state).value
        except EpibookError:
            return math.nan


def _radius(new: np.ndarray, moves: np.ndarray) -> float:
    return float(np.abs(np.linalg.eigvals(new @ np.linalg.inv(moves))).max())


def _rest_or_start(near: _Linearisation, rest: State, start: State) -> Reproduction:
    """R0 at rest, unless that state comes only when those at risk are gone for good."""
    exposed = [x for x in near.structure.states if x in exposed_compartments(near.structure)]
    emptied = [x for x in exposed if start[x.name] and not rest[x.name]]
    if not emptied:
        found = near.at(rest)
        if exposed and not any(rest[x.name] for x in exposed):
            return found._replace(note="R0 is taken at a state in which nobody can be infected.")
        return found
    at_rest, at_start = near.value_at(rest), near.value_at(start)
    # Waning empties a compartment too, but into one that is more at risk.
    refilled = {x: near.value_at(_all_in(near, x, rest, start[x.name])) for x in emptied}
    missed = [x for x in emptied if refilled[x] > at_rest * (1 + 1e-9)]
    fewer = not at_rest >= at_start * (1 - 1e-9)
    lost = [x for x in emptied if (fewer or x in missed) and not _has_births(near, x, rest)]
    if lost or math.isnan(at_rest):
        note = (
            f"Without infection, the flows leave nobody in {_listed(lost or emptied)} in the end. "
            "So R0 is taken at the initial state, and holds only while the population is near it."
        )
        return near.at(start)._replace(at_start=True, note=note)
    found = near.at(rest)
    if math.isfinite(at_start):
        before, after = (near.matrices(state)[0].any(axis=1) for state in (start, rest))
        if (before & ~after).any():  # as when all the children have grown up
            missed += [x for x in emptied if x not in missed and not _has_births(near, x, rest)]
    if not missed:
        return found
    return found._replace(
        note=f"R0 is taken at the disease-free equilibrium, which has nobody in {_listed(missed)}. "
        f"At the initial state it is {at_start:.6g}."
    )


def _all_in(near: _Linearisation, compartment: sp.Symbol, state: State, otherwise: float) -> State:
    """The state with the compartment's whole population in it, or `otherwise` if there is none."""
    population = {x.name: 0.0 for x in population_of(near.structure, compartment)}
    size = sum(state[x] for x in sorted(population))
    return state | population | {compartment.name: size or otherwise}


def _has_births(near: _Linearisation, compartment: sp.Symbol, state: State) -> bool:
    """Whether anybody is born, other than to a second species that can be infected."""
    structure = near.structure
    strangers = exposed_compartments(structure) - population_of(structure, compartment)
    apart = set(running_totals(structure)).union(*(population_of(structure, x) for x in strangers))
    places = {k for k, x in enumerate(structure.states) if x not in apart}
    births = tuple(f.rate for f in structure.transfers if f.source is None and f.target in places)
    return bool((near.values(births, state) > 0).any())


def _restless_note(near: _Linearisation, found: Reproduction) -> str:
    part = uninfected_part(near.structure, near.infected)
    people = sum(found.state[x.name] for x in part.states)
    growth = float(near.values(part.equations, found.state).sum()) / people if people else 0.0
    if not growth > 1e-15:
        return (
            "Without infection the other compartments never come to rest. So R0 is taken at the "
            "initial state, and holds only while the population is near it."
        )
    note = (
        "Without infection the population keeps growing. So R0 is taken at the initial state, "
        "where the number of infected rises if it is above 1."
    )
    occupied = [x for x in part.states if found.state[x.name]]
    if population_of(near.structure, occupied[0]).issuperset(occupied):
        new, moves = near.matrices(found.state)
        share = _radius(new, moves + growth * np.eye(len(moves)))
        note += f" For their share of the population, the number to compare with 1 is {share:.6g}."
    return note


def _remedy(model: Model, inflows: dict[sp.Symbol, sp.Expr]) -> str:
    """The parameters to set to 0, if a trial shows that this leaves a disease with an R0."""
    structure = model.structure
    uses = Counter(p for flow in structure.transfers for p in flow.rate.free_symbols)
    terms = [
        term * share
        for rate in inflows.values()
        for term, coefficient in split(rate, structure.states).items()
        for share in sp.Add.make_args(coefficient)
    ]
    # The parameters that remove each term, the least used first.
    removers = [
        sorted(
            (p for p in structure.parameters if t.has(p) and t.xreplace({p: sp.Integer(0)}) == 0),
            key=uses.__getitem__,
        )
        for t in terms
    ]
    removes_disease = []
    trials = [{each[k % len(each)].name for each in removers} for k in range(3) if all(removers)]
    for names in dict.fromkeys(tuple(sorted(trial)) for trial in trials):
        try:
            value = next_generation(model.with_values(dict.fromkeys(names, 0.0))).value
        except EpibookError:
            continue
        listed = " and ".join(names)
        if value > 0:
            return f"Set {listed} to 0 for the R0 of the model without it, which is {value:.3g}."
        removes_disease.append(listed)
    if removes_disease:
        return f"Setting {removes_disease[0]} to 0 would remove the disease as well."
    return "R0 is defined only where every new case comes from an earlier one."


def _listed(compartments: list[sp.Symbol]) -> str:
    return ", ".join(x.name for x in compartments)
