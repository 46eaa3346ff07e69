import warnings

import numpy as np
import pandas as pd
import pytest
from fitting.outbreaks import TRUE, overdispersed
from scipy.optimize import minimize
from scipy.stats import poisson

import epibook as eb
from epibook.examples.boarding_school import outbreak

pytestmark = pytest.mark.filterwarnings("error")

SIR = eb.Model(
    [eb.Flow("S", "I", "beta*S*I/N", infection=True), eb.Flow("I", "R", "gamma*I")],
    {"beta": 1, "gamma": 0.5, "N": 763},
    {"S": 762, "I": 1, "R": 0},
)
TOWN = SIR.with_values({"N": 1e5}, {"S": 1e5, "I": 20})


def school(data=None, **options):
    options = {"observe": {"in_bed": "I"}, "vary": ["beta", "gamma"], "starts": 2, **options}
    return eb.fit(SIR, outbreak() if data is None else data, **options)


def town(derivative=None, **parameters):
    run = eb.solve(TOWN, 80, 0.01, derivative=derivative, parameters=TRUE | parameters)
    return run.to_frame().iloc[::100].assign(total=lambda state: state["I"] + state["R"])


def reported_total(rng, truth):
    new = overdispersed(rng, truth["total"].diff().iloc[1:], 0.1)
    return pd.DataFrame({"total": np.cumsum([20, *new])}, truth.index)


def test_plain_least_squares_on_the_boarding_school():
    result = school(loss="squares")
    assert result.estimates == pytest.approx({"beta": 1.6692, "gamma": 0.4435}, abs=1e-4)
    assert result.model.parameters["beta"] == result.estimates["beta"]
    assert "beta" in str(result) and "1.6692" in str(result)


def test_the_poisson_loss_finds_the_maximum_likelihood():
    def negative_log_likelihood(rates):
        run = eb.solve(SIR, 14, 1, parameters=dict(zip(TRUE, rates, strict=True)))
        return -poisson.logpmf(outbreak()["in_bed"], run["I"][1:]).sum()

    direct = minimize(negative_log_likelihood, [1.7, 0.5], method="Nelder-Mead")
    assert list(school(loss="poisson").estimates.values()) == pytest.approx(direct.x, abs=2e-4)


@pytest.mark.parametrize("loss", ["negative-binomial", "poisson", "squares"])
@pytest.mark.parametrize("unit", [1, 1e-9])
@pytest.mark.slow
def test_exact_data_gives_exact_values_in_any_unit(loss, unit):
    model = TOWN.with_values({"N": 1e5 * unit}, {"S": 1e5 * unit, "I": unit})
    result = eb.fit(model, town()[["I", "R"]] * unit, vary=["beta", "gamma", "I"], loss=loss)
    assert result.estimates == pytest.approx(TRUE | {"I": 20 * unit}, rel=1e-4)


@pytest.mark.parametrize("kind", [eb.Caputo, eb.AtanganaBaleanu])
def test_a_known_order_is_recovered_from_noisy_counts(kind):
    counts = town(kind(0.8), beta=0.5)[["I", "R"]].iloc[1:]
    counts[:] = overdispersed(np.random.default_rng(1), counts, 0.005)
    result = eb.fit(TOWN, counts, vary=["beta", "gamma", "order"], derivative=kind(1), starts=3)
    assert result.estimates == pytest.approx({"beta": 0.5, "gamma": 0.1, "order": 0.8}, rel=0.04)
    assert result.derivative == kind(result.estimates["order"])


def test_a_parameter_called_order_follows_the_derivative():
    decay = eb.Model.from_equations({"y": "-k^order*y"}, {"k": 0.2, "order": 0.7}, {"y": 100})
    data = eb.solve(decay, 20, 0.005, derivative=eb.Caputo(0.7)).to_frame().iloc[::200]
    guess = decay.with_values({"k": 1, "order": 1})
    result = eb.fit(guess, data, vary=["k", "order"], derivative=eb.Caputo(0.9), starts=1)
    assert result.estimates == pytest.approx({"k": 0.2, "order": 0.7}, rel=2e-3)


def test_a_rate_changes_at_a_date_and_missing_rows_are_skipped():
    before = eb.solve(TOWN, 30, 1, parameters=TRUE).to_frame()
    after = eb.solve(TOWN, 30, 1, parameters=TRUE | {"beta": 0.05}, initial=dict(before.iloc[-1]))
    state = pd.concat([before, after.to_frame().iloc[1:]])
    total = (state["I"] + state["R"]).set_axis(pd.date_range("2020-03-01", periods=61))
    data = total.rename("total").iloc[:50].copy()
    data.iloc[[0, 7, 8]] = np.nan
    result = eb.fit(
        TOWN.with_values(TRUE),
        data.iloc[::-1],
        observe={"total": "I+R"},
        vary={"beta": (0, 5)},
        changes={"beta": ["2020-03-31"]},
    )
    assert result.estimates == pytest.approx({"beta": 0.3, "beta_2": 0.05}, rel=3e-3)
    assert result.predict("2020-04-30").iloc[0, 0] == pytest.approx(total.iloc[-1], rel=1e-3)
    assert "beta_2 (from 2020-03-31)" in str(result)
    assert "total: 46 increments" in str(result)


def test_only_a_running_total_is_fitted_by_increments_and_it_keeps_its_offset():
    early = town().iloc[:30].assign(total=lambda state: state["total"] + 500)
    result = eb.fit(TOWN, early, observe={"I": "I", "total": "I+R"}, vary=list(TRUE), starts=2)
    assert "I: 30 values" in str(result) and "total: 29 increments" in str(result)
    np.testing.assert_allclose(result.predict()["total"], early["total"], rtol=1e-5)


def test_a_total_that_is_later_corrected_is_left_out():
    data = town()
    data.iloc[20, -1] *= 3
    with pytest.warns(eb.EpibookWarning, match="total falls at t = 21, so the 1 total"):
        result = eb.fit(TOWN, data, observe={"total": "I+R"}, vary=list(TRUE), starts=3)
    assert result.estimates == pytest.approx(TRUE, rel=1e-4)


@pytest.mark.parametrize(
    ("options", "runs", "least", "most"),
    [
        ({}, 15, 13, 15),
        pytest.param({}, 100, 92, 99, marks=pytest.mark.exhaustive),
        pytest.param(
            {"loss": "squares", "increments": False}, 100, 5, 30, marks=pytest.mark.exhaustive
        ),
    ],
)
@pytest.mark.slow
def test_how_often_the_intervals_cover_the_truth(options, runs, least, most):
    warnings.simplefilter("ignore", eb.EpibookWarning)
    rng, truth, model = np.random.default_rng(0), town(), TOWN.with_values(TRUE)
    options = {"observe": {"total": "I+R"}, "vary": list(TRUE), "starts": 1, "h": 0.5, **options}
    fits = (eb.fit(model, reported_total(rng, truth), **options) for _ in range(runs))
    hits = sum(low < TRUE["beta"] < high for low, high in (f.intervals["beta"] for f in fits))
    assert least <= hits <= most


def test_intervals_can_be_left_out():
    result = school(level=None)
    assert (result.intervals, list(result.to_frame())) == ({}, ["estimate"])


def test_more_starts_escape_a_local_minimum_and_a_seed_repeats():
    wave = eb.Model.from_equations({"y": "cos(w*t)"}, {"w": 3}, {"y": 5})
    data = pd.DataFrame({"t": range(12), "y": 5 + np.sin(0.7 * np.arange(12)) / 0.7})

    def estimate(**options):
        return eb.fit(wave, data, vary={"w": (0.1, 3.1)}, loss="squares", **options).estimates["w"]

    assert estimate(starts=1) > 2
    assert estimate(seed=3) == estimate(seed=3) == pytest.approx(0.7)


def test_a_stiff_model_gets_a_stable_method():
    chain = eb.Model(
        [eb.Flow("A", "B", "k*A"), eb.Flow("B", "C", "1e4*B")], {"k": 1}, {"A": 100, "B": 0, "C": 0}
    )
    data = eb.solve(chain, 10, 1, parameters={"k": 0.3}).to_frame()[["A"]]
    assert eb.fit(chain, data, vary=["k"], starts=1).estimates["k"] == pytest.approx(0.3, rel=1e-4)


def test_values_that_enter_only_as_a_ratio_are_not_identified():
    with pytest.warns(eb.EpibookWarning, match="cannot identify beta, N:"):
        result = school(vary={"beta": (0, 5), "gamma": (0, 5), "N": (100, 5000)})
    assert result.intervals["N"] == (100, 5000)
    assert result.intervals["gamma"] == pytest.approx(school().intervals["gamma"], rel=0.1)


def test_two_separate_minima_that_fit_alike_are_not_identified():
    flows = [eb.Flow("A", "B", "a*A"), eb.Flow("B", "C", "b*B")]
    chain = eb.Model(flows, {"a": 0.2, "b": 1}, {"A": 1000, "B": 0, "C": 0})
    data = eb.solve(chain, 20, 1).to_frame()[["C"]].round()
    with pytest.warns(eb.EpibookWarning, match="cannot identify a, b"):
        eb.fit(chain, data, vary={"a": (0.05, 3), "b": (0.05, 3)})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"vary": ["beta", "R"]}, "cannot identify R"),
        ({"vary": {"beta": (0, 1.5), "gamma": None}}, "beta is at its bound, 1.5"),
        ({"vary": [*TRUE, "order"], "derivative": eb.Caputo(0.9)}, "no sign of memory"),
        ({"data": outbreak() * 0, "loss": "squares"}, "0 throughout"),
        ({"h": 0.5, "method": "euler"}, "depends on the step"),
    ],
)
@pytest.mark.slow
def test_warnings_are_given_and_kept(options, message):
    with pytest.warns(eb.EpibookWarning) as caught:
        result = school(**options)
    assert message in " ".join(result.warnings)
    assert tuple(str(warning.message) for warning in caught) == result.warnings


def test_fitting_the_levels_of_a_running_total_is_warned_against():
    data = reported_total(np.random.default_rng(0), town())
    with pytest.warns(eb.EpibookWarning, match="fit its increments"):
        eb.fit(TOWN, data, observe={"total": "I+R"}, vary=list(TRUE), increments=False)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"vary": ["bta"]}, "Did you mean 'beta'"),
        ({"vary": []}, "Say what to estimate"),
        ({"vary": {"beta": 2}}, "must be a pair"),
        ({"vary": {"beta": (2, 1)}}, "low below high"),
        ({"vary": {"I": (-1, 1)}}, "must lie from 0"),
        ({"vary": ["order"]}, "give a fractional derivative"),
        ({"vary": {"order": (0.5, 2)}, "derivative": eb.Caputo(1)}, "from 0 to 1"),
        ({"observe": {"in_bd": "I"}}, "Did you mean 'in_bed'"),
        ({"observe": {"in_bed": "I+D"}}, "'D' is neither"),
        ({"observe": None}, "Say what each column"),
        ({"observe": {"in_bed": "log(-I)"}}, "could not be solved"),
        ({"loss": "poison"}, "Did you mean 'poisson'"),
        ({"changes": {"beta": [20]}}, "not inside the data"),
        ({"changes": {"beta": ["2020-03-01"]}}, "Dates were mixed"),
        ({"changes": {"N": [5]}}, "must also be among"),
        ({"increments": ["deaths"]}, "not observed"),
        ({"origin": 3}, "before the model starts"),
        ({"starts": 0}, "1 or more"),
        ({"level": 95}, "between 0 and 1"),
        ({"data": [1, 2]}, "pandas DataFrame"),
        ({"data": outbreak().iloc[:2]}, "cannot settle"),
        ({"data": outbreak() * np.nan}, "too few values"),
        ({"data": outbreak() - 5}, "negative value"),
        ({"data": outbreak().assign(in_bed="many")}, "must hold numbers"),
        ({"data": pd.concat([outbreak()] * 2)}, "twice"),
        ({"data": outbreak().iloc[:1].set_axis(["01/02/2020"])}, "Cannot read"),
    ],
)
def test_a_bad_request_names_its_fault(options, message):
    with pytest.raises(eb.EpibookError, match=message):
        school(**options)
