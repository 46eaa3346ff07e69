import numpy as np
import pandas as pd
import pytest

import epibook as eb
from epibook.examples import forecasts

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def cases():
    """A made-up outbreak with Caputo's memory, from a week before its first row."""
    run = eb.solve(
        forecasts.SIR,
        77,
        0.5,
        derivative=eb.Caputo(0.6),
        parameters={"beta": 0.5, "order": 0.6},
        initial={"I": 500},
    )
    totals = run["I+R"][14::2].round()
    return pd.DataFrame({"confirmed": totals}, pd.date_range("2020-03-01", periods=len(totals)))


def test_the_right_model_wins_and_held_out_weeks_do_not_leak(cases):
    rows = forecasts.backtest(cases, [7], 2, 0.1)
    held_out = rows[rows["held_out"]]
    misses = forecasts.typical_miss(held_out)
    assert misses["Caputo"] < 1.01 < 1.05 < min(misses["Naive"], misses["Classical"])
    last_week = cases["confirmed"].iloc[49] - cases["confirmed"].iloc[42]
    assert held_out.query("method == 'Naive'")["predicted"].tolist() == [last_week] * 2

    spoilt = cases.copy()
    spoilt.iloc[50:] *= 10
    again = forecasts.backtest(spoilt, [7], 2, 0.1)
    np.testing.assert_array_equal(again["predicted"], rows["predicted"])


def test_too_high_and_too_low_count_alike():
    rows = pd.DataFrame({"method": "x", "reported": 99, "predicted": [199, 49]})
    assert forecasts.typical_miss(rows)["x"] == pytest.approx(2)


def test_weeks_beyond_the_data_are_refused(cases):
    with pytest.raises(eb.EpibookError, match="do not cover"):
        forecasts.backtest(cases, [9], 2, 0.1)


def test_a_fit_for_which_a_day_is_too_long_a_step_is_finished_with_less():
    values = {"parameters": {"beta": 0.9, "order": 0.7}, "initial": {"I": 1}}
    run = eb.solve(forecasts.SIR, 28, 1, derivative=eb.Caputo(0.7), method="adaptive", **values)
    past = pd.DataFrame({"confirmed": run["I+R"][7:]}, pd.date_range("2020-03-01", periods=22))
    found = forecasts.fit_variants(past, 0.1)["Caputo"].estimates
    assert (found["beta"], found["order"]) == pytest.approx((0.9, 0.7), rel=0.01)
