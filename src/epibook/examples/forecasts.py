"""Forecasting held-out weeks of reported cases, with and without a fractional order."""

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from epibook.errors import EpibookError, EpibookWarning
from epibook.fitting.first_wave import takeoff
from epibook.fitting.fit import STEP_MATTERS, fit
from epibook.fitting.result import Fit
from epibook.model.declaration import Flow, Model
from epibook.model.derivatives import AtanganaBaleanu, Caputo

NAIVE, CLASSICAL, CHANGING = "Naive", "Classical", "Classical, β changes"
FRACTIONAL = {"Caputo": Caputo, "Atangana–Baleanu": AtanganaBaleanu}
ORDERS = (0.1, 1.0)
BETAS = (0.01, 5.0)
_STARTS = 2
_WEEK = pd.Timedelta(weeks=1)

# Raised to the order, beta and gamma are per day in every variant, so one gamma suits them all.
SIR = Model(
    [
        Flow("S", "I", "beta^order*S*I/(S+I+R)", infection=True),
        Flow("I", "R", "gamma^order*I"),
    ],
    parameters={"beta": 0.2, "gamma": 0.1, "order": 1},
    initial={"S": 1e6, "I": 100, "R": 0},
)


def rivals(past: pd.DataFrame, gamma: float, method: str | None = None) -> dict[str, Fit]:
    """The classical SIR model, and three variants that each have one more unknown."""
    total = past["confirmed"].max()
    bounds = {"beta": BETAS, "S": (total / 2, 2e9), "I": (0.1, total)}

    def fitted(model: Model, more: dict[str, tuple[float, float]], **options: Any) -> Fit:
        options = {"starts": _STARTS, "h": 1, "method": method} | options
        with warnings.catch_warnings():
            # A forecast is judged by what happened next, whatever the doubts about its fit.
            warnings.simplefilter("ignore", EpibookWarning)
            return fit(
                model,
                past,
                observe={"confirmed": "I+R"},
                vary=bounds | more,
                increments=True,
                origin=past.index[0] - _WEEK,  # keeps a fractional model's abrupt start out of it
                level=None,
                **options,
            )

    classical = fitted(SIR.with_values({"gamma": gamma}, {"S": 10 * total}), {})
    # Each variant contains the classical model, and has that fit as one of its starts.
    fits = {CLASSICAL: classical}
    for name, derivative in FRACTIONAL.items():
        found = fitted(classical.model, {"order": ORDERS}, derivative=derivative(1))
        if any(note.startswith(STEP_MATTERS) for note in found.warnings):
            # Steps of a day are enough to search with, but here not to finish with.
            again = {"derivative": found.derivative, "starts": 1, "h": None}
            found = fitted(found.model, {"order": ORDERS}, **again)
        fits[name] = found
    # A fixed step feels the change a little early, and a forecast magnifies that.
    change = {"beta": [past.index[-1] - 3 * _WEEK]}
    fits[CHANGING] = fitted(classical.model, {}, changes=change, method="adaptive")
    return fits


def backtest(
    cases: pd.DataFrame,
    weeks_fitted: Iterable[int],
    weeks_ahead: int,
    gamma: float,
    method: str | None = None,
) -> pd.DataFrame:
    """Weekly new cases, as reported and as each method gives them from each cut-off date.

    A cut-off is some weeks after the 100th case. The methods see nothing later than it.
    `method` is the solver's, as for `fit`.
    """
    first = takeoff(cases)
    tables = []
    for weeks in sorted(set(weeks_fitted)):
        ends = pd.date_range(first, periods=weeks + weeks_ahead + 1, freq=_WEEK)
        reported = cases["confirmed"].reindex(ends).diff().iloc[1:]
        if reported.isna().any():
            raise EpibookError(
                f"The counts do not cover every week from {first:%Y-%m-%d} to {ends[-1]:%Y-%m-%d}."
                " Choose fewer weeks, or another country."
            )
        cut_off = ends[weeks]
        held_out = reported.index > cut_off
        common = pd.DataFrame({"cut_off": cut_off, "held_out": held_out, "reported": reported})
        naive = np.where(held_out, reported[cut_off], np.nan)
        tables.append(common.assign(method=NAIVE, predicted=naive))
        for name, result in rivals(cases.loc[first:cut_off], gamma, method).items():
            predicted = result.predict(ends)["confirmed"].diff().iloc[1:]
            found = {key: result.estimates.get(key, np.nan) for key in ("beta", "order")}
            tables.append(common.assign(method=name, predicted=predicted, **found))
    table = pd.concat(tables).rename_axis("week_ending").reset_index()
    return table.assign(country=cases.attrs.get("country"))


def typical_miss(rows: pd.DataFrame, by: str | list[str] = "method") -> "pd.Series[float]":
    """The geometric mean of the factor between predicted and reported: 1 is perfect.

    One case is added to each, so that a week with none has a finite score.
    """
    counts = rows[["predicted", "reported"]].clip(lower=0) + 1
    misses = (counts["predicted"] / counts["reported"]).apply(np.log).abs()
    return rows.assign(miss=misses).groupby(by, sort=False)["miss"].mean().apply(np.exp)
