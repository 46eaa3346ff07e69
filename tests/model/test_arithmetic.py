"""The quick arithmetic and derivatives, against the same expressions made by SymPy alone."""

import pickle
import random

import pytest
import sympy as sp

import epibook as eb
from epibook.model.expressions import differentiate, parse

NAMES = ["S", "I", "R", "a", "b", "c_10", "c_2"]
SMOOTH = {"exp": sp.exp, "log": sp.log, "sqrt": sp.sqrt, "cos": sp.cos, "tanh": sp.tanh}
SEEDS = [0, *(pytest.param(seed, marks=pytest.mark.exhaustive) for seed in range(1, 8))]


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


def sympy_derivative(expression, x):
    slope = expression.replace(sp.Abs, lambda u: u * (2 * sp.Heaviside(u, 1) - 1)).diff(x)
    slope = slope.replace(sp.DiracDelta, lambda *_: sp.Integer(0))
    slope = slope.replace(sp.Heaviside, lambda u, *_: sp.Heaviside(u, 1))
    if any(power.exp.free_symbols for power in expression.atoms(sp.Pow)):
        return sp.powsimp(slope, deep=True, combine="exp")
    return slope


@pytest.mark.parametrize("seed", SEEDS)
def test_rates_are_those_of_sympy(seed):
    for text, value in random_rates(seed, 150):
        assert parse(text) == value, text
        assert sp.srepr(parse(text)) == sp.srepr(value), text


@pytest.mark.parametrize("seed", SEEDS)
def test_equations_and_jacobians_are_those_of_sympy(seed):
    rng, rates = random.Random(seed), [*random_rates(100 + seed, 24)]
    for start in range(0, len(rates), 6):
        flows = [(*rng.sample([*"SIR", None], 2), *rate) for rate in rates[start : start + 6]]
        model = eb.Model(
            [eb.Flow(*flow[:3]) for flow in flows],
            dict.fromkeys(NAMES[3:], 1),
            dict.fromkeys("SIR", 1),
        )
        for row, x in enumerate("SIR"):
            gain, loss = (sp.Add(*[f[3] for f in flows if f[end] == x]) for end in (1, 0))
            assert model.equations[x] == gain - loss
            for column, y in enumerate(sp.symbols("S I R")):
                expected = sympy_derivative(gain - loss, y)
                assert model.jacobian()[row, column] == expected
                assert differentiate(gain - loss, y) == expected


def test_a_pickled_structure_leaves_its_hash_behind():
    structure = eb.Model.from_equations({"y": "-abs(y)"}, initial={"y": 1}).structure
    hash(structure)
    copy = pickle.loads(pickle.dumps(structure))
    assert "_hash" not in vars(copy)
    assert copy == structure
