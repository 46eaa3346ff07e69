"""Turning text such as `beta*S*I^2` into SymPy, as arithmetic and never as code.

SymPy's own parsers call `eval`, and give names such as S, E, I, N and gamma special meanings.
Python's parser does not accept `lambda` as a name. So the grammar has a small parser of its own.
"""

import math
import re
from collections.abc import Collection
from typing import NoReturn

import sympy as sp

from epibook.errors import EpibookError, suggest
from epibook.model.functions import (
    BY_NAME,
    FUNCTIONS,
    SWITCHING,
    as_written,
    function_of,
    piecewise_derivative,
)

TIME = sp.Symbol("t")
NAME = re.compile(r"[^\W\d]\w*")

_MAX_LENGTH = 20_000
_MAX_DEPTH = 60
_MAX_EXPONENT = 1000
_TOKEN = re.compile(
    rf"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)|(?P<name>{NAME.pattern})"
    r"|(?P<sign>\*\*|[-+*/^(),])|(?P<other>\S)"
)
_TYPESET_SIGNS = str.maketrans({"−": "-", "–": "-", "×": "*", "·": "*", "⋅": "*"})


def parse(text: str, names: Collection[str] | None = None) -> sp.Expr:
    """The expression in `text`. With `names`, any symbol but those, `t` and `pi` is an error."""
    if len(text) > _MAX_LENGTH:
        raise EpibookError(f"An expression may have at most {_MAX_LENGTH:,} characters.")
    return _Parser(text, names).parse()


def as_text(rate: sp.Expr) -> str:
    """The rate as text that `parse` reads back."""

    def as_typed(call: sp.Expr) -> sp.Expr:
        function = function_of(call)
        return as_written(function.name, *function.arguments(call))

    for function in FUNCTIONS:
        if function.symbolic.__name__ != function.name:
            rate = rate.replace(lambda part, f=function: type(part) is f.symbolic, as_typed)
    return str(rate.xreplace({sp.E: as_written("exp", sp.Integer(1))}))


def differentiate(expression: sp.Expr, symbol: sp.Symbol) -> sp.Expr:
    """The derivative for real arguments: zero for a step, and from above at a corner."""
    if not expression.has(symbol):
        return sp.Integer(0)
    if expression.has(*SWITCHING):
        slope = piecewise_derivative(expression, symbol)
    else:
        slope = expression.diff(symbol)
    if any(power.exp.free_symbols for power in expression.atoms(sp.Pow)):
        slope = sp.powsimp(slope, deep=True, combine="exp")  # SymPy's I^p/I is 0/0 at I = 0
    return slope


def exact(value: float) -> sp.Rational:
    """The float as the exact decimal that was typed, so that 0.1 + 0.2 - 0.3 cancels."""
    return sp.Rational(repr(float(value)))


class _Parser:
    """Recursive descent, with the usual precedence: -x^2 is -(x^2), and 2^3^2 is 2^9."""

    def __init__(self, text: str, names: Collection[str] | None) -> None:
        self.text = text
        self.names = names
        self.tokens = list(_TOKEN.finditer(text.translate(_TYPESET_SIGNS)))
        self.position = 0
        self.depth = 0

    def parse(self) -> sp.Expr:
        expression = self._sum()
        if self.position < len(self.tokens):
            self._unexpected()
        return expression

    def _sum(self) -> sp.Expr:
        terms = [self._product()]
        while sign := self._accept("+", "-"):
            terms.append(self._product() if sign == "+" else -self._product())
        return self._checked(sp.Add(*terms))

    def _product(self) -> sp.Expr:
        factors = [self._signed()]
        while sign := self._accept("*", "/"):
            factors.append(self._signed() if sign == "*" else self._checked(1 / self._signed()))
        return self._checked(sp.Mul(*factors))

    def _signed(self) -> sp.Expr:
        self.depth += 1
        if self.depth > _MAX_DEPTH:
            self._fail(f"it is nested more than {_MAX_DEPTH} deep. Simplify it.")
        if sign := self._accept("+", "-"):
            value = self._signed() if sign == "+" else -self._signed()
        else:
            value = self._atom()
            if self._accept("^", "**"):
                value = self._power(value, self._signed())
        self.depth -= 1
        return value

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        # SymPy works powers of numbers out exactly, and 9^9^9 would not finish.
        if exponent.is_number and abs(exponent) > _MAX_EXPONENT:
            self._fail(f"an exponent is beyond {_MAX_EXPONENT}. Use exp(...) for such a power.")
        return self._checked(base**exponent)

    def _atom(self) -> sp.Expr:
        if self._accept("("):
            inner = self._sum()
            self._close_bracket()
            return inner
        token = self.tokens[self.position] if self.position < len(self.tokens) else None
        if token is None or token.lastgroup not in ("number", "name"):
            self._unexpected()
        self.position += 1
        if token.lastgroup == "number":
            if not math.isfinite(float(token[0])):
                self._fail(f"the number {token[0][:20]} is too large.")
            return exact(float(token[0]))
        return self._call(token[0]) if self._accept("(") else self._symbol(token[0])

    def _call(self, name: str) -> sp.Expr:
        if name not in BY_NAME:
            if name in (self.names or ()):
                self._fail(f"{name!r} is not a function. Write {name} alone, or {name}*(...).")
            self._fail(f"there is no function {name!r}. {suggest(name, BY_NAME)}")
        arguments = [self._sum()]
        while self._accept(","):
            arguments.append(self._sum())
        self._close_bracket()
        function = BY_NAME[name]
        if function.variadic != (len(arguments) > 1):
            self._fail(f"{name} takes {'two or more' if function.variadic else 'one argument'}.")
        return self._checked((function.constructor or function.symbolic)(*arguments))

    def _symbol(self, name: str) -> sp.Expr:
        if name == "pi" and name not in (self.names or ()):
            return sp.pi
        if self.names is not None and name != "t" and name not in self.names:
            remedy = (
                "Give it a value in the parameters, or write the total out, as in (S+I+R)."
                if name == "N"
                else suggest(name, self.names)
            )
            self._fail(f"{name!r} is neither a compartment nor a parameter. {remedy}")
        return sp.Symbol(name)

    def _checked(self, value: sp.Expr) -> sp.Expr:
        """Return the value, or refuse it if a number in it is not a finite, real float."""
        if value.has(sp.zoo, sp.nan, sp.I) or (value.is_number and not value.is_real):
            self._fail("it divides by zero, or takes a root or logarithm that is not real.")
        factor = value if value.is_number else value.as_coeff_Mul()[0]
        too_long = any(max(abs(n.p), n.q).bit_length() > 4000 for n in value.atoms(sp.Rational))
        if too_long or abs(factor.evalf(5)) > 1e308:
            self._fail("a number in it is too large or too small for floating point.")
        return value

    def _accept(self, *signs: str) -> str:
        if self.position < len(self.tokens) and self.tokens[self.position][0] in signs:
            self.position += 1
            return self.tokens[self.position - 1][0]
        return ""

    def _close_bracket(self) -> None:
        if not self._accept(")"):
            self._unexpected()

    def _unexpected(self) -> NoReturn:
        if self.position == len(self.tokens):
            self._fail("it ends too soon. Is a value or a closing bracket missing?")
        token = self.tokens[self.position]
        remedy = (
            "Write products with *, as in 2*x."
            if token.lastgroup in ("number", "name") or token[0] == "("
            else "Use numbers, names, functions, brackets and + - * / ^."
        )
        self._fail(f"{token[0]!r} at character {token.start() + 1} does not fit. {remedy}")

    def _fail(self, reason: str) -> NoReturn:
        shown = self.text if len(self.text) <= 100 else self.text[:100] + "…"
        raise EpibookError(f"Cannot read the expression {shown!r}: {reason}")
