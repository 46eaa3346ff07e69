"""The quick arithmetic and derivatives, against the same expressions made by SymPy alone."""

import pickle
import random

import pytest
import sympy as sp
from random_rates import NAMES, random_rates

import epibook as eb
from epibook.model.expressions import differentiate, parse

SEEDS = [0, *(pytest.param(seed, marks=pytest.mark.exhaustive) for seed in range(1, 8))]


def sympy_derivative(expression, x):
    slope = expression.replace(sp.Abs, lambda u: u * (2 * sp.Heaviside(u, 1) - 1)).diff(x)
    slope = slope.replace(sp.DiracDelta, lambda *_: sp.Integer(0))
    slope = slope.replace(sp.Heaviside, lambda u, *_: sp.Heaviside(u, 1))
    if any(power.exp.free_symbols for power in expression.atoms(sp.Pow)):
        return sp.powsimp(slope, deep=True, combine="exp")
    return slope


@pytest.mark.parametrize("seed", SEEDS)
def test_rates_are_those_of_sympy(seed):
    for text, value in random_rates(seed, 80):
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
