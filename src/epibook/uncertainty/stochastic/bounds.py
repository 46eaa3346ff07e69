"""The least and greatest that each rate can be over a stretch of time, by interval arithmetic.

They are bounds and not samples, so no pulse is too narrow for them.
"""

import math
from functools import reduce

import numpy as np
import sympy as sp

from epibook.kernels.compiled import helper
from epibook.model.expressions import TIME

_TIME, _ADD, _MULTIPLY, _POWER, _LEAST, _GREATEST, _STEP, _EXP, _LOG, _TANH, _COS = range(11)
_OF_SEVERAL = {sp.Add: _ADD, sp.Mul: _MULTIPLY, sp.Pow: _POWER, sp.Min: _LEAST, sp.Max: _GREATEST}
_OF_ONE = {sp.Heaviside: _STEP, sp.exp: _EXP, sp.log: _LOG, sp.tanh: _TANH, sp.cos: _COS}


def program_of(rates: tuple[sp.Expr, ...]) -> tuple[tuple[sp.Expr, ...], np.ndarray, np.ndarray]:
    """The parts that do not change with time, the operations on them, and each rate's slot.

    The parts fill the first slots. Then each row of (operation, slot, slot) fills the next.
    """
    parts: dict[sp.Expr, int] = {}
    rows: list[tuple[int, int, int]] = [(_TIME, 0, 0)]
    known = {TIME: 0}

    def add(operation: int, first: int, second: int) -> int:
        rows.append((operation, first, second))
        return len(rows) - 1

    def times(first: int, second: int) -> int:
        return add(_MULTIPLY, first, second)

    def slot(expression: sp.Expr) -> int:
        """A part's is negative until the parts have been counted."""
        if not expression.has(TIME):
            return -1 - parts.setdefault(expression, len(parts))
        if expression not in known:
            known[expression] = record(type(expression), expression.args)
        return known[expression]

    def record(kind: type, given: tuple[sp.Expr, ...]) -> int:
        x = given[0]
        if kind in (sp.Add, sp.Mul) and (still := [g for g in given if not g.has(TIME)]):
            given = (kind(*still), *(g for g in given if g.has(TIME)))
        if kind in _OF_SEVERAL:
            return reduce(lambda a, b: add(_OF_SEVERAL[kind], a, b), map(slot, given))
        if kind in _OF_ONE:
            return add(_OF_ONE[kind], slot(x), slot(x))
        if kind is sp.sin:
            return record(sp.cos, (x - sp.pi / 2,))
        if kind is sp.Abs:
            return record(sp.Max, (x, -x, sp.Integer(0)))
        if kind in (sp.sinh, sp.cosh):
            return slot((sp.exp(x) + (1 if kind is sp.cosh else -1) * sp.exp(-x)) / 2)
        above, below = (sp.sin, sp.cos) if kind is sp.tan else (sp.cos, sp.sin)
        return times(record(above, (x,)), add(_POWER, record(below, (x,)), slot(sp.Integer(-1))))

    outputs = np.array([slot(rate) for rate in rates], np.int64)
    code = np.array(rows, np.int64)
    for slots in (outputs, code[:, 1:]):
        slots[...] = np.where(slots < 0, -1 - slots, slots + len(parts))
    return tuple(parts), code, outputs


@helper()
def enclose(code: np.ndarray, start: float, end: float, low: np.ndarray, high: np.ndarray) -> None:
    """Fill the later slots of `low` and `high`. The first ones of `low` hold the parts."""
    parts = low.size - len(code)
    for k in range(parts):
        high[k] = low[k]
    low[parts], high[parts] = start, end
    for row in range(1, len(code)):
        operation = code[row, 0]
        a, b = low[code[row, 1]], high[code[row, 1]]
        c, d = low[code[row, 2]], high[code[row, 2]]
        if operation == _ADD:
            a, b = a + c, b + d
        elif operation == _MULTIPLY:
            w, x, y, z = _product(a, c), _product(a, d), _product(b, c), _product(b, d)
            a, b = min(min(w, x), min(y, z)), max(max(w, x), max(y, z))
        elif operation == _POWER:
            a, b = _powers(a, b, c, d)
        elif operation == _LEAST:
            a, b = min(a, c), min(b, d)
        elif operation == _GREATEST:
            a, b = max(a, c), max(b, d)
        elif operation == _COS:
            a, b = _cosines(a, b)
        else:
            a, b = _rising(operation, a), _rising(operation, b)
        low[parts + row], high[parts + row] = a, b


@helper()
def _product(first: float, second: float) -> float:
    """A step that is off silences a factor that has no bound."""
    return 0.0 if first == 0.0 or second == 0.0 else first * second


@helper()
def _rising(operation: int, x: float) -> float:
    if operation == _STEP:
        return 1.0 if x >= 0.0 else 0.0
    if operation == _LOG:
        return math.log(x) if x > 0.0 else -math.inf
    return float(np.exp(x)) if operation == _EXP else math.tanh(x)


@helper()
def _powers(a: float, b: float, c: float, d: float) -> tuple[float, float]:
    if c != d or c != np.floor(c):  # only a whole power takes a negative base
        a, b = max(a, 0.0), max(b, 0.0)
    w, x, y, z = np.power(a, c), np.power(a, d), np.power(b, c), np.power(b, d)
    least, greatest = min(min(w, x), min(y, z)), max(max(w, x), max(y, z))
    if a < 0.0 <= b or (a == 0.0 and least < 0.0):
        if c < 0.0:
            return 0.0 if c % 2.0 == 0.0 else -math.inf, math.inf
        least = min(least, 0.0)
    return least, greatest


@helper()
def _cosines(a: float, b: float) -> tuple[float, float]:
    first, last = a / (2.0 * math.pi), b / (2.0 * math.pi)
    if not last - first < 1.0:
        return -1.0, 1.0
    x, y = math.cos(a), math.cos(b)
    trough = np.floor(last - 0.5) >= first - 0.5
    return -1.0 if trough else min(x, y), 1.0 if np.floor(last) >= first else max(x, y)
