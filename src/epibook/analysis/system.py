"""The equations that an equilibrium satisfies, in floating point."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from epibook.analysis.complex_step import evaluator
from epibook.analysis.rational import Row, to_array
from epibook.analysis.verification import is_root
from epibook.model.structure import Structure

_FLOOR = 1e-280  # a compartment that is given as 0 may be too small for a float


class Balance(NamedTuple):
    """Each equation written as gain = loss, with the Jacobian of each side."""

    gain: np.ndarray
    loss: np.ndarray
    gain_jacobian: np.ndarray
    loss_jacobian: np.ndarray

    @property
    def residual(self) -> np.ndarray:
        return np.asarray(self.gain - self.loss)

    @property
    def jacobian(self) -> np.ndarray:
        return np.asarray(self.gain_jacobian - self.loss_jacobian)

    def holds(self, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Whether each residual is tiny beside the size of its equation's terms, and that size."""
        with np.errstate(all="ignore"):
            size = self.gain + self.loss + (np.abs(self.jacobian) * np.abs(y)[:, None]).sum(axis=2)
            return np.isfinite(size) & (np.abs(self.residual) <= 1e-12 * size), size


class EquilibriumSystem:
    """An equation for each compartment, y′ = 0, and then one for each conservation law.

    Each law holds its total at the initial value. The structure should have no running totals.
    The `implied` linear equations come last. They follow from the others, but in floating point a
    large term can hide them.
    """

    def __init__(
        self,
        structure: Structure,
        parameters: Sequence[float],
        initial: Sequence[float],
        laws: Sequence[Row],
        implied: Sequence[Row] = (),
    ) -> None:
        self.parameters, self.initial = np.array(parameters, float), np.array(initial, float)
        self.size = len(self.initial)
        self.scale = float(np.abs(self.initial).sum()) or 1.0
        self.signed = structure.declared is None  # whether a variable may be negative
        self.laws = to_array(laws, self.size)
        self.structure, self._implied = structure, to_array(implied, self.size + 1)
        flows = structure.transfers
        self.rates = evaluator(structure, tuple(flow.rate for flow in flows))
        signs = [[(f.target == k) - (f.source == k) for f in flows] for k in range(self.size)]
        self.stoichiometry = np.array(signs, float).reshape(self.size, len(flows))

    def balance(self, y: np.ndarray) -> Balance:
        """Evaluate at each row of `y`. A derivative that does not exist is taken as 0."""
        rates = self.rates.values(y, self.parameters)
        gradients = self.rates.jacobian(y, self.parameters)
        gradients = np.where(np.isfinite(gradients), gradients, 0.0)
        # Along the last axis, a value is followed by its gradient, so one product sums both.
        flows = np.ascontiguousarray(np.concatenate([rates[..., None], gradients], axis=2))
        negative = (rates < 0)[..., None]  # such a flow runs from its target to its source
        forward, backward = np.where(negative, 0.0, flows), np.where(negative, -flows, 0.0)
        linear = np.vstack([np.column_stack([self.laws, -self.laws @ self.initial]), self._implied])
        sides = []
        with np.errstate(all="ignore"):
            for sign in (1, -1):
                moved = np.maximum(sign * self.stoichiometry, 0) @ forward
                moved += np.maximum(-sign * self.stoichiometry, 0) @ backward
                weights = np.maximum(sign * linear[:, :-1], 0)
                totals = np.empty((len(y), len(weights), 1 + self.size))
                totals[..., 0] = y @ weights.T + np.maximum(sign * linear[:, -1], 0)
                totals[..., 1:] = weights
                sides.append(np.concatenate([moved, totals], axis=1))
        gain, loss = sides
        return Balance(gain[..., 0], loss[..., 0], gain[..., 1:], loss[..., 1:])

    def drained(self, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each row of `y`, which compartments have no inflow, and which have an outflow."""
        signs = np.sign(np.nan_to_num(self.rates.values(y, self.parameters)))
        net, gross = signs @ self.stoichiometry.T, np.abs(signs) @ np.abs(self.stoichiometry.T)
        return gross + net == 0, gross - net > 0

    def is_equilibrium(self, y: np.ndarray) -> np.ndarray:
        """For each row of `y`, whether every residual is tiny beside its equation's terms.

        This is quick, but a false state can pass. `is_at_rest` has the last word.
        """
        return np.asarray(self.balance(y).holds(y)[0].all(axis=1))

    def is_at_rest(self, y: np.ndarray) -> bool:
        """The strict test of one state. It leaves out the conservation laws."""
        names = map(str, (*self.structure.states, *self.structure.parameters))
        values = dict(zip(names, [*y, *self.parameters], strict=True))
        scales = {x.name: abs(values[x.name]) + _FLOOR for x in self.structure.states}
        defined = np.isfinite(self.rates.values(y, self.parameters)).all()
        return bool(defined) and is_root(self.structure.equations, values, scales)

    def jacobian(self, y: np.ndarray) -> np.ndarray:
        """The Jacobian of y′ at one state. It has NaN if a rate is not differentiable there."""
        return np.asarray(self.stoichiometry @ self.rates.checked_jacobian(y, self.parameters))


class Limit(NamedTuple):
    """The inequality weights·y + offset ≥ 0, or > 0 if it is strict."""

    weights: np.ndarray
    offset: float
    strict: bool


class Root(NamedTuple):
    """An equilibrium. In a continuum, or family, of them, `directions` has the tangents as rows.

    A family may end at a switch. Then `state` is on its line or plane, but only the states within
    the `limits` are equilibria.
    """

    state: np.ndarray
    directions: np.ndarray
    limits: tuple[Limit, ...] = ()
