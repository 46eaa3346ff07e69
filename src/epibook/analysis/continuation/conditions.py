"""The conditions of rest, with one parameter as a further unknown."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import sympy as sp

from epibook.analysis.equilibria.stability import (
    eigenvalues_at,
    growth_of,
    stability,
    stability_of_orders,
)
from epibook.analysis.equilibria.steady_states import SteadyStates
from epibook.analysis.field import Field, Root, compiled
from epibook.analysis.newton import least_squares
from epibook.analysis.terms import Values, conserved, split, table_of
from epibook.errors import EpibookError
from epibook.model.derivatives import Derivative, IntegralForm, integral_form
from epibook.model.expressions import exact
from epibook.model.structure import Structure

_NEWTON_STEPS = 8


class Sample(NamedTuple):
    """An equilibrium on a curve. Its modes are in order of growth."""

    place: np.ndarray
    tangent: np.ndarray
    eigenvalues: np.ndarray
    growth: np.ndarray
    decided: np.ndarray


class Conditions:
    """A place is asinh(value/floor) of each compartment, and last of the parameter.

    So steps are relative, whatever the units. And an endemic curve never reaches the disease-free
    one, where the equations are singular: it runs off towards log 0, with any fold in plain view.
    """

    def __init__(
        self,
        steady: SteadyStates,
        derivative: Derivative | None,
        parameter: str,
        span: tuple[float, float],
        floor: float,
    ) -> None:
        self.steady, self.parameter, self.span = steady, parameter, span
        self._derivative, field, core = derivative, steady.field, steady.core
        self.names = tuple(x.name for x in core.states)
        self.floors = np.append(
            np.full(field.size, field.scale * (1e-4 if field.signed else 1e-30)),
            floor,
        )
        self.ends = np.arcsinh(np.array(span) / self.floors[-1])
        symbol, model = sp.Symbol(parameter), steady.model
        self._is_free = np.array([p == symbol for p in core.parameters], bool)
        others = tuple(p for p in core.parameters if p != symbol)
        changes = [
            x - model.initial_state.expressions.get(x.name, exact(model.initial[x.name]))
            for x in core.states
        ]
        totals = [sp.Matrix(law).dot(changes) for law in _laws(steady, symbol)]
        rates = [flow.rate for flow in core.transfers]
        extended = Structure((*core.states, symbol), others, (), None)
        self._terms = compiled(extended, (*rates, *totals, *changes))
        # Each condition is a sum of terms: one for each compartment, then for each total.
        self._sums = np.zeros((field.size + len(totals), len(rates) + len(totals) + field.size))
        self._sums[: field.size, : len(rates)] = field.moves
        self._sums[field.size :, len(rates) : -field.size] = np.eye(len(totals))
        self._targets = np.zeros(len(self._sums))
        self.directions = np.empty((0, field.size))
        self.moving = np.ones(field.size + 1, bool)

    def values(self, place: np.ndarray) -> np.ndarray:
        return np.asarray(self.floors * np.sinh(place))

    def place_of(self, state: np.ndarray, value: float) -> np.ndarray:
        return np.asarray(np.arcsinh(np.append(state, value) / self.floors))

    def through(self, root: Root, value: float, *, hold_zeros: bool = True) -> "Conditions":
        """For the curve through one root. Its empty compartments stay empty.

        In a family, it keeps its distance from the initial state along the family.
        """
        own = copy.copy(self)
        own.moving = np.append((root.state != 0) | (not hold_zeros), True)
        own.directions = root.directions
        pins = np.zeros((len(root.directions), self._sums.shape[1]))
        pins[:, -len(self.names) :] = root.directions
        terms = self._terms.values(np.append(root.state, value), self._others)
        own._sums = np.vstack([self._sums, pins])
        own._targets = np.append(self._targets, pins @ terms)
        return own

    def sample(self, guess: np.ndarray, normal: np.ndarray, heading: np.ndarray) -> Sample | None:
        """Where the curve meets the plane through `guess`, with its tangent towards `heading`."""
        place, moving = guess.copy(), self.moving
        for _ in range(_NEWTON_STEPS):
            residual, slopes, size = self._linearised(place)
            system = np.vstack([slopes, normal])[None, :, moving]
            (step,) = least_squares(
                system, np.append(-residual, 0)[None], np.ones((1, moving.sum()))
            )
            longest = np.abs(step).max()
            if not longest < 3:
                return None
            at_rest = (np.abs(residual) <= 1e-13 * size).all()
            if not at_rest or longest < 1e-7:  # where two curves cross, a long step is rounding
                place[moving] += step
            if at_rest:
                break
        else:
            return None
        if not self.steady.field.signed:
            if place[:-1].min() < -1e-6:
                return None
            place[:-1] = np.maximum(place[:-1], 0)
        tangent = self._tangent(slopes)
        eigenvalues = self._eigenvalues(place, slopes)
        growth, decided = growth_of(eigenvalues, self._form(place))
        order = np.argsort(growth)
        tangent = tangent if tangent @ heading >= 0 else -tangent
        return Sample(place, tangent, eigenvalues[order], growth[order], decided[order])

    def tangent_at(self, place: np.ndarray) -> np.ndarray:
        """Of either sign. The place need not be on the curve."""
        return self._tangent(self._linearised(place)[1])

    def stability(self, sample: Sample) -> str:
        steady, place = self.steady, sample.place
        if not steady.orders:
            return stability(sample.eigenvalues, self._form(place))
        field = self._field(place, self._linearised(place)[1])
        return stability_of_orders(field, self.values(place)[:-1], steady.laws, steady.orders)

    @property
    def _others(self) -> np.ndarray:
        return np.asarray(self.steady.field.parameters[~self._is_free])

    def _linearised(self, place: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each condition's residual, its slopes by the place, and the size of its terms."""
        with np.errstate(all="ignore"):
            values, others = self.values(place), self._others
            terms = self._terms.values(values, others)
            slopes = self._terms.slopes(values, others) * np.hypot(values, self.floors)
            slopes = np.where(np.isfinite(slopes), slopes, 0.0)
            size = np.abs(self._sums) @ (np.abs(terms) + np.abs(slopes[:, self.moving]).sum(axis=1))
            return self._sums @ terms - self._targets, self._sums @ slopes, size

    def _tangent(self, slopes: np.ndarray) -> np.ndarray:
        slopes = slopes[:, self.moving]
        norms = np.abs(slopes).max(axis=1, keepdims=True)
        tangent = np.zeros(len(self.moving))
        tangent[self.moving] = np.linalg.svd(slopes / np.where(norms, norms, 1))[2][-1]
        return tangent

    def _field(self, place: np.ndarray, slopes: np.ndarray) -> Field:
        field, values = copy.copy(self.steady.field), self.values(place)
        field.parameters = np.where(self._is_free, values[-1], field.parameters)
        totals = slopes[field.size : field.size + len(field.laws)]
        field.laws = (totals / np.hypot(values, self.floors))[:, :-1]
        return field

    def _eigenvalues(self, place: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        """All 0, which decides nothing, where a rate has no slope."""
        field = self._field(place, slopes)
        found = eigenvalues_at(field, Root(self.values(place)[:-1], self.directions))
        return found if np.isfinite(found).all() else np.zeros(field.size - len(field.laws))

    def _form(self, place: np.ndarray) -> IntegralForm:
        if self._derivative is None or self._is_free.any():
            return self.steady.form
        return integral_form(replace(self._derivative, order=min(self.values(place)[-1], 1.0)))


def _laws(steady: SteadyStates, symbol: sp.Symbol) -> list[Sequence[sp.Expr]]:
    """The weights of each conserved total, as expressions where the parameter changes them."""
    core, values = steady.core, dict(steady.model.parameters)
    try:
        nearby = Values(values | {symbol.name: values.get(symbol.name, 0) * (1 - 1e-9)})
        fixed = conserved(table_of(core).at(nearby)) == steady.laws
    except EpibookError:
        fixed = False
    if fixed:
        places = range(len(core.states))
        return [[sp.Rational(law.get(k, 0)) for k in places] for law in steady.laws.values()]
    numbers = {p: exact(values[p.name]) for p in core.parameters if p != symbol}
    shares = [split(equation.xreplace(numbers), set(core.states)) for equation in core.equations]
    terms = dict.fromkeys(term for share in shares for term in share)
    table = sp.Matrix([[share.get(term, 0) for share in shares] for term in terms])
    return [list(law) for law in table.nullspace(simplify=True)]
