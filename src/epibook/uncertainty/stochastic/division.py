"""Dividing one rate by several others, term by term, to find which of them it is made of.

This is the division of polynomials, lowest degree first. Any factor but a sum is a variable.
"""

import heapq
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import combinations, count
from typing import NamedTuple, TypeVar

import sympy as sp

T = TypeVar("T")
Monomial = frozenset[tuple[sp.Expr, Fraction]]  # its bases, each with an exponent
Terms = dict[Monomial, Fraction]  # each monomial's coefficient

_ONE: Monomial = frozenset()
_MAX_TERMS = 20_000  # a product with more is left in its brackets
_MAX_POWER = 4  # and so is a sum to a higher power
_MAX_SUBSET_OF = 10  # of more items than this, only the whole set is tried


class TwoReadingsError(Exception):
    """A term fits several rates equally well. The arguments are their positions."""


class _Divisor(NamedTuple):
    """A part of a rate that cannot be negative, and its positive term of lowest degree."""

    rate: int
    terms: Terms
    lead: Monomial


class Rates:
    """Rates to divide by."""

    def __init__(self, rates: dict[int, sp.Expr], states: Iterable[sp.Symbol]) -> None:
        self.terms = {j: expand(rate) for j, rate in rates.items()}
        self._states = set(states)
        divisors = [d for j, terms in self.terms.items() for d in self._divisors(j, terms)]
        # A divisor is looked up by its rarest base, since a large model has thousands.
        uses = Counter(base for divisor in divisors for base, _ in divisor.lead)
        self._by_base: dict[sp.Expr | None, list[_Divisor]] = defaultdict(list)
        for divisor in divisors:
            bases = (base for base, _ in divisor.lead)
            self._by_base[min(bases, key=uses.__getitem__, default=None)].append(divisor)

    def divide(self, rate: sp.Expr) -> tuple[dict[int, Terms], sp.Expr]:
        """The part of `rate` that is a multiple of each of the rates, and the remainder."""
        left = expand(rate)
        parts: dict[int, Terms] = defaultdict(dict)
        remainder: Terms = {}
        order, highest = count(), max(map(_degree, left), default=0)
        queue = sorted((_degree(term), next(order), term) for term in left)
        while queue:
            degree, _, term = heapq.heappop(queue)
            if term not in left:
                continue
            if degree > highest + _MAX_POWER:  # an endless series, as 1/(1 - p) has
                return {}, rate
            if not (chosen := self._choose(term, left)):
                _add(remainder, {term: left.pop(term)})
                continue
            factor = left[term] / sum(divisor.terms[divisor.lead] for divisor in chosen)
            for divisor in chosen:
                part = _product({_over(term, divisor.lead): factor}, divisor.terms)
                _add(parts[divisor.rate], part)
                _add(left, part, -1)
                for new in part.keys() & left.keys():
                    heapq.heappush(queue, (_degree(new), next(order), new))
        found = {j: part for j, part in sorted(parts.items()) if part}
        if not found or any(max(x.values(), default=1) < 0 for x in (*found.values(), remainder)):
            return {}, rate
        return found, _expression(remainder)

    def share(self, part: Terms, j: int, rate: sp.Expr) -> sp.Expr:
        """A part that `divide` found, over rate j. It is cancelled down if the rate divides it."""
        terms = self.terms[j]
        lead, left = min(terms, key=_degree), dict(part)
        quotient: Terms = {}
        for _ in part:
            term = min((x for x in left if _has_factor(x, lead)), key=_degree, default=None)
            if term is None:
                break
            step = {_over(term, lead): left[term] / terms[lead]}
            _add(quotient, step)
            _add(left, _product(step, terms), -1)
        return _expression(part) / rate if left else _expression(quotient)

    def _divisors(self, j: int, terms: Terms) -> Iterator[_Divisor]:
        groups: dict[Monomial, Terms] = defaultdict(dict)
        for term, coefficient in terms.items():
            people = frozenset(x for x in term if not self._states.isdisjoint(x[0].free_symbols))
            groups[people][term] = coefficient
        separable = all(max(group.values()) > 0 for group in groups.values())
        for group in groups.values() if separable else [terms]:
            positive = [term for term, coefficient in group.items() if coefficient > 0]
            if len(positive) == len(group):
                yield from (_Divisor(j, {term: group[term]}, term) for term in group)
            elif positive:
                yield _Divisor(j, group, min(positive, key=_degree))

    def _choose(self, term: Monomial, left: Terms) -> Sequence[_Divisor]:
        """The divisors that explain a term with the simplest factor, if there are any."""
        near = (d for base in (None, *dict(term)) for d in self._by_base.get(base, ()))
        found = [divisor for divisor in near if self._is_multiple(term, divisor.lead)]
        if len(found) > 1:
            ranks = [self._rank(term, divisor, left) for divisor in found]
            best = {d.rate: d for d, rank in zip(found, ranks, strict=True) if rank == min(ranks)}
            found = [best[j] for j in sorted(best)]
        size = abs(left[term])
        exact = [some for some in subsets(found) if sum(d.terms[d.lead] for d in some) == size]
        if len(exact) == 1:
            return exact[0]
        found = [divisor for divisor in found if exact or self._shows_constant(size, divisor)]
        if len(found) > 1:
            raise TwoReadingsError(*(divisor.rate for divisor in found))
        return found

    def _is_multiple(self, term: Monomial, lead: Monomial) -> bool:
        """Whether the factor could be a share. One that grows with a compartment is not."""
        if not lead or not _has_factor(term, lead):
            return term == lead
        return not any(x in self._states and power > 0 for x, power in _over(term, lead))

    def _rank(self, term: Monomial, divisor: _Divisor, left: Terms) -> tuple[Fraction, bool, int]:
        """Lowest for the simplest factor, and then for a rate that is there in full."""
        factor = _over(term, divisor.lead)
        in_full = all(_times(factor, other) in left for other in self.terms[divisor.rate])
        return _degree(factor), not in_full, -len(divisor.terms) * in_full

    def _shows_constant(self, size: Fraction, divisor: _Divisor) -> bool:
        """Whether a term has the rate's constant in it. 50*I is a cost, not 500 times 0.1*I."""
        constant = divisor.terms[divisor.lead]
        named = any(base not in self._states for base, _ in divisor.lead)
        whole = size.denominator == 1 and (constant.denominator > 1 or size % constant != 0)
        return named or (bool(divisor.lead) and not whole)


def subsets(items: Sequence[T]) -> Iterator[Sequence[T]]:
    """The subsets that are not empty, smallest first."""
    least = 1 if len(items) <= _MAX_SUBSET_OF else len(items)
    for size in range(least, len(items) + 1):
        yield from combinations(items, size)


def total(parts: Iterable[Terms]) -> Terms:
    found: Terms = {}
    for part in parts:
        _add(found, part)
    return found


def expand(expression: sp.Expr) -> Terms:
    """The terms, with brackets multiplied out."""
    if expression.is_Rational:
        return {_ONE: Fraction(expression.p, expression.q)} if expression else {}
    if expression.is_Add:
        return total(map(expand, expression.args))
    base, power = expression.args if expression.is_Pow else (expression, sp.S.One)
    if not power.is_Rational:
        base, power = expression, sp.S.One
    if expression.is_Mul or (base.is_Add and power.is_Integer and 0 < power <= _MAX_POWER):
        found = {_ONE: Fraction(1)}
        for factor in map(expand, expression.args if expression.is_Mul else [base] * int(power)):
            if len(found) * len(factor) > _MAX_TERMS:
                break
            found = _product(found, factor)
        else:
            return found
    elif base.is_Add and power.is_Integer and (powers := sp.factor_terms(base) ** power).is_Mul:
        return expand(powers)  # so that 1/(N + a*N*I) is the same as 1/N/(1 + a*I)
    return {frozenset([(base, Fraction(power.p, power.q))]): Fraction(1)}


def _add(terms: Terms, others: Terms, sign: int = 1) -> None:
    for term, coefficient in others.items():
        terms[term] = terms.get(term, 0) + sign * coefficient
        if not terms[term]:
            del terms[term]


def _product(first: Terms, second: Terms) -> Terms:
    return total({_times(a, b): first[a] * second[b]} for a in first for b in second)


def _times(first: Monomial, second: Monomial) -> Monomial:
    powers = dict(first)
    for base, power in second:
        powers[base] = powers[base] + power if base in powers else power
    return frozenset(item for item in powers.items() if item[1])


def _over(term: Monomial, factor: Monomial) -> Monomial:
    return _times(term, frozenset((base, -power) for base, power in factor))


def _has_factor(term: Monomial, factor: Monomial) -> bool:
    powers = dict(term)
    return all(base in powers and powers[base] / power >= 1 for base, power in factor)


def _degree(term: Monomial) -> Fraction:
    return sum((abs(power) for _, power in term), Fraction(0))


def _expression(terms: Terms) -> sp.Expr:
    return sp.Add(
        *(
            sp.Mul(sp.Rational(size), *(base ** sp.Rational(power) for base, power in term))
            for term, size in terms.items()
        )
    )
