"""An order for each compartment."""

import pickle

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from example_models import DECAY, SIR
from pymittagleffler import mittag_leffler

import epibook as eb
from epibook.cli import main

ORDERS = {"S": 0.9, "I": 0.8, "R": 1}


def test_the_brusselator_reaches_its_reference_values():
    equations = {"x": "1 - 4*x + x^2*z", "z": "3*x - x^2*z"}
    model = eb.Model.from_equations(equations, initial={"x": 1.2, "z": 2.8})
    run = eb.solve(model, 100, derivative=eb.Caputo({"z": 0.7, "x": 0.8}))
    np.testing.assert_allclose(run.y[-1], [1.706502, 1.940414], atol=3e-6)


@pytest.mark.parametrize(
    ("kind", "method"),
    [
        *[(eb.Caputo, method) for method in ("adaptive", "trapezoid", "pece")],
        *[(eb.AtanganaBaleanu, method) for method in ("adaptive", "trapezoid", "toufik-atangana")],
        *[(eb.CaputoFabrizio, method) for method in ("adaptive", "trapezoid")],
    ],
)
def test_compartments_that_do_not_meet_go_as_they_would_alone(kind, method):
    model = eb.Model.from_equations({x: f"-{x}" for x in ORDERS}, initial=dict.fromkeys(ORDERS, 1))
    run = eb.solve(model, 3, 0.05, derivative=kind(ORDERS), method=method)
    for name, order in ORDERS.items():
        alone = eb.solve(DECAY, 3, 0.05, derivative=kind(order), method=method)
        np.testing.assert_allclose(run[name], alone["y"], rtol=1e-10)


@pytest.mark.parametrize("fastest", [0.3, 1e4], ids=["not stiff", "stiff"])
def test_a_large_model_with_unequal_orders(fastest):
    orders, rates = np.linspace(0.3, 1, 12), np.geomspace(fastest, 0.01, 12)
    names = [f"y{k}" for k in range(12)]
    model = eb.Model.from_equations(
        {name: f"-k_{name}*{name}" for name in names},
        {f"k_{name}": rate for name, rate in zip(names, rates, strict=True)},
        dict.fromkeys(names, 1),
    )
    run = eb.solve(model, 50, 5, derivative=eb.Caputo(dict(zip(names, orders, strict=True))))
    for name, order, rate in zip(names, orders, rates, strict=True):
        exact = mittag_leffler(-rate * run.t**order, order, 1.0).real
        np.testing.assert_allclose(run[name], exact, rtol=1e-10)


def test_unequal_orders_do_not_conserve_the_total():
    run = eb.solve(SIR, 100, 0.1, derivative=eb.Caputo(ORDERS))
    fine = eb.solve(SIR, 100, 0.005, derivative=eb.Caputo(ORDERS), method="trapezoid")
    np.testing.assert_allclose(run.y, fine.y[::20], atol=1e-5)
    assert run["S + I + R"][-1] > 1.2


def test_equal_orders_by_name_are_one_order():
    same = eb.Caputo(pd.Series(0.7, index=list("SIR")))
    runs = [eb.solve(SIR, 9, 1, derivative=d, method="nsfd") for d in (same, eb.Caputo(0.7))]
    np.testing.assert_array_equal(runs[0].y, runs[1].y)
    assert {pickle.loads(pickle.dumps(same))} == {same}


@pytest.mark.parametrize(
    ("orders", "method", "message"),
    [
        ({"S": 0.9, "I": 0.8}, None, "No order is given for R"),
        ({**ORDERS, "i": 1}, None, "'i', which is not a compartment. Did you mean 'I'"),
        ({**ORDERS, "I": 1.5}, None, r"order of 'I' must lie in \(0, 1\]"),
        ({}, None, "each compartment's order"),
        (ORDERS, "nsfd", "needs one order.*conserves totals"),
        (ORDERS, "memoryless-euler", "needs one order"),
    ],
)
def test_what_cannot_be_done_is_refused(orders, method, message):
    with pytest.raises(eb.EpibookError, match=message):
        eb.solve(SIR, 1, derivative=eb.Caputo(orders), method=method)


@pytest.mark.parametrize(
    ("table", "flags", "orders", "options"),
    [
        ("order = {S = 0.9, I = 0.8}\nrtol = 1e-6", "", {"S": 0.9, "I": 0.8}, {"rtol": 1e-6}),
        ("", "--order I=0.5,S=1", {"S": 1, "I": 0.5}, {}),
        ("order = 0.7\nmethod = 'pece'", "--rtol 1e-3", 0.7, {"rtol": 1e-3}),
        ("order = 0.7\nrtol = 1e-6", "--method nsfd", 0.7, {"method": "nsfd"}),
    ],
)
@pytest.mark.slow
def test_model_files_and_the_command_line_have_them(
    tmp_path, monkeypatch, table, flags, orders, options
):
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *args, **kwargs: None)
    path = tmp_path / "m.toml"
    path.write_text(
        "parameters = {N = 10}\ninitial = {S = 'N - 1', I = 1}\n"
        f"flows = [{{from = 'S', to = 'I', rate = 'S*I/N'}}]\n[solve]\nt_end = 5\n{table}"
    )
    words = ["simulate", str(path), "--out", str(tmp_path), "-p", "N", "20", *flags.split()]
    assert CliRunner().invoke(main, words, catch_exceptions=False).exit_code == 0
    model = eb.read_model(path).with_values({"N": 20})
    run = eb.solve(model, 5, derivative=eb.Caputo(orders), **options)
    np.testing.assert_allclose(pd.read_csv(tmp_path / "m.csv")[["S", "I"]], run.y, rtol=1e-9)
    assert run.y[0].tolist() == [19, 1]
