"""Sound fits that a heading, or a level valley in the loss, could make look doubtful."""

import numpy as np
import pandas as pd
import pytest

import epibook as eb
from epibook.fitting.estimation import search

GROWTH = eb.Model([eb.Flow(None, "I", "r*I")], {"r": 0.2}, {"I": 100})


@pytest.mark.parametrize("heading", ["cum_new_cases", "total_new_cases"])
def test_a_heading_with_words_of_both_kinds(heading):
    model = eb.Model([eb.Flow("I", "R", "r*I")], {"r": 0.2}, {"I": 1e6, "R": 0})
    totals = 1e6 * (1 - np.exp(-0.3 * np.arange(11)))
    counts = totals[1:] if heading.startswith("cum") else np.diff(totals)
    data = pd.DataFrame({heading: counts.round()}, range(1, 11))
    result = eb.fit(model, data, observe={heading: "R"}, vary=["r"], starts=1, level=None)
    assert result.estimates["r"] == pytest.approx(0.3, rel=1e-3)


def test_a_search_that_creeps_along_a_level_valley_has_settled():
    flows = [eb.Flow("S", "I", "beta*S*I"), eb.Flow("I", "R", "gamma*I")]
    model = eb.Model(flows, {"beta": 8e-10, "gamma": 0.42}, {"S": 1.4e9, "I": 1, "R": 0})
    data = pd.DataFrame({"I": np.exp(0.7 * np.arange(12)).round()})
    vary = {"beta": (0, 0.1), "gamma": (0, 0.5)}
    assert not eb.fit(model, data, vary=vary, loss="squares", starts=1, level=None).warnings


def test_a_search_that_is_cut_short_has_not(monkeypatch):
    monkeypatch.setattr(search, "_MAX_ITERATIONS", 4)
    data = pd.DataFrame({"I": 100 * np.exp(0.5 * np.arange(12))})
    with pytest.warns(eb.EpibookWarning) as caught:
        eb.fit(GROWTH, data, vary=["r"], loss="squares", starts=1, level=None)
    assert any("before it settled" in str(warning.message) for warning in caught)
