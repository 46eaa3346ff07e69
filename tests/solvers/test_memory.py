"""The fast history against direct sums with the textbook weights, and against pycaputo."""

import math
from functools import cache

import mpmath
import numpy as np
import pytest
from example_models import SIR, exhaustive
from pycaputo.controller import make_fixed_controller
from pycaputo.derivatives import CaputoDerivative
from pycaputo.events import StepCompleted
from pycaputo.fode.caputo import PECE
from pycaputo.stepping import evolve
from scipy.optimize import fsolve

import epibook as eb

ORDERS = [0.5, *exhaustive(0.05, 0.2, 0.8, 0.95, 0.999999, 1.0)]
STEPS, H = 1500, 0.02
START = np.array([0.99, 0.01, 0.0])


def sir(y):
    return np.array([-0.3 * y[0] * y[1], 0.3 * y[0] * y[1] - 0.1 * y[1], 0.1 * y[1]])


@cache
def weights(order):
    """The textbook weights by lag, in 40 digits, since in 16 they cancel."""
    with mpmath.workdps(40):
        a = mpmath.mpf(order)
        p = [mpmath.mpf(m) ** a for m in range(STEPS + 3)]
        q = [m * power for m, power in enumerate(p)]
        formulas = {
            "rectangle": lambda m: p[m + 1] - p[m],
            "inner": lambda m: q[m + 2] - 2 * q[m + 1] + q[m],
            "first": lambda m: q[m] - (m - a) * p[m + 1],
            "a": lambda m: p[m + 1] * (m + 2 + a) - p[m] * (m + 2 + 2 * a),
            "b": lambda m: q[m + 1] - p[m] * (m + 1 + a),
        }
        return {
            name: np.array([float(f(m)) for m in range(STEPS + 1)]) for name, f in formulas.items()
        }


def direct(method, a, local=0.0, memory=1.0):
    w, scale = weights(a), memory * H**a / math.gamma(a + 2)
    y, f = np.tile(START, (STEPS + 1, 1)), np.zeros((STEPS + 1, 3))
    if method == "trapezoid":
        y[0] = fsolve(lambda x: START + local * sir(x) - x, START, xtol=1e-12)
    for n in range(STEPS):
        f[n] = sir(y[n])
        known = START + scale * (w["first"][n] * f[0] + w["inner"][:n][::-1] @ f[1 : n + 1])
        if method == "pece":
            guess = START + scale * (a + 1) * w["rectangle"][n::-1] @ f[: n + 1]
            y[n + 1] = known + scale * sir(guess)
        elif method == "trapezoid":
            y[n + 1] = y[n]
            for _ in range(40):
                y[n + 1] = known + (local + scale) * sir(y[n + 1])
        else:
            earlier = np.vstack([f[0], f[:n]])
            history = w["a"][n::-1] @ f[: n + 1] - w["b"][n::-1] @ earlier
            y[n + 1] = START + local * f[n] + scale * history
    return y[1:]


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize(
    ("kind", "method"),
    [
        (eb.Caputo, "pece"),
        (eb.Caputo, "trapezoid"),
        (eb.AtanganaBaleanu, "trapezoid"),
        (eb.AtanganaBaleanu, "toufik-atangana"),
    ],
)
@pytest.mark.slow
def test_the_fast_history_agrees_with_the_direct_sum(kind, method, order):
    b = 1 - order + order / math.gamma(order)
    form = {} if kind is eb.Caputo else {"local": (1 - order) / b, "memory": order / b}
    run = eb.solve(SIR, STEPS * H, H, derivative=kind(order), method=method)
    np.testing.assert_allclose(run.y[1:], direct(method, order, **form), rtol=1e-10, atol=0)


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.slow
def test_a_million_steps_lose_no_accuracy(order):
    # The scheme is exact for f = 1 + t, so the only error is the history's.
    ramp = eb.Model.from_equations({"y": "1 + t"}, initial={"y": 0})
    run = eb.solve(ramp, 100, 1e-4, derivative=eb.Caputo(order))
    exact = run.t**order / math.gamma(order + 1) + run.t ** (order + 1) / math.gamma(order + 2)
    np.testing.assert_allclose(run["y"], exact, rtol=1e-11)


@pytest.mark.parametrize("order", [0.8, *exhaustive(0.3)])
def test_pece_agrees_with_pycaputo(order):
    method = PECE(
        ds=(CaputoDerivative(order),) * 3,
        control=make_fixed_controller(0.05, tstart=0.0, tfinal=40.0),
        source=lambda t, y: sir(y),
        y0=(START,),
        corrector_iterations=1,
    )
    theirs = [e.y for e in evolve(method, dtinit=0.05) if isinstance(e, StepCompleted)]
    ours = eb.solve(SIR, 40, 0.05, derivative=eb.Caputo(order), method="pece").y
    np.testing.assert_allclose(ours, theirs[: len(ours)], rtol=0, atol=1e-9)
