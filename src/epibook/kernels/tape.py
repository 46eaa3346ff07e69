"""A model's equations as a list of elementary operations, from which Taylor series are built."""

from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np
import sympy as sp

from epibook.model.expressions import TIME
from epibook.model.structure import Structure

GIVEN, ADD, MULTIPLY, DIVIDE, STEP, POWER, EXP, LOG, SIN, COS, TANH = range(11)


class Tape(NamedTuple):
    """Rows of (operation, operand, second operand, the row of its derivative by the operand).

    The first rows are given: the compartments, then time, then the parameters. `numbers` holds
    the constants' values, and each row of `outputs` names one of the expressions.
    """

    rows: np.ndarray
    numbers: np.ndarray
    outputs: np.ndarray


def of_equations(structure: Structure) -> Tape:
    return record(structure, structure.equations)


@lru_cache(maxsize=256)
def record(structure: Structure, expressions: tuple[sp.Expr, ...]) -> Tape:
    recorder = _Recorder(structure)
    outputs = [[recorder.row(expression)] for expression in expressions]
    return Tape(
        np.array(recorder.rows, dtype=np.int64),
        np.array(recorder.numbers),
        np.array(outputs, dtype=np.int64),
    )


class _Recorder:
    def __init__(self, structure: Structure) -> None:
        self.rows: list[list[int]] = []
        self.numbers: list[float] = []
        self.moving = {*structure.states, TIME}
        self.known = {s: self._add(GIVEN) for s in (*structure.states, TIME, *structure.parameters)}

    def row(self, expression: sp.Expr) -> int:
        if expression not in self.known:
            self.known[expression] = self._record(expression)
        return self.known[expression]

    def _add(self, operation: int, first: int = 0, second: int = 0, number: float = 0.0) -> int:
        self.rows.append([operation, first, second, 0])
        self.numbers.append(number)
        return len(self.rows) - 1

    def _record(self, expression: sp.Expr) -> int:
        if expression.is_number:
            return self._add(GIVEN, number=float(expression))
        if expression.is_Add or expression.is_Mul:
            operation = ADD if expression.is_Add else MULTIPLY
            return reduce(lambda a, b: self._add(operation, a, b), map(self.row, expression.args))
        if expression.is_Pow:
            return self._power(*expression.args)
        x, kind = expression.args[0], type(expression)
        if kind is sp.Heaviside:
            return self._add(STEP, self.row(x))
        if operation := {sp.exp: EXP, sp.log: LOG, sp.sin: SIN, sp.cos: COS, sp.tanh: TANH}.get(
            kind, GIVEN
        ):
            # Known before its derivative is recorded, since sin needs cos and cos needs sin.
            row = self.known[expression] = self._add(operation, self.row(x))
            self.rows[row][3] = self.row(expression.fdiff())
            return row
        if kind is sp.Abs:
            return self.row(x * (2 * sp.Heaviside(x, 1) - 1))
        if kind in (sp.Min, sp.Max):
            rest = kind(*expression.args[1:])
            first_wins = sp.Heaviside(x - rest if kind is sp.Max else rest - x, 1)
            return self.row(x * first_wins + rest * (1 - first_wins))
        if kind in (sp.sinh, sp.cosh):
            return self.row((sp.exp(x) + (1 if kind is sp.cosh else -1) * sp.exp(-x)) / 2)
        return self.row((sp.sin(x) / sp.cos(x)) ** (1 if kind is sp.tan else -1))

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> int:
        if exponent.is_Integer:  # by products, which hold at a base of zero too
            if exponent < 0:
                return self._add(DIVIDE, self.row(sp.Integer(1)), self.row(base**-exponent))
            half = exponent // 2
            return self._add(MULTIPLY, self.row(base**half), self.row(base ** (exponent - half)))
        if exponent.free_symbols & self.moving:
            row = self._add(EXP, self.row(exponent * sp.log(base)))
            self.rows[row][3] = row
            return row
        row = self._add(POWER, self.row(base), self.row(exponent))
        scaled = self._add(MULTIPLY, self.row(exponent), row)
        self.rows[row][3] = self._add(DIVIDE, scaled, self.row(base))
        return row
