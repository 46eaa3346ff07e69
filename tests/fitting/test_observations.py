"""Telling what a column holds, and fitting counts of new cases."""

import numpy as np
import pandas as pd
import pytest
from fitting.outbreaks import TOWN, TRUE, new_cases

import epibook as eb

pytestmark = pytest.mark.filterwarnings("error")

GUESS = TOWN.with_values({"beta": 0.5, "gamma": 0.2})


def fit(column, expression="I+R", name="new_cases", model=GUESS, **options):
    options = {"vary": list(TRUE), "starts": 1, "level": None, **options}
    return eb.fit(model, column.rename(name), observe={name: expression}, **options)


@pytest.mark.parametrize("expression", ["I+R", "N - S", "S->I", "S → I", "beta*S*I/N"])
@pytest.mark.parametrize("every", [1, 7])
def test_new_counts_are_the_rise_of_a_total_or_the_sum_of_a_flow(expression, every):
    counts = new_cases(every=every)
    result = fit(counts, expression)
    assert result.estimates == pytest.approx(TRUE, rel=1e-5)
    assert result.model.compartments == TOWN.compartments
    np.testing.assert_allclose(result.predict()["new_cases"], counts, rtol=1e-4)
    later = result.predict([0, 84])["new_cases"]
    assert np.isnan(later[0])
    assert later[84] == pytest.approx(new_cases(84, every)[84], rel=1e-4)


def test_a_flow_is_counted_where_no_total_only_grows():
    flows = [*TOWN.flows, eb.Flow("R", "S", "0.05*R")]
    counted = [*flows, eb.Flow(None, "C", "beta*S*I/N")]
    total = eb.solve(eb.Model(counted, TOWN.parameters, {**TOWN.initial, "C": 0}), 80, 1)["C"]
    sirs = eb.Model(flows, GUESS.parameters, TOWN.initial)
    for counts in (pd.Series(total), pd.Series(total).diff()):
        assert fit(counts, "S->I", "ill", sirs).estimates == pytest.approx(TRUE, rel=1e-5)
    with pytest.raises(eb.EpibookError, match="neither a total"):
        fit(counts, "I+R", "ill", sirs, counts="daily")


@pytest.mark.slow
def test_a_fractional_flow_counts_what_its_source_loses():
    derivative = eb.Caputo(0.8)
    counts = -eb.solve(TOWN, 80, 0.02, derivative=derivative).to_frame()["S"].iloc[::50].diff()
    result = fit(counts, "S->I", derivative=derivative)
    assert result.estimates == pytest.approx(TRUE, rel=2e-3)


def test_a_blank_or_a_missing_row_does_not_lengthen_the_next_count():
    blank = new_cases().mask(new_cases().index == 30)
    assert fit(blank).estimates == pytest.approx(TRUE, rel=1e-5)
    with pytest.warns(eb.EpibookWarning, match="no row for some time before t = 31"):
        assert fit(blank.dropna()).estimates == pytest.approx(TRUE, rel=1e-5)


def test_a_reported_share_may_change_in_a_rate_and_not_in_a_total():
    model = eb.Model(TOWN.flows, {**TOWN.parameters, "rho": 1}, TOWN.initial)
    counts = new_cases() * np.where(new_cases().index > 30, 0.5, 0.2)
    options = {"model": model, "vary": ["rho"], "changes": {"rho": [30]}}
    result = fit(counts, "rho*beta*S*I/N", **options)
    assert result.estimates == pytest.approx({"rho": 0.2, "rho_2": 0.5}, rel=5e-3)
    with pytest.warns(eb.EpibookWarning):
        assert "rescales all" in fit(counts, "rho*(I+R)", **options).warnings[0]


def test_a_heading_alone_does_not_make_new_counts_of_a_level_or_a_total():
    run = eb.solve(TOWN, 80, 1).to_frame()
    numeric = eb.Model([TOWN.flows[0], eb.Flow("I", "R", "0.1*I")], TOWN.parameters, TOWN.initial)
    assert "81 values" in str(fit(run["I"], "I", "daily_ill", numeric, vary=["beta"]))
    with pytest.warns(eb.EpibookWarning, match="despite its heading"):
        assert "80 increments" in str(fit(run["I"] + run["R"], name="New York"))


@pytest.mark.parametrize("heading", ["cum_new_cases", "total_new_cases"])
def test_a_heading_with_words_of_both_kinds(heading):
    model = eb.Model([eb.Flow("I", "R", "r*I")], {"r": 0.2}, {"I": 1e6, "R": 0})
    totals = 1e6 * (1 - np.exp(-0.3 * np.arange(11)))
    counts = totals[1:] if heading.startswith("cum") else np.diff(totals)
    data = pd.DataFrame({heading: counts.round()}, range(1, 11))
    result = eb.fit(model, data, observe={heading: "R"}, vary=["r"], starts=1, level=None)
    assert result.estimates["r"] == pytest.approx(0.3, rel=1e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"expression": "S->R"}, "no flow S->R"),
        ({"counts": "weekly"}, "'daily' or 'cumulative'"),
        ({"counts": {"old": "daily"}}, "not observed"),
        ({"counts": "daily", "increments": False}, "Choose one"),
        ({"expression": "S->I", "derivative": eb.Caputo({"S": 1, "I": 0.9, "R": 1})}, "one count"),
    ],
)
def test_a_bad_request_names_its_fault(options, message):
    with pytest.raises(eb.EpibookError, match=message):
        fit(new_cases(), **options)
