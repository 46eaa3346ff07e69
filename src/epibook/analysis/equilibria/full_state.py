"""The full state at an equilibrium, from a root that leaves out the running totals.

If the equilibria form a continuum, the one nearest to the initial state represents it.
"""

from typing import NamedTuple

import numpy as np

from epibook.analysis.complex_step import evaluator
from epibook.analysis.conservation import conservation_laws
from epibook.analysis.newton import newton
from epibook.analysis.rational import ExactValues, row_reduce, to_array
from epibook.analysis.reduction import running_totals
from epibook.analysis.system import EquilibriumSystem, Root
from epibook.model.declaration import Model


class FullState(NamedTuple):
    """An equilibrium of all the compartments. `Equilibrium` describes the fields."""

    state: np.ndarray
    free: tuple[str, ...]
    growing: dict[str, float]


class FullStateBuilder:
    """Adds the running totals to the roots of `system`."""

    def __init__(self, model: Model, system: EquilibriumSystem) -> None:
        self.structure, self._system, self._names = model.structure, system, model.compartments
        totals = running_totals(self.structure)
        self._is_total = np.array([x in totals for x in self.structure.states])
        self._initial = np.array(list(model.initial.values()))
        laws = conservation_laws(self.structure, ExactValues(model.parameters)) if totals else {}
        self._laws = list(laws.values())

    def build(self, root: Root) -> FullState | None:
        """The full state, or None if it is infeasible, as when a compartment is negative."""
        system, is_total, size = self._system, self._is_total, len(self._initial)
        state = self._initial.copy()
        state[~is_total] = root.state
        directions = np.zeros((len(root.directions), size))
        directions[:, ~is_total] = root.directions
        if len(directions):  # first move to a feasible state, to evaluate the rates there
            state = self._move_towards_initial(state, directions, np.empty((0, size)))
        rates = self._growth_rates(state)
        free = is_total & (rates == 0)
        laws = self._laws_without(np.flatnonzero(rates).tolist())
        if len(directions) or laws[:, free].any():
            directions = np.vstack([directions, np.eye(size)[free]])
            state = self._move_towards_initial(state, directions, laws)
            free = _free_compartments(directions, laws, (state == 0) & (not system.signed))
        defined = np.isfinite(system.rates.values(state[~is_total], system.parameters)).all()
        if not defined or (rates < 0).any() or (not system.signed and (state < 0).any()):
            return None
        growing = {self._names[k]: float(rates[k]) for k in np.flatnonzero(rates)}
        return FullState(state, tuple(self._names[k] for k in np.flatnonzero(free)), growing)

    def _growth_rates(self, state: np.ndarray) -> np.ndarray:
        """How fast each running total grows, with 0 where its terms cancel."""
        structure, positions = self.structure, np.flatnonzero(self._is_total)
        totals = evaluator(structure, tuple(structure.equations[k] for k in positions))
        found = totals.values(state, self._system.parameters)
        jacobian = np.nan_to_num(totals.jacobian(state, self._system.parameters))
        rates = np.zeros(len(state))
        cancels = np.abs(found) <= 1e-12 * np.abs(jacobian) @ np.abs(state)
        rates[positions] = np.where(cancels, 0, found)
        for _ in positions:  # a total that integrates a growing total has no constant rate
            rates[positions[(jacobian[:, rates != 0] != 0).any(axis=1)]] = np.inf
        return rates

    def _laws_without(self, growing: list[int]) -> np.ndarray:
        """A basis for the conservation laws that do not involve these compartments."""
        size = len(self._initial)
        # Eliminate them first, by giving them negative columns. Rows with other pivots lack them.
        rows = [{k - size * (k in growing): w for k, w in law.items()} for law in self._laws]
        return to_array([row for pivot, row in row_reduce(rows).items() if pivot >= 0], size)

    def _move_towards_initial(
        self, state: np.ndarray, directions: np.ndarray, laws: np.ndarray
    ) -> np.ndarray:
        """The nearest equilibrium along the directions, or `state` if the continuum is curved."""
        system, core = self._system, ~self._is_total
        nearest = _nearest_state(state, self._initial, directions, laws, system.signed)
        if nearest is None:
            return state
        if core.any() and not system.is_equilibrium(nearest[None, core])[0]:
            (refined,) = newton(system, nearest[None, core])
            if not np.allclose(refined, nearest[core], 1e-6, 1e-9 * system.scale):
                return state
            nearest[core] = refined
        return nearest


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


def _nearest_state(
    state: np.ndarray, initial: np.ndarray, directions: np.ndarray, laws: np.ndarray, signed: bool
) -> np.ndarray | None:
    """The state along the directions that obeys the laws and is nearest to `initial` in 1-norm."""
    from scipy.optimize import linprog

    size, unit = len(initial), np.abs(state - initial).max()
    if unit == 0:
        return state
    along = directions.T / np.abs(directions).max(axis=1)
    # The unknowns: each compartment's rise, its fall, and the distance along each direction.
    change = np.hstack([np.eye(size), -np.eye(size), np.zeros_like(along)])
    reach = np.hstack([np.eye(size), -np.eye(size), -along])
    costs = 1 - 1e-4 * np.arange(size) / size  # break ties by changing later compartments
    falls = [(0, None if signed else value / unit) for value in initial]
    result = linprog(
        np.concatenate([costs, costs, np.zeros(len(directions))]),
        A_eq=np.vstack([reach, laws @ change]),
        b_eq=np.concatenate([(state - initial) / unit, np.zeros(len(laws))]),
        bounds=[(0, None)] * size + falls + [(None, None)] * len(directions),
    )
    if not result.success:
        return None
    moved = np.where(along.any(axis=1), initial + unit * (change @ result.x), state)
    return np.where(np.abs(moved) < 1e-12 * np.abs(initial), 0.0, moved)
