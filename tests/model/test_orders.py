"""A parameter that is named after the order takes the derivative's value."""

import pytest
from scipy.special import erfcx  # erfcx(x) is the Mittag-Leffler function of order 1/2 at −x

import epibook as eb


def decay(name="order", value=1):
    return eb.Model([eb.Flow("A", "B", f"k^{name}*A")], {"k": 4, name: value}, {"A": 1, "B": 0})


@pytest.mark.parametrize(
    ("name", "orders"),
    [("order", 0.5), ("order_A", 0.5), ("order_A", {"A": 0.5, "B": 0.9})],
)
def test_solve_gives_it_the_derivatives_order(name, orders):
    run = eb.solve(decay(name), 1, derivative=eb.Caputo(orders))
    assert run.parameters[name] == 0.5
    assert run["A"][-1] == pytest.approx(erfcx(2), rel=1e-8)


@pytest.mark.parametrize(("name", "orders"), [("order", 0.9), ("order_A", {"A": 0.9, "B": 1})])
def test_a_sweep_moves_both(name, orders):
    (run,) = eb.sweep(decay(name), {name: [0.5]}, 1, derivative=eb.Caputo(orders))
    assert run.derivative.order_of("A") == run.parameters[name] == 0.5
    assert run["A"][-1] == pytest.approx(erfcx(2), rel=1e-8)


def test_without_a_derivative_it_is_an_ordinary_parameter():
    assert eb.solve(decay(value=2), 0.1).parameters["order"] == 2


@pytest.mark.parametrize(
    ("model", "orders", "given", "message"),
    [
        (decay(), 0.5, {"order": 0.7}, "cannot be 0.7"),
        (decay(value=2), 0.5, None, "rename the parameter"),
        (decay(), {"A": 0.5, "B": 1}, None, r"k\^order_A"),
    ],
)
def test_a_second_meaning_is_refused(model, orders, given, message):
    with pytest.raises(eb.EpibookError, match=message):
        eb.solve(model, 1, derivative=eb.Caputo(orders), parameters=given)
