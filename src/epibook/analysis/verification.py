"""The test that every equilibrium must pass before it is returned.

A residual that is small beside its equation's terms proves little. At u = 1 and v = 40, the terms
of (1 - u)*exp(v) hide any other flow, and exp(-800) is 0 in floating point. So the equations are
evaluated in long decimals, and the test is on the backward error: one tiny relative change of the
state must account for all the residuals at once.
"""

from collections.abc import Mapping, Sequence
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal, getcontext, localcontext
from functools import lru_cache, reduce

import mpmath
import sympy as sp

from epibook.model.functions import Function, function_of

_TOLERANCE = Decimal("1e-8")  # a double root has only half the digits of a float
_DIGITS, _MAX_EXTRA_DIGITS = 110, 400
_GUARD_DIGITS = 60  # a residual has lost digits to cancellation before the elimination starts
_ZERO, _ONE = Decimal(0), Decimal(1)

# A number for forward differentiation: its value under the key None, and its partial derivatives
# under their symbols. Entries that are 0 are left out.
Dual = dict[sp.Symbol | None, Decimal]


def is_root(
    equations: Sequence[sp.Expr], values: Mapping[str, float], scales: Mapping[str, float]
) -> bool:
    """Whether all the expressions are 0 at these values, or would be after a tiny change.

    Only the names in `scales` may change, each by a tiny share of its scale.
    """
    context = Context(_DIGITS, Emin=MIN_EMIN, Emax=MAX_EMAX, traps=[])
    with localcontext(context) as context:
        evaluation = _Evaluation(values, scales)
        rows = [evaluation[equation] for equation in equations]
        if (largest := evaluation.largest_exponent()) > 20:
            context.prec += min(largest, _MAX_EXTRA_DIGITS)
            evaluation = _Evaluation(values, scales)
            rows = [evaluation[equation] for equation in equations]
        return _is_consistent(rows)


def _is_consistent(rows: list[Dual]) -> bool:
    """Gaussian elimination, which tests each row once the changes that others need are made."""
    if not all(entry.is_finite() for row in rows for entry in row.values()):
        return False
    while any(None in row for row in rows):
        rows.sort(key=len, reverse=True)  # the sparsest is taken first, to limit fill-in
        row = rows.pop()
        slopes = {x: abs(slope) for x, slope in row.items() if x is not None}
        if abs(row.get(None, _ZERO)) > _TOLERANCE * sum(slopes.values()):
            return False
        if slopes:
            pivot = max(slopes, key=slopes.__getitem__)
            for k, other in enumerate(rows):
                if pivot in other:
                    rows[k] = _combine((_ONE, other), (-other[pivot] / row[pivot], row))
    return True


def _combine(*terms: tuple[Decimal, Dual]) -> Dual:
    """A weighted sum, without the entries that cancel to within rounding."""
    total: Dual = {}
    noise = _ONE.scaleb(_GUARD_DIGITS - getcontext().prec)
    for weight, dual in terms:
        for key, entry in dual.items() if weight else ():
            term = weight * entry
            total[key] = new = total.get(key, _ZERO) + term
            if new.is_finite() and abs(new) <= noise * abs(term):
                del total[key]
    return total


def _chain(value: Decimal, *terms: tuple[Decimal, Dual]) -> Dual:
    """The chain rule, given each argument's partial derivative. An infinite one is taken as 0."""
    result = _combine(*((slope, dual) for slope, dual in terms if slope.is_finite()))
    result.pop(None, None)
    return result | {None: value} if value else result


def _value(dual: Dual) -> Decimal:
    return dual.get(None, _ZERO)


def _multiply(first: Dual, second: Dual) -> Dual:
    if not (first and second):  # a closed gate switches off a factor that has no value
        return {}
    a, b = _value(first), _value(second)
    return _chain(a * b, (b, first), (a, second))


class _Evaluation(dict[sp.Expr, Dual]):
    """`evaluation[expression]` is its value, with its derivatives times the scales."""

    def __init__(self, values: Mapping[str, float], scales: Mapping[str, float]) -> None:
        self._values, self._scales = values, scales

    def largest_exponent(self) -> int:
        return max((_value(dual).adjusted() for dual in self.values()), default=0)

    def __missing__(self, expression: sp.Expr) -> Dual:
        self[expression] = self._evaluate(expression)
        return self[expression]

    def _evaluate(self, expression: sp.Expr) -> Dual:
        if expression.is_Symbol:
            # As typed, so that 0.1 + 0.2 - 0.3 is exactly 0.
            value = Decimal(repr(float(self._values[expression.name])))
            scale = Decimal(self._scales.get(expression.name, 0.0))
            return _chain(value, (scale, {expression: _ONE}))
        if expression.is_Rational:
            return _chain(Decimal(expression.p) / expression.q)
        if expression.is_Atom:
            return _chain(Decimal(str(expression.evalf(getcontext().prec))))
        parts = [self[part] for part in expression.args]
        if expression.is_Add:
            return _combine(*((_ONE, part) for part in parts))
        if expression.is_Mul:
            return reduce(_multiply, parts)
        if expression.is_Pow:
            base, exponent = map(_value, parts)
            power = base**exponent if exponent else _ONE
            slope = exponent * power / base if base else Decimal(exponent == 1)
            growth = power * base.ln() if parts[1].keys() - {None} else _ZERO
            return _chain(power, (slope, parts[0]), (growth, parts[1]))
        return self._call(function_of(expression), parts)

    def _call(self, function: Function, parts: list[Dual]) -> Dual:
        x = _value(parts[0])
        if function.jumps:
            return _chain(Decimal(x >= 0))
        if function.expansion:
            arguments, expansion = _expansion(function, len(parts))
            inner = _Evaluation({}, {})
            inner.update(zip(arguments, parts, strict=True))
            return inner[expansion]
        if not x.is_finite() or x.adjusted() > _MAX_EXTRA_DIGITS:
            return {None: Decimal("NaN")}
        with mpmath.workdps(getcontext().prec):
            elementary, argument = getattr(mpmath, function.name), mpmath.mpf(str(x))
            step = (abs(argument) or 1) * mpmath.mpf(10) ** -30
            here, ahead = elementary(argument), elementary(argument + step)
            if function.symbolic is sp.tanh and abs(float(here)) == 1:
                return _chain(
                    Decimal(float(here))
                )  # a smooth switch is fully on or off, as in a run
            # A complex or overflowing result is read as NaN.
            value, slope = (
                getcontext().create_decimal(str(y)) for y in (here, (ahead - here) / step)
            )
        return _chain(value, (slope, parts[0]))


@lru_cache(maxsize=64)
def _expansion(function: Function, count: int) -> tuple[Sequence[sp.Symbol], sp.Expr]:
    assert function.expansion
    arguments = [sp.Dummy() for _ in range(count)]
    return arguments, function.expansion(*arguments)
