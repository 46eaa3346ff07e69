"""All the equilibria of a model with rational rates, by exact elimination.

Row reduction makes most of a compartment model's equations linear. Solving those first leaves
about one unknown for each flow of infection, however many compartments there are. A Gröbner
basis then solves for those unknowns. A model with switches is solved one smooth piece at a time.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction

import numpy as np
import sympy as sp
from sympy.polys.rings import PolyElement, PolyRing

from epibook.analysis.coefficients import coefficient_matrix
from epibook.analysis.equilibria.polynomials import (
    IntractableError,
    WorkBudget,
    coordinate_values,
    groebner,
    value_at,
)
from epibook.analysis.equilibria.switches import JUST_PAST_EMPTY, Piece, smooth_pieces
from epibook.analysis.rational import ExactValues, Row, dot, row_reduce
from epibook.analysis.system import Limit, Root
from epibook.model.structure import Structure

_MAX_EXPONENT = 100

Ratio = tuple[PolyElement, PolyElement]  # a numerator and a denominator


def solve_exactly(
    structure: Structure, values: ExactValues, initial: Sequence[Fraction], laws: Sequence[Row]
) -> list[Root] | None:
    """All equilibria with the conserved totals of `initial`, or None if that is intractable."""
    if (pieces := smooth_pieces(structure)) is None:
        return None
    roots, budget = [], WorkBudget()
    try:
        for piece in pieces:
            with suppress(ZeroDivisionError):  # a rate has no value where the linear equations hold
                roots += _PolynomialSystem(piece, values, initial, laws, budget).roots()
    except (IntractableError, OverflowError):
        return None
    return roots


class _PolynomialSystem:
    """The equations in the unknowns that row reduction leaves free.

    `state` gives each compartment as a linear polynomial in those unknowns.
    """

    def __init__(
        self,
        piece: Piece,
        values: ExactValues,
        initial: Sequence[Fraction],
        laws: Sequence[Row],
        budget: WorkBudget,
    ) -> None:
        structure, self.conditions, emptied = piece
        self.values, self.budget, self.matrix = values, budget, coefficient_matrix(structure)
        self.signed, self.initial = structure.declared is None, initial
        self.compartments = set(structure.states)
        totals = [self.matrix.constraint(law, dot(law, initial)) for law in laws]
        self.emptied = [structure.states.index(x) for x in emptied]
        totals += [self.matrix.constraint({k: Fraction(1)}, Fraction()) for k in self.emptied]
        self.pivots = row_reduce([*self.matrix.at(values), *totals], self.budget.charge)
        first, states = len(self.matrix.nonlinear), structure.states
        self.free = [k for k in range(len(states)) if first + k not in self.pivots]
        # The last variable z is for z·d = 1, which excludes the zeros of the denominators d.
        self.ring = PolyRing(sp.symbols(f"x:{len(self.free) + 1}"), sp.QQ, "grevlex")
        self.unknowns = self.ring.gens[:-1]
        columns = {first + k: x for k, x in zip(self.free, self.unknowns, strict=True)}
        columns[first + len(states)] = self.ring.one
        self.consistent = first + len(states) not in self.pivots
        self.state = [
            columns.get(j)
            or -sum(
                (columns[k] * self._number(c) for k, c in self.pivots[j].items() if k != j),
                self.ring.zero,
            )
            for j in range(first, first + len(states))
        ]
        self.ratios = {x: (p, self.ring.one) for x, p in zip(states, self.state, strict=True)}
        self.terms = [*self.matrix.nonlinear, *states, sp.Integer(1)]
        self.denominators: dict[PolyElement, None] = {}

    def roots(self) -> list[Root]:
        if not self.consistent:
            return []
        equations = [
            self._sum(
                [
                    self._product([self._constant(c), self._ratio(self.terms[k])])
                    for k, c in row.items()
                ]
            )[0]
            for pivot, row in self.pivots.items()
            if pivot < len(self.matrix.nonlinear)
        ]
        equations = [equation for equation in equations if equation]
        if not equations:
            return self._affine_roots([])
        denominator = self._product([(d, self.ring.one) for d in self.denominators])[0]
        basis = groebner([*equations, denominator * self.ring.gens[-1] - 1], self.budget)
        if any(polynomial.is_ground for polynomial in basis):
            return []
        leads = [np.flatnonzero(polynomial.LM) for polynomial in basis]
        if len({lead[0] for lead in leads if len(lead) == 1}) < self.ring.ngens:
            # There are infinitely many roots. Only an affine set of them can be described.
            linear = [p for p in basis if p.is_linear and not p.degree(self.ring.gens[-1])]
            if any(self.budget.remainder(equation, linear) for equation in equations):
                raise IntractableError
            return self._affine_roots(linear)
        candidates = [coordinate_values(x, basis, self.budget) for x in self.unknowns]
        if not self.signed:
            candidates = [[value for value in each if value >= 0] for each in candidates]
        tests = [*equations, *(p for p in basis if not p.degree(self.ring.gens[-1]))]
        return [
            Root(self._state_at(point), np.empty((0, len(self.state))))
            for point in self._points(candidates, tests, [])
            if value_at(denominator, point, self.budget) and self._meets_conditions(point)
        ]

    def _meets_conditions(self, point: Sequence[Fraction]) -> bool:
        for expression, strict in self.conditions:
            top, bottom = (value_at(p, point, self.budget) for p in self._ratio(expression))
            if not bottom or top * bottom < 0 or (strict and not top):
                return False
        return True

    def _points(
        self, candidates: list[list[Fraction]], tests: list[PolyElement], known: list[Fraction]
    ) -> Iterator[list[Fraction]]:
        """The combinations of the unknowns' values at which every test vanishes."""
        if len(known) == len(candidates):
            yield known
            return
        ready = [test for test in tests if not any(test.degrees()[len(known) + 1 :])]
        waiting = [test for test in tests if test not in ready]
        for value in candidates[len(known)]:
            if not any(value_at(test, [*known, value], self.budget) for test in ready):
                yield from self._points(candidates, waiting, [*known, value])

    def _affine_roots(self, linear: list[PolyElement]) -> list[Root]:
        """The point, line or plane that solves these linear equations, as one root."""
        limits = []
        for expression, strict in self.conditions:
            top, bottom = (self.budget.remainder(p, linear) for p in self._ratio(expression))
            if not bottom:
                return []
            top, bottom = top.quo_ground(bottom.LC), bottom.monic()
            positive = bottom.is_ground or (not self.signed and min(bottom.values()) > 0)
            if top and not (top.is_linear and positive):
                raise IntractableError
            weights, offset = np.zeros(len(self.state)), top.coeff(1)
            weights[self.free] = [float(top.coeff(x)) for x in self.unknowns]
            if not top.is_ground:
                limits.append(Limit(weights, float(offset), strict))
            elif offset < 0 or (strict and not offset):
                return []
        self.state = [self.budget.remainder(p, linear) for p in self.state]
        slopes = [[float(p.coeff(x)) for p in self.state] for x in self.unknowns]
        slopes = [row for row in slopes if any(row)]
        directions = np.array(slopes).reshape(len(slopes), len(self.state))
        state = self._state_at([self.initial[k] for k in self.free])
        return [Root(state, directions, tuple(limits))]

    def _state_at(self, point: Sequence[Fraction]) -> np.ndarray:
        state = np.array([float(value_at(p, point, self.budget)) for p in self.state])
        state[self.emptied] = JUST_PAST_EMPTY
        return state

    def _ratio(self, term: sp.Expr) -> Ratio:
        """A term of the equations, as a ratio of polynomials in the unknowns."""
        if term not in self.ratios:
            self.ratios[term] = self._convert(term)
        return self.ratios[term]

    def _convert(self, term: sp.Expr) -> Ratio:
        if term.is_Atom or term.free_symbols.isdisjoint(self.compartments):
            return self._constant(self.values[term])
        if term.is_Add:
            return self._sum([self._ratio(part) for part in term.args])
        if term.is_Mul:
            return self._product([self._ratio(part) for part in term.args])
        if term.is_Pow and term.exp.is_Integer:
            if abs(term.exp) > _MAX_EXPONENT:
                raise IntractableError
            numerator, denominator = self._ratio(term.base)
            if term.exp < 0:
                if not numerator:
                    raise ZeroDivisionError
                self.denominators[numerator.monic()] = None
                numerator, denominator = denominator, numerator
            return self._product([(numerator, denominator)] * abs(int(term.exp)))
        # Any other function is a constant if the linear equations have fixed its arguments.
        parts = [self._ratio(part) for part in term.args]
        if all(top.is_ground and bottom.is_ground for top, bottom in parts):
            arguments = [sp.QQ.to_sympy(top.LC / bottom.LC) for top, bottom in parts]
            if term.is_Pow and max(abs(arguments[1].p), arguments[1].q) > _MAX_EXPONENT:
                raise IntractableError
            value = term.func(*arguments)
            if value.is_Rational:
                return self.ring(value), self.ring.one
        raise IntractableError

    def _product(self, factors: Sequence[Ratio]) -> Ratio:
        numerator = denominator = self.ring.one
        for top, bottom in factors:
            numerator = self.budget.multiply(numerator, top)
            denominator = self.budget.multiply(denominator, bottom)
        return numerator, denominator

    def _sum(self, addends: Sequence[Ratio]) -> Ratio:
        by_denominator: dict[PolyElement, PolyElement] = {}
        for top, bottom in addends:
            key, scaled = bottom.monic(), top.quo_ground(bottom.LC)
            by_denominator[key] = by_denominator.get(key, self.ring.zero) + scaled
        numerator, denominator, multiply = self.ring.zero, self.ring.one, self.budget.multiply
        for bottom, top in by_denominator.items():
            if top:
                numerator = multiply(numerator, bottom) + multiply(top, denominator)
                denominator = multiply(denominator, bottom)
        return numerator, denominator

    def _constant(self, value: Fraction) -> Ratio:
        return self._number(value), self.ring.one

    def _number(self, value: Fraction) -> PolyElement:
        return self.ring(sp.QQ(value.numerator, value.denominator))
