"""Stability under fractional derivatives, with one order or an order for each compartment."""

import numpy as np
import pytest
from example_models import SIR, with_flows

import epibook as eb
from epibook import Flow
from epibook.analysis.equilibria.stability import _count_unstable_zeros


@pytest.mark.parametrize(
    ("derivative", "stable"),
    [
        pytest.param(None, False, marks=pytest.mark.exhaustive),
        (eb.Caputo(0.83), True),  # Matignon's bound is at 2·arg(λ)/π = 0.844
        pytest.param(eb.Caputo(0.86), False, marks=pytest.mark.exhaustive),
        pytest.param(eb.AtanganaBaleanu(0.86), True, marks=pytest.mark.exhaustive),
        (eb.AtanganaBaleanu(0.95), False),
        (eb.CaputoFabrizio(0.7), True),
        pytest.param(eb.CaputoFabrizio(0.85), False, marks=pytest.mark.exhaustive),
    ],
)
def test_fractional_stability_is_what_the_solver_finds(derivative, stable):
    spiral = eb.Model.from_equations({"x": "x/4 - y", "y": "x + y/4"}, {}, {"x": 1, "y": 0})
    assert eb.equilibria(spiral, derivative=derivative)[0].stable is stable
    run = eb.solve(spiral, 300, 0.02, derivative=derivative, strict=False)
    assert (np.hypot(*run.y[-1]) < 1) == stable


@pytest.mark.parametrize(
    "seed", [*range(6), *(pytest.param(k, marks=pytest.mark.exhaustive) for k in range(6, 30))]
)
def test_growing_modes_are_those_of_the_equivalent_system_of_one_order(seed):
    # A derivative of order k/10 is a chain of k derivatives of order 1/10.
    random = np.random.default_rng(seed)
    tenths, jacobian = random.integers(1, 11, 4), random.normal(size=(4, 4)) - np.eye(4) / 2
    chained, last = np.eye(tenths.sum(), k=1), np.cumsum(tenths) - 1
    chained[last] = 0
    chained[np.ix_(last, last + 1 - tenths)] = jacobian
    expected = (np.abs(np.angle(np.linalg.eigvals(chained))) < np.pi / 20).sum()
    assert _count_unstable_zeros(jacobian, tenths / 10) == expected


@pytest.mark.parametrize(("orders", "verdict"), [((0.8, 0.7), "unstable"), ((0.6, 0.5), "stable")])
def test_the_brusselator_with_two_orders(orders, verdict):
    equations = {"x": "1 - 4*x + x^2*z", "z": "3*x - x^2*z"}
    model = eb.Model.from_equations(equations, {}, {"x": 1.2, "z": 2.8})
    (found,) = eb.equilibria(model, derivative=eb.Caputo(dict(zip("xz", orders, strict=True))))
    assert found.stability == verdict


@pytest.mark.parametrize(
    ("model", "derivative", "message"),
    [
        (SIR, eb.Caputo({"S": 0.9, "I": 0.9, "r": 0.9}), "Did you mean 'R'"),
        (SIR, eb.Caputo({"S": 0.9, "I": 0.9}), "No order is given for R"),
        (with_flows(SIR, Flow("R", "S", "R")), eb.Caputo({"S": 1, "I": 0.8, "R": 1}), "one order"),
        (SIR, eb.CaputoFabrizio({"S": 1, "I": 0.8, "R": 1}), "only under Caputo's"),
    ],
)
def test_orders_that_cannot_be_judged_are_refused(model, derivative, message):
    with pytest.raises(eb.EpibookError, match=message):
        eb.equilibria(model, derivative=derivative)
