"""A model's equations as a matrix of coefficients, with a column for each distinct term."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable
from fractions import Fraction
from functools import lru_cache

import sympy as sp

from epibook.analysis.rational import ExactValues, Row
from epibook.model.expressions import TIME
from epibook.model.structure import Structure

_MAX_TERMS = 500  # a product of brackets that would give more is kept whole


def coefficients_by_term(
    expression: sp.Expr, variables: Collection[sp.Symbol]
) -> dict[sp.Expr, sp.Expr]:
    """Expand in the variables: in S and I, `b*S*(I + 1)` gives `{S*I: b, S: b}`."""
    if expression.free_symbols.isdisjoint(variables):
        return {sp.Integer(1): expression}
    if not (expression.is_Add or expression.is_Mul):
        return {expression: sp.Integer(1)}
    parts = [coefficients_by_term(part, variables).items() for part in expression.args]
    if expression.is_Add:
        return _add_like_terms(pair for part in parts for pair in part)
    sizes = [len(part) for part in parts]
    if math.prod(sizes) > max(_MAX_TERMS, 4 * sum(sizes)):
        constant, term = expression.as_independent(*variables, as_Add=False)
        return {term: constant}
    terms = {sp.Integer(1): sp.Integer(1)}
    for part in parts:
        terms = _add_like_terms((a * b, c * d) for a, c in terms.items() for b, d in part)
    return terms


def _add_like_terms(pairs: Iterable[tuple[sp.Expr, sp.Expr]]) -> dict[sp.Expr, sp.Expr]:
    groups = defaultdict(list)
    for term, coefficient in pairs:
        groups[term].append(coefficient)
    return {term: sp.Add(*coefficients) for term, coefficients in groups.items()}


class CoefficientMatrix:
    """A row for each equation. The columns are the nonlinear terms, the compartments, and 1."""

    def __init__(self, structure: Structure) -> None:
        variables = {*structure.states, TIME}
        rows = [coefficients_by_term(f, variables) for f in structure.equations]
        linear = [*structure.states, sp.Integer(1)]
        terms = dict.fromkeys(term for row in rows for term in row)
        self.nonlinear = [term for term in terms if term not in linear]
        column = {term: k for k, term in enumerate([*self.nonlinear, *linear])}
        self._rows = [{column[term]: c for term, c in row.items()} for row in rows]

    def at(self, values: ExactValues) -> list[Row]:
        return [{k: values[c] for k, c in row.items() if values[c]} for row in self._rows]

    def constraint(self, weights: Row, total: Fraction) -> Row:
        """The row for the equation weights·y − total = 0."""
        row = weights | {len(self._rows): -total}
        return {len(self.nonlinear) + k: entry for k, entry in row.items() if entry}


coefficient_matrix = lru_cache(maxsize=256)(CoefficientMatrix)
