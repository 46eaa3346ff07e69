"""`sensitivity`, against indices that are known in closed form."""

import math
import sys
import warnings

import numpy as np
import pytest
from example_models import DECAY, SIR, single
from scipy import special, stats

import epibook as eb
from epibook import progress

pytestmark = pytest.mark.filterwarnings("error")

ABC = single("-y", 1, a=0, b=0, c=0)
UNIT = {"a": (0, 1), "b": (0, 1)}


def table(model, inputs, outcome, **options):
    return eb.sensitivity(model, inputs, outcome, **{"seed": 1} | options).to_frame()


def doubtful(model):
    warnings.warn("A doubt.", eb.EpibookWarning, stacklevel=1)
    return model.parameters["a"]


def assert_indices(found, column, expected, within):
    assert found[column].tolist() == pytest.approx(expected, abs=within)
    assert (found[f"{column}_low"] - 1e-12 <= expected).all()
    assert (expected <= found[f"{column}_high"] + 1e-12).all()


def test_the_sobol_indices_of_ishigamis_function():
    alone = [(1 + 0.1 * math.pi**4 / 5) ** 2 / 2, 49 / 8, 0]
    together = 0.01 * math.pi**8 * 8 / 225
    variance = sum(alone) + together
    ranges = dict.fromkeys("abc", (-math.pi, math.pi))
    with pytest.warns(eb.EpibookWarning, match="rises and falls with a, b, c"):
        found = table(ABC, ranges, "sin(a) + 7*sin(b)^2 + 0.1*c^4*sin(a)", samples=4096)
    assert_indices(found, "first_order", np.array(alone) / variance, 0.01)
    totals = np.array(alone) + together * np.array([1, 0, 1])
    assert_indices(found, "total_order", totals / variance, 0.01)
    assert abs(found.prcc["b"]) < 0.05  # which is why it warns
    assert not found.monotone.any()


def test_partial_rank_correlations_of_normal_inputs():
    """Normal variables with correlation r have the rank correlation (6/π)·asin(r/2)."""
    weights = np.array([1, -2, 0.5])
    ranked = np.eye(4)
    ranked[3, :3] = ranked[:3, 3] = 6 / np.pi * np.arcsin(weights / np.linalg.norm(weights) / 2)
    inverse = np.linalg.inv(ranked)
    expected = -inverse[3, :3] / np.sqrt(inverse[3, 3] * np.diag(inverse)[:3])
    found = table(ABC, dict.fromkeys("abc", stats.norm()), "a - 2*b + c/2")
    assert_indices(found, "prcc", expected, 0.02)
    assert_indices(found, "first_order", weights**2 / 5.25, 0.01)
    assert found.monotone.all()


def test_an_input_without_effect_gets_nothing():
    found = table(ABC, UNIT, "1e200*exp(-a)", samples=64)
    assert found.prcc.tolist() == pytest.approx([-1, 0], abs=1e-6)
    assert found.loc["b", ["first_order", "total_order"]].tolist() == [0, 0]


def test_r0_needs_no_run_and_is_the_same_however_it_is_asked_for():
    ranges = {"beta": (0.2, 0.5), "gamma": (0.05, 0.2)}
    result = eb.sensitivity(SIR, ranges, "R0", samples=20, seed=3)
    assert result.runs == 32 * 4
    assert result.outcomes == pytest.approx(result.inputs["beta"] / result.inputs["gamma"])
    other = eb.sensitivity(SIR, ranges, lambda m: eb.r0(m), samples=32, seed=3)
    assert other.to_frame().equals(result.to_frame())


@pytest.mark.slow
def test_initial_values_and_the_order_as_inputs():
    inputs = {"y": (1, 2), "order": (0.5, 1), "k": stats.lognorm(0.2)}
    result = eb.sensitivity(
        DECAY, inputs, lambda run: run["y"][-1], 3, derivative=eb.Caputo(1), samples=16, seed=1
    )
    start, order, k = result.inputs.values()
    terms = np.arange(150)[:, None]
    series = ((-k * 3**order) ** terms * special.rgamma(order * terms + 1)).sum(axis=0)
    assert result.outcomes == pytest.approx(start * series, rel=1e-6)
    assert np.sign(result.to_frame().prcc).tolist() == [1, -1, -1]


def test_failures_are_refused_or_else_the_rest_is_judged_alone():
    def outcome(model):
        a, b = model.parameters["a"], model.parameters["b"]
        return math.nan if a > 0.75 else [][0] if a > 0.5 else a + b

    with pytest.raises(eb.EpibookError, match=r"128 of 256 runs failed.*strict=False"):
        eb.sensitivity(ABC, UNIT, outcome, samples=64, seed=1)
    with pytest.warns(eb.EpibookWarning, match=r"2,048 of 4,096 runs failed.* with a = 0\.[5-9]"):
        result = eb.sensitivity(ABC, UNIT, outcome, seed=1, strict=False)
    assert (result.failed, np.isnan(result.outcomes).sum()) == (2048, 1024)
    assert_indices(result.to_frame(), "total_order", [0.2, 0.8], 0.03)


@pytest.mark.slow
def test_runs_that_diverge_or_cannot_start_are_failures():
    with pytest.warns(eb.EpibookWarning, match="of 192 runs failed"):
        result = eb.sensitivity(
            single("y^2", 1),
            {"y": (0, 1.2)},
            lambda run: run["y"][-1] ** 0.1,
            1,
            samples=64,
            seed=1,
            strict=False,
        )
    assert (np.isnan(result.outcomes) == (result.inputs["y"] > 1)).all()
    with pytest.warns(eb.EpibookWarning, match="failed.*'I' starts at -"):
        table(SIR, {"I": (-0.01, 0.1)}, lambda run: run["R"][-1], t_end=9, samples=32, strict=False)


@pytest.mark.slow
def test_a_conserved_total_has_no_indices():
    with pytest.warns(eb.EpibookWarning, match="is 1 in every draw"):
        found = table(SIR, {"beta": (0.2, 1)}, lambda r: r["S+I+R"][-1], t_end=99, samples=16)
    assert found.drop(columns="monotone").isna().all(axis=None)


@pytest.mark.parametrize(
    ("model", "inputs", "outcome", "message"),
    [
        (ABC, UNIT, "1/a^2 + b", "Three runs hold"),
        (SIR, {"beta": stats.norm(0.3, 0.2)}, "beta", "negative in 6"),
        (ABC, UNIT, doubtful, "256 runs came with a warning"),
    ],
)
def test_each_warning_is_kept_in_the_notes(model, inputs, outcome, message):
    with pytest.warns(eb.EpibookWarning) as caught:
        result = eb.sensitivity(model, inputs, outcome, samples=64, seed=1)
    assert [str(each.message) for each in caught] == list(result.notes)
    assert message in result.notes[0]


def test_a_variance_that_a_few_runs_hold_gives_no_sobol_indices():
    with pytest.warns(eb.EpibookWarning, match="cannot be estimated"):
        found = table(ABC, UNIT, "1/a + b")  # its variance is infinite
    assert found.filter(like="order").isna().all(axis=None)
    assert np.sign(found.prcc).tolist() == [-1, 1]


@pytest.mark.slow
def test_a_parameter_called_order_moves_with_the_derivative():
    model = eb.Model([eb.Flow("A", "B", "k^order*A")], {"k": 2, "order": 1}, {"A": 1, "B": 0})
    options = {"derivative": eb.Caputo(0.5), "samples": 16, "seed": 1}
    result = eb.sensitivity(model, {"order": (0.5, 1)}, lambda run: run["A"][-1], 1, **options)
    order, terms = result.inputs["order"], np.arange(150)[:, None]
    series = ((-(2**order)) ** terms * special.rgamma(order * terms + 1)).sum(axis=0)
    assert result.outcomes == pytest.approx(series, rel=1e-6)
    fixed = eb.sensitivity(model, {"k": (1, 4)}, "k^order", **options)
    assert fixed.outcomes == pytest.approx(fixed.inputs["k"] ** 0.5)
    with pytest.raises(eb.EpibookError, match=r"\(0, 1\]"):
        eb.sensitivity(model, {"order": (0.5, 2)}, "k^order", **options)


def test_the_result_keeps_its_seed():
    first = eb.sensitivity(ABC, UNIT, "a + b", samples=16)
    assert table(ABC, UNIT, "a + b", samples=16, seed=first.seed).equals(first.to_frame())
    assert not table(ABC, UNIT, "a + b", samples=16).equals(first.to_frame())


def test_long_work_shows_progress(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    table(ABC, UNIT, lambda model: model.parameters["a"], samples=16)
    assert capsys.readouterr().err.startswith("\rSensitivity: 0% after")


@pytest.mark.parametrize(
    ("inputs", "outcome", "options", "message"),
    [
        ({}, "R0", {}, "by name"),
        ({"bta": (0, 1)}, "R0", {}, "Did you mean 'beta'"),
        ({"beta": (1, 1)}, "R0", {}, "lower value to a higher"),
        ({"beta": [1, 2, 3]}, "R0", {}, "must be a pair"),
        ({"beta": stats.gamma}, "R0", {}, "its own values"),
        ({"order": (0.5, 1)}, "R0", {}, "give a derivative"),
        ({"order": (0.5, 1.5)}, "R0", {"derivative": eb.Caputo(1)}, r"\(0, 1\]"),
        ({"beta": (0, 1)}, "I", {}, "only parameters"),
        ({"beta": (0, 1)}, 3, {}, "The outcome must be"),
        ({"beta": (0, 1)}, lambda run: run["I"].max(), {}, "Give t_end"),
        ({"beta": (0, 1)}, lambda model: [1, 2], {}, "gave 2 values"),
        ({"beta": (0, 1)}, lambda model: None, {}, "gave None"),
        ({"beta": (0, 1)}, lambda model: 1 / 0, {}, "65 of 65 runs failed.*ZeroDivisionError"),
        ({"beta": (0, 1)}, "R0", {"samples": 500_000}, "beyond the limit"),
        ({"beta": (0, 1)}, "R0", {"level": 95}, "between 0 and 1"),
    ],
)
def test_refusals(inputs, outcome, options, message):
    with pytest.raises(eb.EpibookError, match=message):
        eb.sensitivity(SIR, inputs, outcome, **options)
