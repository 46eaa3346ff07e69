"""The whole state at an equilibrium: its running totals, and which member stands for a family."""

from typing import NamedTuple

import numpy as np

from epibook.analysis.field import Field, Root, compiled, dense
from epibook.analysis.newton import refine
from epibook.analysis.reduction import running_totals
from epibook.analysis.terms import Values, conserved, echelon, table_of
from epibook.model.declaration import Model


class Member(NamedTuple):
    """One equilibrium, over all of a model's compartments."""

    state: np.ndarray
    free: tuple[str, ...]
    growing: dict[str, float]


class Members:
    """Makes whole equilibria from the roots of `field`, which has no running totals."""

    def __init__(self, model: Model, field: Field) -> None:
        self.structure, self._field, self._names = model.structure, field, model.compartments
        totals = running_totals(self.structure)
        self._counting = np.array([x in totals for x in self.structure.states])
        self._start = np.array(list(model.initial.values()))
        laws = conserved(table_of(self.structure).at(Values(model.parameters))) if totals else {}
        self._laws = list(laws.values())

    def nearest(self, root: Root) -> Member | None:
        """The member nearest to the initial state, or None if the model cannot be in any."""
        field, counting, size = self._field, self._counting, len(self._start)
        state = self._start.copy()
        state[~counting] = root.state
        directions = np.zeros((len(root.directions), size))
        directions[:, ~counting] = root.directions
        if len(directions):  # a total's rate is judged at a member that the model can be in
            state = self._moved(state, directions, np.empty((0, size)))
        rates = self._growth(state)
        free = counting & (rates == 0)
        laws = self._laws_without(np.flatnonzero(rates).tolist())
        if len(directions) or laws[:, free].any():
            directions = np.vstack([directions, np.eye(size)[free]])
            state = self._moved(state, directions, laws)
            free = _varying(directions, laws, (state == 0) & (not field.signed))
        defined = np.isfinite(field.rates.values(state[~counting], field.parameters)).all()
        if not defined or (rates < 0).any() or (not field.signed and (state < 0).any()):
            return None
        growing = {self._names[k]: float(rates[k]) for k in np.flatnonzero(rates)}
        return Member(state, tuple(self._names[k] for k in np.flatnonzero(free)), growing)

    def _growth(self, state: np.ndarray) -> np.ndarray:
        """How fast each running total grows, with 0 where its terms cancel."""
        structure, places = self.structure, np.flatnonzero(self._counting)
        totals = compiled(structure, tuple(structure.equations[k] for k in places))
        found = totals.values(state, self._field.parameters)
        slopes = np.nan_to_num(totals.slopes(state, self._field.parameters))
        rates = np.zeros(len(state))
        rates[places] = np.where(np.abs(found) <= 1e-12 * np.abs(slopes) @ np.abs(state), 0, found)
        for _ in places:  # the total of a growing total grows ever faster
            rates[places[(slopes[:, rates != 0] != 0).any(axis=1)]] = np.inf
        return rates

    def _laws_without(self, growing: list[int]) -> np.ndarray:
        """The conserved sums that leave out these compartments."""
        size = len(self._start)
        # Those come first in the elimination, so the rows with a later pivot are free of them.
        rows = [{k - size * (k in growing): w for k, w in law.items()} for law in self._laws]
        return dense([row for pivot, row in echelon(rows).items() if pivot >= 0], size)

    def _moved(self, state: np.ndarray, directions: np.ndarray, laws: np.ndarray) -> np.ndarray:
        """The nearest member along the directions, or `state` if the family curves away."""
        field, core = self._field, ~self._counting
        nearest = _nearest(state, self._start, directions, laws, field.signed)
        if nearest is None:
            return state
        if core.any() and not field.at_rest(nearest[None, core])[0]:
            (refined,) = refine(field, nearest[None, core])
            if not np.allclose(refined, nearest[core], 1e-6, 1e-9 * field.scale):
                return state
            nearest[core] = refined
        return nearest


def _varying(directions: np.ndarray, laws: np.ndarray, empty: np.ndarray) -> np.ndarray:
    """Which compartments can change, while the totals hold and no empty one falls below 0."""
    from scipy.optimize import linprog

    def keeping(sums: np.ndarray, moves: np.ndarray) -> np.ndarray:
        _, strengths, mixes = np.linalg.svd(sums @ moves.T)
        moves = mixes[(strengths > 1e-9).sum() :] @ moves
        return np.where(np.abs(moves) > 1e-12, moves, 0.0)

    moves = keeping(laws, directions / np.abs(directions).max(axis=1, keepdims=True))
    edge = np.flatnonzero(empty & moves.any(axis=0))
    if len(edge):  # fill as many of them as can be filled at once
        rises = moves[:, edge].T / np.abs(moves[:, edge]).max(axis=0)[:, None]
        filled = linprog(
            [-1] * len(edge) + [0] * len(moves),
            A_ub=np.hstack([np.eye(len(edge)), -rises]),
            b_ub=np.zeros(len(edge)),
            bounds=[(0, 1)] * len(edge) + [(None, None)] * len(moves),
        )
        if filled.success:
            moves = keeping(np.eye(len(empty))[edge[filled.x[: len(edge)] < 0.5]], moves)
    return np.asarray(moves.any(axis=0))


def _nearest(
    state: np.ndarray, start: np.ndarray, directions: np.ndarray, laws: np.ndarray, signed: bool
) -> np.ndarray | None:
    """The state along the directions that keeps the totals and moves the fewest people."""
    from scipy.optimize import linprog

    size, unit = len(start), np.abs(state - start).max()
    if unit == 0:
        return state
    along = directions.T / np.abs(directions).max(axis=1)
    # The unknowns: each compartment's rise, its fall, and the distance along each direction.
    change = np.hstack([np.eye(size), -np.eye(size), np.zeros_like(along)])
    reach = np.hstack([np.eye(size), -np.eye(size), -along])
    costs = 1 - 1e-4 * np.arange(size) / size  # of equals, the last compartment gives way
    falls = [(0, None if signed else value / unit) for value in start]
    result = linprog(
        np.concatenate([costs, costs, np.zeros(len(directions))]),
        A_eq=np.vstack([reach, laws @ change]),
        b_eq=np.concatenate([(state - start) / unit, np.zeros(len(laws))]),
        bounds=[(0, None)] * size + falls + [(None, None)] * len(directions),
    )
    if not result.success:
        return None
    moved = np.where(along.any(axis=1), start + unit * (change @ result.x), state)
    return np.where(np.abs(moved) < 1e-12 * np.abs(start), 0.0, moved)
