"""Seeded random rates, each as text and as SymPy makes it."""

import random

import sympy as sp

import epibook as eb
from epibook.model.expressions import parse

NAMES = ["S", "I", "R", "a", "b", "c_10", "c_2"]
SMOOTH = {"exp": sp.exp, "log": sp.log, "sqrt": sp.sqrt, "cos": sp.cos, "tanh": sp.tanh}


def random_rate(rng, depth):
    """A rate as text, and as SymPy makes it."""
    if depth == 0 or rng.random() < 0.15:
        text = rng.choice([*NAMES, *NAMES, "1", "2", "0.5", "0.3", "pi"])
        return text, sp.Symbol(text) if text in NAMES else sp.sympify(text, rational=True)
    kind = rng.choice("++++****-^fs")
    text, value = random_rate(rng, depth - 1)
    if kind in "+*":
        operands = [value]
        for _ in range(rng.randint(1, 3)):
            other, value = random_rate(rng, depth - 1)
            sign = rng.choice("+-" if kind == "+" else "**/")
            text += sign + other
            operands.append(-value if sign == "-" else 1 / value if sign == "/" else value)
        return f"({text})", (sp.Add if kind == "+" else sp.Mul)(*operands)
    if kind == "-":
        return f"(-{text})", -value
    if kind == "^":
        exponent = rng.choice(["2", "-1", "-2", "0.5", "a"])
        return f"({text}^{exponent})", value ** sp.sympify(exponent, rational=True)
    if kind == "f":
        name = rng.choice([*SMOOTH])
        return f"{name}({text})", SMOOTH[name](value)
    x, y = rng.sample(NAMES, 2)
    X, Y = sp.symbols([x, y])
    switch, called = rng.choice(
        [
            (f"step({x} - {y})", sp.Heaviside(X - Y, 1)),
            (f"abs(2*{x} - 2*{y})", sp.Abs(2 * X - 2 * Y)),
            (f"min({x}, {y}, 1, 2)", sp.Min(X, Y, 1)),
            (f"max(0, {x}*{y} - 1)", sp.Max(0, X * Y - 1)),
        ]
    )
    return f"({switch}*{text})", called * value


def random_rates(seed, count):
    rng = random.Random(seed)
    while count:
        text, value = random_rate(rng, rng.randint(1, 3))
        try:
            parse(text)
        except eb.EpibookError as error:
            assert "not real" in str(error)
            continue
        count -= 1
        yield text, value
