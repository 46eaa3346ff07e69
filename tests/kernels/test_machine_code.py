"""A model's equations and their Jacobian, as machine code and as Python."""

import ctypes
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import sympy as sp

import epibook as eb
from epibook.kernels.generated import Equations
from epibook.kernels.machine_code import MachineCode
from epibook.model.functions import BY_NAME

SIGNATURE = ctypes.CFUNCTYPE(None, ctypes.c_double, *[ctypes.c_void_p] * 3)
CALLS = [f"{name}(u*v, v/2, t)" if f.variadic else f"{name}(u*v)" for name, f in BY_NAME.items()]
ARITHMETIC = ["u^k", "k^u", "u^v", "u^7/v^2", "u/(u + v)/(t + v)", "u^-1.5", "pi", "v", "k*t", "0"]


def structure_of(rate):
    return eb.Model.from_equations({"u": rate, "v": "-k*v"}, {"k": 1}, {"u": 1, "v": 1}).structure


def evaluate(rate, u, v, jacobian=False):
    """The rate, or its derivatives by u and v, at t = 0.3 and k = 1.3. Both forms must agree."""
    structure = structure_of(rate)
    equations = Equations(structure, structure.equations[:1], tally=True, jacobian=jacobian)
    y, p = np.array([u, v], float), np.array([1.3, 0.0])
    compiled, interpreted = np.full((2, 1 + jacobian), 99.0)
    code = MachineCode(equations.lower())
    SIGNATURE(code.address)(0.3, y.ctypes.data, p.ctypes.data, compiled.ctypes.data)
    with np.errstate(all="ignore"):
        equations(0.3, y, p, interpreted)
    assert p.tolist() == [1.3, 2]
    np.testing.assert_allclose(compiled, interpreted, rtol=1e-14)
    return compiled


@pytest.mark.parametrize("rate", CALLS + ARITHMETIC)
def test_values_and_derivatives_match_sympy(rate):
    expression = structure_of(rate).equations[0]
    for u, v in [(0.2, 0.9), (0.7, 1.1)]:
        point = {sp.Symbol(name): x for name, x in zip("uvkt", (u, v, 1.3, 0.3), strict=True)}

        def at(symbol, shift, point=point):
            moved = {s: sp.Float(x, 40) + int(s == symbol) * shift for s, x in point.items()}
            return expression.xreplace(moved).evalf(40)

        h = sp.Rational(1, 10**15)
        slopes = [float((at(s, h) - at(s, -h)) / (2 * h)) for s in sp.symbols("u v")]
        assert evaluate(rate, u, v) == pytest.approx([float(at(None, 0))], rel=1e-14)
        assert evaluate(rate, u, v, jacobian=True) == pytest.approx(slopes, rel=1e-13)


@pytest.mark.parametrize(
    ("rate", "u", "value", "slopes"),
    [
        ("step(u - 1)*(u - 1)^1.3*v", 0, 0, [0, 0]),
        ("sqrt(max(u, 0))", -1, 0, [0, 0]),
        ("min(u, 5)/v", 0, 0, [0.5, 0]),
        ("min(exp(u), v)", 1000, 2, [0, 1]),
        ("u^k", 0, 0, [0, 0]),
        ("u^v", 0, 0, [0, 0]),
        ("abs(u)", 0, 0, [1, 0]),
    ],
)
def test_corners_and_closed_gates(rate, u, value, slopes):
    assert evaluate(rate, u, 2) == [value]
    assert evaluate(rate, u, 2, jacobian=True).tolist() == slopes


def test_at_a_tie_only_one_argument_of_max_has_a_slope():
    assert sorted(evaluate("max(u, v)", 2, 2, jacobian=True)) == [0, 1]


@pytest.mark.parametrize("rate", ["min(u, v)", "max(u, v)"])
def test_an_extremum_of_nan_is_nan(rate):
    assert np.isnan([evaluate(rate, np.nan, 1), evaluate(rate, 1, np.nan)]).all()


def test_threads_compile_and_free_code_at_once():
    with ThreadPoolExecutor(4) as pool:
        results = [*pool.map(lambda k: evaluate(f"{k}*u + v", 1, 1)[0], range(24))]
    assert results == [*range(1, 25)]


def test_the_code_is_freed_with_its_equations():
    structure = structure_of("u*v")
    code = MachineCode(Equations(structure, structure.equations).lower())
    engine = weakref.ref(code._engine)
    del code
    assert engine() is None
