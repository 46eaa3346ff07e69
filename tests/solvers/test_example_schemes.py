"""The measurements of the schemes that `epibook.examples.schemes` offers."""

import math

import pytest
from example_models import DECAY
from pymittagleffler import mittag_leffler

import epibook as eb
from epibook.examples import schemes


@pytest.mark.parametrize("order", [0.1, 0.5, 0.8, 1])
def test_the_exact_solution_agrees_with_an_independent_library(order):
    expected = mittag_leffler(-(5.0**order), order, 1.0).real
    assert schemes.exact_decay(eb.Caputo(order), 5) == pytest.approx(expected, rel=1e-12)


def test_convergence_counts_the_work_and_leaves_out_diverged_runs():
    fast = DECAY.with_values({"k": 10})
    found = schemes.convergence(fast, 2, [4, 200, 400], math.exp(-20), method="rk4")
    assert found.evaluations.tolist() == [800, 1600]
    slow = schemes.convergence(DECAY, 2, [20, 40], math.exp(-2), method="rk4")
    assert slow.order == pytest.approx(4, abs=0.1)


@pytest.mark.parametrize("h", [0.01, 0.0001])
def test_the_lag_gain_decides_divergence_whatever_the_step(h):
    model = DECAY.with_values({"k": 2})
    derivatives = [eb.AtanganaBaleanu(order, normalization=1) for order in (0.4, 0.6)]
    assert schemes.lag_gain(model, derivatives) == pytest.approx([1.2, 0.8])
    options = {"method": "toufik-atangana", "strict": False}
    ends = [eb.solve(model, 1, h, derivative=each, **options).t[-1] for each in derivatives]
    assert ends[0] < ends[1] == 1
