"""R0 at the state that `disease_free` finds, or the reason why there is no single one."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import sympy as sp

from epibook.analysis.compartments import infected_compartments
from epibook.analysis.reproduction.disease_free import DiseaseFree, disease_free
from epibook.analysis.reproduction.linearisation import (
    Linearisation,
    NoDiseaseFreeStateError,
    State,
)
from epibook.analysis.reproduction.settling import evaluated
from epibook.analysis.reproduction.tables import Tables, tables_of
from epibook.errors import EpibookError
from epibook.model.declaration import Model
from epibook.model.structure import Structure


class R0AtState(NamedTuple):
    """R0, and the state at which it was taken."""

    value: float
    state: State
    infected: tuple[sp.Symbol, ...]
    named: frozenset[str]  # the compartments whose initial values were to be kept
    structure: Structure  # without the flows whose rate is 0
    route: DiseaseFree  # how the state follows from that structure
    note: str | None  # why the state is not an equilibrium of the whole model, if it is not


@np.errstate(all="ignore")
def next_generation(model: Model, named: Collection[str] = ()) -> R0AtState:
    """R0 in a population that has never met the disease, but for the `named` compartments."""
    linear, names = Linearisation(model), model.compartments
    # With every incidence at 0, only the declared flows say who is susceptible.
    structure = linear.structure if infected_compartments(linear.structure) else model.structure
    tables = tables_of(structure, linear.infected)
    initial, p = (np.array([*each.values()]) for each in (model.initial, model.parameters))
    try:
        found = disease_free(tables, initial, np.array([x in named for x in names], float), p)
    except np.linalg.LinAlgError:
        raise NoDiseaseFreeStateError("without infection it does not come to rest.") from None
    if not found.settled or found.unplaced >= 0:
        linear.matrices(dict(zip(names, found.start.tolist(), strict=True)))  # a plainer fault?
        found = _as_named(tables, found, names, named, p)
    state = dict(zip(names, found.state.tolist(), strict=True))
    note = _note(tables, found, names, p)
    return R0AtState(
        linear.r0(state), state, linear.infected, frozenset(named), structure, found, note
    )


def _as_named(
    tables: Tables,
    found: DiseaseFree,
    names: tuple[str, ...],
    named: Collection[str],
    p: np.ndarray,
) -> DiseaseFree:
    """Where the rule gives no single state, take the one that was named, or else ask for it."""
    if found.unplaced >= 0:
        (homes,) = (each.homes for each in tables.origins if each.compartment == found.unplaced)
        groups = [names[int(k)] for k in homes]
        raise EpibookError(
            f"R0 is for a population that has never met the disease, but those in "
            f"{names[found.unplaced]} could have come from {' or '.join(groups)}. Give the size of "
            f"each before the outbreak, as in {_example(groups)}."
        )
    moved = np.abs(tables.uninfected.stoichiometry) @ found.running * tables.uninfected.hosts
    moving = [names[int(k)] for k in tables.living[moved > 0] if found.start[int(k)]]
    if named and set(moving) <= set(named):
        return found._replace(state=found.start, running=0 * found.running)
    change = tables.uninfected.stoichiometry @ (found.running * _moves(tables, found, p))
    living = found.state[tables.living.astype(int)]
    emptied = tables.living[(change < 0) & (living <= 1e-9 * living.sum())]
    cause = f"{names[int(emptied[0])]} turns negative" if len(emptied) else "it never comes to rest"
    raise NoDiseaseFreeStateError(
        f"without infection {cause}. To take R0 at a state of your choice, give it, as in "
        f"{_example(moving or [names[int(tables.living[0])]])}."
    )


def _example(names: list[str]) -> str:
    return "r0(model, initial={" + ", ".join(f"{name!r}: ..." for name in names) + "})"


def _moves(tables: Tables, found: DiseaseFree, p: np.ndarray) -> np.ndarray:
    living = found.state[tables.living.astype(int)]
    return evaluated(tables.uninfected.rates, len(tables.moves), living, p)


def _note(tables: Tables, found: DiseaseFree, names: tuple[str, ...], p: np.ndarray) -> str | None:
    if not found.settled:
        return "The population never comes to rest, so R0 is taken at the state that was given."
    if found.drifting.any():
        return (
            "The population keeps growing or shrinking, so R0 is taken at its initial size, with "
            "the shares on which it settles."
        )
    if found.running.all():
        return None
    stopped = np.flatnonzero((1 - found.running) * _moves(tables, found, p))
    sources = ", ".join(dict.fromkeys(names[tables.moves[k].source] for k in stopped))
    note = f"Nothing replaces those who leave {sources}, so R0 is taken before they do."
    return note if sources else None
