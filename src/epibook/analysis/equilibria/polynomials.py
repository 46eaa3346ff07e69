"""The real roots of polynomial systems, in exact arithmetic and within a fixed amount of work.

SymPy's Gröbner bases cannot be stopped, and their cost cannot be foreseen. Here the work is
counted, so whether a system is given up does not depend on the machine.
"""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from typing import Any

import sympy as sp
from sympy.polys.rings import PolyElement

from epibook.analysis.rational import Row, row_reduce

_BUDGET = 1_500_000  # an operation on two short fractions costs 5
_MAX_DEGREE = 24  # of a minimal polynomial
_MAX_PRODUCT_DEGREE = 100
_BITS = 230  # the precision of the roots


class IntractableError(Exception):
    """Exact algebra cannot solve the system within its budget."""


class WorkBudget:
    """Arithmetic that raises `IntractableError` once it has used up its budget."""

    def __init__(self) -> None:
        self._left = float(_BUDGET)

    def charge(self, numbers: Iterable[Any], times: int = 1) -> None:
        """Charge for computing these fractions. Reducing one takes time quadratic in its length."""
        for number in numbers:
            bits = number.numerator.bit_length() + number.denominator.bit_length()
            self._left -= times * (5 + bits / 100 + (bits / 900) ** 2)
        if self._left < 0:
            raise IntractableError

    def multiply(self, first: PolyElement, second: PolyElement) -> PolyElement:
        # Multiplying two monomials takes a step for each unknown.
        weight = 1 + first.ring.ngens // 16
        self.charge(first.values(), weight * len(second))
        self.charge(second.values(), weight * len(first))
        if sum(first.LM) + sum(second.LM) > _MAX_PRODUCT_DEGREE:
            raise IntractableError
        return first * second

    def remainder(self, polynomial: PolyElement, basis: Sequence[PolyElement]) -> PolyElement:
        """The remainder on division by a list of monic polynomials."""
        ring, leads = polynomial.ring, [each.LM for each in basis]
        left, rest = polynomial.copy(), ring.zero.copy()
        while left:
            monomial, coefficient = left.LT
            self.charge([1], 1 + (len(left) + len(basis)) * (4 + ring.ngens) // 20)
            for divisor, lead in zip(basis, leads, strict=True):
                if (quotient := ring.monomial_div(monomial, lead)) is not None:
                    multiple = divisor.mul_term((quotient, coefficient))
                    self.charge(multiple.values(), 2)
                    left -= multiple
                    break
            else:
                rest[monomial] = left.pop(monomial)
        return rest


def groebner(polynomials: Sequence[PolyElement], budget: WorkBudget) -> list[PolyElement]:
    """A minimal Gröbner basis, by Buchberger's algorithm with the product and chain criteria."""
    basis: list[PolyElement] = []
    leads: list[tuple[int, ...]] = []
    pairs: dict[tuple[int, int], tuple[int, ...]] = {}
    ring = polynomials[0].ring

    def add(polynomial: PolyElement) -> None:
        if rest := budget.remainder(polynomial, basis):
            budget.charge(rest.values())
            budget.charge([1], len(basis))
            for k, lead in enumerate(leads):
                if any(a and b for a, b in zip(lead, rest.LM, strict=True)):
                    pairs[k, len(basis)] = ring.monomial_lcm(lead, rest.LM)
            basis.append(rest.monic())
            leads.append(rest.LM)

    def divides(k: int, monomial: tuple[int, ...]) -> bool:
        return ring.monomial_div(monomial, leads[k]) is not None

    for polynomial in polynomials:
        add(polynomial)
    while pairs:
        budget.charge([1], 1 + (len(pairs) + len(basis)) // 4)
        i, j = min(pairs, key=lambda pair: ring.order(pairs[pair]))
        common = pairs.pop((i, j))
        if not any(
            divides(k, common) and all((min(k, m), max(k, m)) not in pairs for m in (i, j))
            for k in range(len(basis))
            if k not in (i, j)
        ):
            a, b = (basis[k].mul_monom(ring.monomial_div(common, leads[k])) for k in (i, j))
            add(a - b)
    indices = range(len(basis))
    return [basis[i] for i in indices if not any(divides(k, leads[i]) for k in indices[i + 1 :])]


def coordinate_values(
    x: PolyElement, basis: Sequence[PolyElement], budget: WorkBudget
) -> list[Fraction]:
    """The values that `x` may take at a real root: the real zeros of its minimal polynomial."""
    columns: dict[tuple[int, ...], int] = {}
    rows: list[Row] = []
    power = x.ring.one
    for degree in range(_MAX_DEGREE + 1):
        # Monomials get negative columns and powers of x the rest. A pivot among the powers is
        # then a linear relation between them.
        row = {columns.setdefault(m, -1 - len(columns)): _as_fraction(c) for m, c in power.items()}
        pivots = row_reduce([*rows, row | {degree: Fraction(1)}], budget.charge)
        if max(pivots) >= 0:
            relation = pivots[max(pivots)]
            budget.charge(relation.values(), degree**2)
            return list(_real_roots([relation.get(k, Fraction()) for k in range(degree, -1, -1)]))
        rows, power = list(pivots.values()), budget.remainder(power * x, basis)
    raise IntractableError


def _real_roots(coefficients: Sequence[Fraction]) -> Iterator[Fraction]:
    x = sp.Dummy()
    square_free = sp.Poly(coefficients, x, domain=sp.QQ).sqf_part()
    simple = [_as_fraction(c) for c in square_free.all_coeffs()]
    if not simple[-1]:
        yield simple.pop()
    if len(simple) == 2:
        yield -simple[1] / simple[0]
    elif len(simple) > 2:
        # The roots are simple by now, so rounding long coefficients neither adds nor loses one.
        rounded = sp.Poly([_rounded(c, 2 * _BITS) for c in simple], x, domain=sp.QQ)
        integers = [int(c) for c in rounded.clear_denoms()[1].all_coeffs()]
        for low, high in rounded.intervals(sqf=True, fast=True):
            yield _rounded(_bisect(integers, _as_fraction(low), _as_fraction(high)), _BITS)


def _bisect(coefficients: Sequence[int], low: Fraction, high: Fraction) -> Fraction:
    """The simple root inside an interval. SymPy's own refinement is many times slower."""

    def scaled_value(polynomial: Sequence[int], top: int, bottom: int) -> int:
        value, power = 0, 1
        for coefficient in polynomial:
            value, power = value * top + coefficient * power, power * bottom
        return value

    unit = low.denominator * high.denominator
    left, right = int(low * unit), int(high * unit)
    slope = [c * k for c, k in zip(coefficients, range(len(coefficients) - 1, 0, -1), strict=False)]
    # The interval's end may be another root.
    rising = (scaled_value(coefficients, left, unit) or scaled_value(slope, left, unit)) < 0
    while (right - left) << _BITS > min(abs(left), abs(right)):
        middle, unit = left + right, 2 * unit
        below = (scaled_value(coefficients, middle, unit) < 0) == rising
        left, right = (middle, 2 * right) if below else (2 * left, middle)
    return Fraction(left, unit)


def _rounded(number: Fraction, bits: int) -> Fraction:
    unit = Fraction(2) ** (number.numerator.bit_length() - number.denominator.bit_length() - bits)
    return round(number / unit) * unit


def value_at(polynomial: PolyElement, point: Sequence[Fraction], budget: WorkBudget) -> Fraction:
    """The value, taken as 0 where the terms cancel to within the roots' rounding."""
    terms = []
    for monomial, coefficient in polynomial.items():
        term = _as_fraction(coefficient)
        for value, power in zip(point, monomial, strict=False):
            term *= value**power
        budget.charge([term], 3)
        terms.append(_rounded(term, _BITS))
    total = sum(terms, Fraction())
    return total if abs(total) * 2 ** (_BITS - 40) > max(map(abs, terms), default=0) else Fraction()


def _as_fraction(number: Any) -> Fraction:
    return Fraction(int(number.numerator), int(number.denominator))
