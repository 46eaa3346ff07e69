"""Every steady state of a model with rational rates, by exact elimination.

Most sums of a compartment model's equations are linear. Solving those first leaves about one
unknown for each flow of infection, however many compartments there are.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np
import sympy as sp
from sympy.polys.rings import PolyElement, PolyRing

from epibook.analysis.equilibria.polynomials import (
    Allowance,
    OutOfReachError,
    groebner,
    value_at,
    values_taken,
)
from epibook.analysis.field import Root
from epibook.analysis.terms import Row, Values, echelon, table_of, weighed
from epibook.model.structure import Structure

Ratio = tuple[PolyElement, PolyElement]


def eliminate(
    structure: Structure, values: Values, start: Sequence[Fraction], laws: Sequence[Row]
) -> list[Root] | None:
    """All steady states with the totals of `start`, or None if they are out of reach."""
    try:
        return _System(structure, values, start, laws).roots()
    except ZeroDivisionError:  # a rate is undefined wherever the linear equations hold
        return []
    except OutOfReachError:
        return None


class _System:
    def __init__(
        self, structure: Structure, values: Values, start: Sequence[Fraction], laws: Sequence[Row]
    ) -> None:
        self.values, self.work, self.table = values, Allowance(), table_of(structure)
        self.signed, self.start = structure.declared is None, start
        self.compartments = set(structure.states)
        totals = [self.table.total(law, weighed(law, start)) for law in laws]
        self.pivots = echelon([*self.table.at(values), *totals], self.work.spend)
        first, states = len(self.table.nonlinear), structure.states
        self.open = [k for k in range(len(states)) if first + k not in self.pivots]
        # One more unknown, whose equation has no root where a denominator vanishes.
        self.ring = PolyRing(sp.symbols(f"x:{len(self.open) + 1}"), sp.QQ, "grevlex")
        self.unknowns = self.ring.gens[:-1]
        columns = {first + k: x for k, x in zip(self.open, self.unknowns, strict=True)}
        columns[first + len(states)] = self.ring.one
        self.possible = first + len(states) not in self.pivots
        self.state = [
            columns.get(own)
            or -sum(
                (columns[k] * self._number(c) for k, c in self.pivots[own].items() if k != own),
                self.ring.zero,
            )
            for own in range(first, first + len(states))
        ]
        self.ratios = {x: (p, self.ring.one) for x, p in zip(states, self.state, strict=True)}
        self.terms = [*self.table.nonlinear, *states, sp.Integer(1)]
        self.denominators: dict[PolyElement, None] = {}

    def roots(self) -> list[Root]:
        if not self.possible:
            return []
        equations = [
            self._sum(
                [
                    self._product([self._constant(c), self._ratio(self.terms[k])])
                    for k, c in row.items()
                ]
            )[0]
            for pivot, row in self.pivots.items()
            if pivot < len(self.table.nonlinear)
        ]
        equations = [equation for equation in equations if equation]
        if not equations:
            return self._flat([])
        below = self._product([(d, self.ring.one) for d in self.denominators])[0]
        basis = groebner([*equations, below * self.ring.gens[-1] - 1], self.work)
        if any(polynomial.is_ground for polynomial in basis):
            return []
        leads = [np.flatnonzero(polynomial.LM) for polynomial in basis]
        if len({lead[0] for lead in leads if len(lead) == 1}) < self.ring.ngens:
            # There are infinitely many. They are one flat family if linear equations suffice.
            linear = [p for p in basis if p.is_linear and not p.degree(self.ring.gens[-1])]
            if any(self.work.remainder(equation, linear) for equation in equations):
                raise OutOfReachError
            return self._flat(linear)
        choices = [values_taken(x, basis, self.work) for x in self.unknowns]
        if not self.signed:
            choices = [[value for value in each if value >= 0] for each in choices]
        tests = [*equations, *(p for p in basis if not p.degree(self.ring.gens[-1]))]
        return [
            Root(self._state_at(point), np.empty((0, len(self.state))))
            for point in self._points(choices, tests, [])
            if value_at(below, point, self.work)
        ]

    def _points(
        self, choices: list[list[Fraction]], tests: list[PolyElement], known: list[Fraction]
    ) -> Iterator[list[Fraction]]:
        """The combinations of the unknowns' values at which every test vanishes."""
        if len(known) == len(choices):
            yield known
            return
        ready = [test for test in tests if not any(test.degrees()[len(known) + 1 :])]
        waiting = [test for test in tests if test not in ready]
        for value in choices[len(known)]:
            if not any(value_at(test, [*known, value], self.work) for test in ready):
                yield from self._points(choices, waiting, [*known, value])

    def _flat(self, linear: list[PolyElement]) -> list[Root]:
        """The point, line or plane that these equations leave."""
        self.state = [self.work.remainder(p, linear) for p in self.state]
        slopes = [[float(p.coeff(x)) for p in self.state] for x in self.unknowns]
        slopes = [row for row in slopes if any(row)]
        directions = np.array(slopes).reshape(len(slopes), len(self.state))
        return [Root(self._state_at([self.start[k] for k in self.open]), directions)]

    def _state_at(self, point: Sequence[Fraction]) -> np.ndarray:
        return np.array([float(value_at(p, point, self.work)) for p in self.state])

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
            above, below = self._ratio(term.base)
            if term.exp < 0:
                if not above:
                    raise ZeroDivisionError
                self.denominators[above.monic()] = None
                above, below = below, above
            return self._product([(above, below)] * abs(int(term.exp)))
        # Any other function will do where the linear equations have fixed its arguments.
        parts = [self._ratio(part) for part in term.args]
        if all(above.is_ground and below.is_ground for above, below in parts):
            value = term.func(*(sp.QQ.to_sympy(above.LC / below.LC) for above, below in parts))
            if value.is_Rational:
                return self.ring(value), self.ring.one
        raise OutOfReachError

    def _product(self, factors: Sequence[Ratio]) -> Ratio:
        above = below = self.ring.one
        for top, bottom in factors:
            above, below = self.work.times(above, top), self.work.times(below, bottom)
        return above, below

    def _sum(self, addends: Sequence[Ratio]) -> Ratio:
        over: dict[PolyElement, PolyElement] = {}
        for top, bottom in addends:
            key = bottom.monic()
            over[key] = over.get(key, self.ring.zero) + top.quo_ground(bottom.LC)
        above, below, times = self.ring.zero, self.ring.one, self.work.times
        for bottom, top in over.items():
            if top:
                above, below = times(above, bottom) + times(top, below), times(below, bottom)
        return above, below

    def _constant(self, value: Fraction) -> Ratio:
        return self._number(value), self.ring.one

    def _number(self, value: Fraction) -> PolyElement:
        return self.ring(sp.QQ(value.numerator, value.denominator))
