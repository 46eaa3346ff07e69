"""The full state at an equilibrium, from a root that leaves out the running totals.

If the equilibria form a continuum, the one nearest to the initial state represents it.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import sympy as sp

from epibook.analysis.compartments import infected_compartments
from epibook.analysis.complex_step import evaluator
from epibook.analysis.conservation import conservation_laws
from epibook.analysis.equilibria.switches import JUST_PAST_EMPTY
from epibook.analysis.newton import newton, null_space
from epibook.analysis.rational import ExactValues, Row, row_reduce, to_array
from epibook.analysis.reduction import running_totals
from epibook.analysis.reproduction.origins import Origins
from epibook.analysis.system import EquilibriumSystem, Limit, Root
from epibook.model.declaration import Model
from epibook.model.expressions import TIME

_MAX_MOVES = 8
_MARGIN = 1e-9  # how far a member keeps from a switch that ends its family, relative to the total


class FullState(NamedTuple):
    """An equilibrium of all the compartments. `Equilibrium` describes the fields."""

    state: np.ndarray
    free: tuple[str, ...]
    growing: dict[str, float]
    laws: np.ndarray  # the conservation laws that involve no growing total


class FullStateBuilder:
    """Adds the running totals to the roots of `system`."""

    def __init__(self, model: Model, system: EquilibriumSystem) -> None:
        self.structure, self._system, self._names = model.structure, system, model.compartments
        totals, self._parameters = running_totals(self.structure), model.parameters
        self._is_total = np.array([x in totals for x in self.structure.states])
        self._initial = np.array(list(model.initial.values()))
        laws = conservation_laws(self.structure, ExactValues(model.parameters)) if totals else {}
        self._laws = list(laws.values())

    def candidates(self, root: Root, *, exact: bool) -> Iterator[tuple[Root, FullState]]:
        """Full states for a root, best first. There are none if a compartment must be negative.

        A family that a search has found may be curved, or go on beyond a switch.
        """
        if exact or not len(root.directions):
            attempts = [(root, self._build(root, move=True))]
        else:
            attempts = [self._follow(root._replace(limits=())), self._follow(root)]
            attempts.append((root, self._build(root, move=False)))
        for member, full in attempts:
            if full:
                yield Root(full.state[~self._is_total] + 0.0, member.directions), full

    def _follow(self, root: Root) -> tuple[Root, FullState | None]:
        """Move along a curved family, by turns along its tangents and back on to it."""
        for _ in range(_MAX_MOVES):
            if (full := self._build(root, move=True)) is None:
                break
            moved = full.state[None, ~self._is_total]
            if self._system.is_equilibrium(moved)[0]:
                return root, full
            (state,) = newton(self._system, moved)
            if len(directions := null_space(self._system, state)) != len(root.directions):
                break
            root = Root(state, directions, root.limits)
        return root, None

    def _build(self, root: Root, *, move: bool) -> FullState | None:
        system, is_total, size = self._system, self._is_total, len(self._initial)
        state, embedding = self._initial.copy(), np.eye(size)[~is_total]
        state[~is_total] = root.state
        directions = root.directions @ embedding
        moves = directions if move else directions[:0]
        limits = [each._replace(weights=each.weights @ embedding) for each in root.limits if move]
        if len(moves):  # first move to a feasible state, to evaluate the rates there
            if (nearest := self._nearest(state, moves, np.empty((0, size)), limits)) is None:
                return None
            state = nearest
        rates = self._growth_rates(state)
        free = is_total & (rates == 0)
        laws = self._laws_without(np.flatnonzero(rates).tolist())
        weights, stopped = to_array(laws, size), np.eye(size)[free]
        if len(directions) or weights[:, free].any():
            nearest = self._nearest(state, np.vstack([moves, stopped]), weights, limits)
            if nearest is None:
                return None
            state, empty = nearest, (nearest == 0) & (not system.signed)
            free = _free_compartments(np.vstack([directions, stopped]), weights, empty)
        if not system.signed and (state < JUST_PAST_EMPTY).any():
            return None
        growing = {self._names[k]: float(rates[k]) for k in np.flatnonzero(rates)}
        return FullState(
            state, tuple(self._names[k] for k in np.flatnonzero(free)), growing, weights
        )

    def _growth_rates(self, state: np.ndarray) -> np.ndarray:
        """How fast each running total grows, with 0 where its terms cancel."""
        structure, positions = self.structure, np.flatnonzero(self._is_total)
        totals = evaluator(structure, tuple(structure.equations[k] for k in positions))
        found = totals.values(state, self._system.parameters)
        jacobian = np.nan_to_num(totals.jacobian(state, self._system.parameters))
        rates = np.zeros(len(state))
        cancels = np.abs(found) <= 1e-12 * np.abs(jacobian) @ np.abs(state)
        rates[positions] = np.where(cancels, 0, found)
        for k in (k for k in positions if structure.equations[k].has(TIME)):
            values = dict(zip(self._names, state, strict=True)) | dict(self._parameters)
            numbers = {sp.Symbol(x): sp.Float(v) if v else sp.S.Zero for x, v in values.items()}
            if structure.equations[k].xreplace(numbers).has(TIME):
                rates[k] = np.nan
        for _ in positions:  # a total that integrates a growing total has no constant rate
            rates[positions[(jacobian[:, rates != 0] != 0).any(axis=1)]] = np.inf
        return rates

    def _laws_without(self, growing: list[int]) -> list[Row]:
        """A basis for the conservation laws that do not involve these compartments."""
        size = len(self._initial)
        # Eliminate them first, by giving them negative columns. Rows with other pivots lack them.
        rows = [{k - size * (k in growing): w for k, w in law.items()} for law in self._laws]
        return [row for pivot, row in row_reduce(rows).items() if pivot >= 0]

    def _nearest(
        self, state: np.ndarray, directions: np.ndarray, laws: np.ndarray, limits: Sequence[Limit]
    ) -> np.ndarray | None:
        """The nearest member at which the rates have a value. They may divide by the living."""
        system, living = self._system, 1.0 * ~self._is_total
        nearest = self._project(state, directions, laws, limits)
        equations = evaluator(self.structure, self.structure.equations)
        for least in (system.scale, 0.0):
            if nearest is None or np.isfinite(equations.values(nearest, system.parameters)).all():
                break
            alive = Limit(living, -least, strict=not least)
            if (other := self._project(state, directions, laws, [*limits, alive])) is not None:
                nearest = other
        return nearest

    @cached_property
    def _reluctant(self) -> np.ndarray:
        """1 for each compartment to fill last, among members that are equally near.

        Those whom vaccination or ageing moves should not be shown as recovered or dead.
        """
        graph = Origins(self.structure, infected_compartments(self.structure))
        last = graph.affected if graph.infected and graph.background else ()
        return np.array([k in last for k in range(len(self._names))], float)

    def _project(
        self, state: np.ndarray, directions: np.ndarray, laws: np.ndarray, limits: Sequence[Limit]
    ) -> np.ndarray | None:
        """The feasible state along the directions that is nearest to the initial one in 1-norm."""
        from scipy.optimize import linprog

        system, initial, size = self._system, self._initial, len(state)
        unit = np.abs(state - initial).max() or system.scale
        along = directions.T / np.abs(directions).max(axis=1)
        # The unknowns: each compartment's rise, its fall, and the distance along each direction.
        change = np.hstack([np.eye(size), -np.eye(size), np.zeros_like(along)])
        reach = np.hstack([np.eye(size), -np.eye(size), -along])
        costs = 1 - 1e-4 * np.arange(size) / size  # break ties by changing later compartments
        falls = [(0, None if system.signed else value / unit) for value in initial]
        normals, room = np.zeros((len(limits), size)), np.zeros(len(limits))
        for k, (weights, offset, strict) in enumerate(limits):
            normals[k] = weights / (norm := np.abs(weights).max())
            margin = strict * _MARGIN * max(system.scale, unit)
            room[k] = (weights @ initial + offset) / norm - margin
        result = linprog(
            np.concatenate([costs + 0.01 * self._reluctant, costs, np.zeros(len(directions))]),
            A_ub=-normals @ change,
            b_ub=room / unit,
            A_eq=np.vstack([reach, laws @ change]),
            b_eq=np.concatenate([(state - initial) / unit, np.zeros(len(laws))]),
            bounds=[(0, None)] * size + falls + [(None, None)] * len(directions),
            options={"primal_feasibility_tolerance": _MARGIN / 10},
        )
        if result.status == 2:  # infeasible
            return None
        if not result.success:
            return state
        moved = np.where(along.any(axis=1), initial + unit * (change @ result.x), state)
        return np.where(along.any(axis=1) & (np.abs(moved) < 1e-12 * np.abs(initial)), 0.0, moved)


def _free_compartments(directions: np.ndarray, laws: np.ndarray, empty: np.ndarray) -> np.ndarray:
    """Which compartments can change without breaking a law or making an empty one negative."""
    from scipy.optimize import linprog

    def preserving(sums: np.ndarray, moves: np.ndarray) -> np.ndarray:
        """The combinations of the moves that leave these sums unchanged."""
        _, singular_values, combinations = np.linalg.svd(sums @ moves.T)
        moves = combinations[(singular_values > 1e-9).sum() :] @ moves
        return np.where(np.abs(moves) > 1e-12, moves, 0.0)

    moves = preserving(laws, directions / np.abs(directions).max(axis=1, keepdims=True))
    edge = np.flatnonzero(empty & moves.any(axis=0))
    if len(edge):  # find the empty compartments that no feasible move fills, and hold those at 0
        rises = moves[:, edge].T / np.abs(moves[:, edge]).max(axis=0)[:, None]
        filled = linprog(
            [-1] * len(edge) + [0] * len(moves),
            A_ub=np.hstack([np.eye(len(edge)), -rises]),
            b_ub=np.zeros(len(edge)),
            bounds=[(0, 1)] * len(edge) + [(None, None)] * len(moves),
        )
        if filled.success:
            moves = preserving(np.eye(len(empty))[edge[filled.x[: len(edge)] < 0.5]], moves)
    return np.asarray(moves.any(axis=0))
