"""The equations that an equilibrium satisfies, in floating point."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from epibook.analysis.complex_step import evaluator
from epibook.analysis.rational import Row, to_array
from epibook.model.structure import Structure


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


class EquilibriumSystem:
    """An equation for each compartment, y′ = 0, and then one for each conservation law.

    Each law holds its total at the initial value. The structure should have no running totals.
    """

    def __init__(
        self,
        structure: Structure,
        parameters: Sequence[float],
        initial: Sequence[float],
        laws: Sequence[Row],
    ) -> None:
        self.parameters, self.initial = np.array(parameters, float), np.array(initial, float)
        self.size = len(self.initial)
        self.scale = float(np.abs(self.initial).sum()) or 1.0
        self.signed = structure.declared is None  # whether a variable may be negative
        self.laws = to_array(laws, self.size)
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
        sides = []
        with np.errstate(all="ignore"):
            for sign in (1, -1):
                moved = np.maximum(sign * self.stoichiometry, 0) @ forward
                moved += np.maximum(-sign * self.stoichiometry, 0) @ backward
                weights = np.maximum(sign * self.laws, 0)
                totals = np.empty((len(y), len(weights), 1 + self.size))
                totals[..., 0] = y @ weights.T + np.maximum(-sign * self.laws @ self.initial, 0)
                totals[..., 1:] = weights
                sides.append(np.concatenate([moved, totals], axis=1))
        gain, loss = sides
        return Balance(gain[..., 0], loss[..., 0], gain[..., 1:], loss[..., 1:])

    def is_equilibrium(self, y: np.ndarray) -> np.ndarray:
        """For each row of `y`, whether every residual is tiny beside its equation's terms."""
        balance = self.balance(y)
        with np.errstate(all="ignore"):
            size = balance.gain + balance.loss
            size = size + (np.abs(balance.jacobian) * np.abs(y)[:, None, :]).sum(axis=2)
            holds = np.isfinite(size) & (np.abs(balance.residual) <= 1e-12 * size)
        return np.asarray(holds.all(axis=1))

    def jacobian(self, y: np.ndarray) -> np.ndarray:
        """The Jacobian of y′ at one state. It has NaN if a rate is not differentiable there."""
        return np.asarray(self.stoichiometry @ self.rates.checked_jacobian(y, self.parameters))


class Root(NamedTuple):
    """An equilibrium. In a continuum, or family, of them, `directions` has the tangents as rows."""

    state: np.ndarray
    directions: np.ndarray
