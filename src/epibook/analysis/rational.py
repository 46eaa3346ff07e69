"""Exact rational arithmetic: the values of parameters, and sparse row reduction.

One model can have rates of both 1e-13 and 1, so floating point cannot tell whether terms cancel.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction

import numpy as np
import sympy as sp

from epibook.errors import EpibookError

_MAX_BITS = 2000  # a longer power is rounded, or nested powers would fill the memory

Row = dict[int, Fraction]  # a sparse row: the nonzero entries, by column


class ExactValues:
    """`values[expression]` is the value of an expression of the parameters, as a fraction."""

    def __init__(self, parameters: Mapping[str, float]) -> None:
        self._parameters = parameters
        self._cache: dict[sp.Expr, Fraction] = {}

    def __getitem__(self, expression: sp.Expr) -> Fraction:
        if expression not in self._cache:
            try:
                self._cache[expression] = self._evaluate(expression)
            except (ArithmeticError, TypeError, ValueError):
                raise EpibookError(
                    f"A rate uses {expression}, which is not a finite number at these values."
                ) from None
        return self._cache[expression]

    def _evaluate(self, expression: sp.Expr) -> Fraction:
        if expression.is_Symbol:
            return decimal_fraction(self._parameters[expression.name])
        if expression.is_Rational:
            return Fraction(expression.p, expression.q)
        if expression.is_Float:
            return decimal_fraction(expression)
        parts = [self[part] for part in expression.args]
        if expression.is_Add:
            return sum(parts, Fraction())
        if expression.is_Mul:
            product = parts[0]
            for part in parts[1:]:
                product *= part
            return product
        if expression.is_Pow and expression.exp.is_Integer:
            base, exponent = parts[0], int(expression.exp)
            if abs(exponent) * (base.numerator * base.denominator).bit_length() <= _MAX_BITS:
                return base**exponent
        return decimal_fraction(float(expression.func(*(sp.Float(float(part)) for part in parts))))


def decimal_fraction(value: float) -> Fraction:
    """The shortest decimal that gives this float, so that 0.1 + 0.2 - 0.3 is exactly 0."""
    return Fraction(repr(float(value)))


def dot(row: Row, vector: Sequence[Fraction]) -> Fraction:
    return sum((entry * vector[k] for k, entry in row.items()), Fraction())


def to_array(rows: Sequence[Row], width: int) -> np.ndarray:
    entries = [[float(row.get(k, 0)) for k in range(width)] for row in rows]
    return np.array(entries).reshape(len(rows), width)


def row_reduce(
    rows: Iterable[Row], charge: Callable[[Iterable[Fraction]], None] = lambda _: None
) -> dict[int, Row]:
    """The reduced row echelon form, with each row keyed by its pivot column.

    `charge` is given the entries that each step computes, so that a caller can limit the work.
    """

    def eliminate(row: Row, pivot: int, pivot_row: Row) -> None:
        factor = row[pivot]
        changed = {k: row.get(k, 0) - factor * entry for k, entry in pivot_row.items()}
        charge(changed.values())
        row.update(changed)
        for k in changed:
            if not row[k]:
                del row[k]

    pivots: dict[int, Row] = {}
    for row in map(dict, rows):
        for pivot in [k for k in row if k in pivots]:
            eliminate(row, pivot, pivots[pivot])
        if row:
            pivot = min(row)
            row = {k: entry / row[pivot] for k, entry in row.items()}
            for other in pivots.values():
                if pivot in other:
                    eliminate(other, pivot, row)
            pivots[pivot] = row
    return pivots
