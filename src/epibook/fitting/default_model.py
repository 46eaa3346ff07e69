"""The model that is fitted to reported cases by default, and what its series measure."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from epibook.errors import EpibookError, EpibookWarning
from epibook.fitting.default_dates import Reports, change_dates
from epibook.fitting.fit import fit
from epibook.model.declaration import Flow, Model

_ASSUMED_RECOVERY_RATE = 0.1  # per day
_MAX_INFECTIOUS_DAYS = 14.0
_MIN_DEATHS_PER_PERIOD = 25  # enough to estimate a death rate to within about 20%


def sird(cases: pd.DataFrame, population: float | None = None) -> Model:
    """An SIRD model of reported cases, with a first guess at its state on the first date.

    Without a population it has no S. Reported cases are usually too small a share of a country to
    deplete it, so that changes the estimates little.
    """
    first = cases.bfill().iloc[0].fillna(0)
    infected = max(first["confirmed"] - first["recovered"] - first["deaths"], 1)
    removal = [Flow("I", "R", "gamma*I"), Flow("I", "D", "mu*I")]
    rates = {"beta": 0.15, "gamma": _recovery_rate(cases), "mu": 0.002}
    initial = {"I": infected, "R": first["recovered"], "D": first["deaths"]}
    if population is None:
        flows = [Flow(None, "I", "beta*I", infection=True), *removal]
        return Model(flows, rates, initial, name="SIRD with no shortage of susceptibles")
    if not population > cases.max().max():
        raise EpibookError(
            f"A population of {population:,.10g} cannot have {cases.max().max():,.0f} cases. "
            "Give it in persons, not millions."
        )
    flows = [Flow("S", "I", "beta*S*I/N", infection=True), *removal]
    initial = {"S": population - sum(initial.values()), **initial}
    return Model(flows, {**rates, "N": population}, initial, name="SIRD")


def default_observables(model: Model, cases: pd.DataFrame) -> dict[str, str]:
    """The expression that each reported series measures, where the model has its compartments.

    Confirmed cases are I and all that follows it, deaths are D, and recoveries are R. A series
    that never changes is left out.
    """
    infected = {"I"} & set(model.compartments)
    susceptible = {flow.source for flow in model.flows if flow.infection} | {"S", None}
    for _ in model.compartments:
        onward = {flow.target for flow in model.flows if flow.source in infected}
        infected |= {name for name in onward - susceptible if name}
    observe = {"confirmed": "+".join(name for name in model.compartments if name in infected)}
    if "D" in model.compartments:  # otherwise R may well include the dead
        observe |= {"deaths": "D", "recovered": "R" if "R" in model.compartments else ""}
    return {name: text for name, text in observe.items() if text and cases[name].nunique() > 1}


def with_plausible_recovery(model: Model, remarks: list[str]) -> Model:
    """The model, with its infectious period capped at two weeks. A change is noted in `remarks`.

    Recoveries are reported late or never. A rate taken from them keeps cases infectious for weeks
    or years, so new cases cannot fall as fast as they did, and beta/gamma is far from R.
    """
    days = 1 / model.parameters["gamma"]
    if days <= _MAX_INFECTIOUS_DAYS:
        return model
    remarks.append(
        f"The reported recoveries imply {days:,.0f} days as a case. Reports of them lag, so gamma "
        f"is 1/{_MAX_INFECTIOUS_DAYS:g} a day instead."
    )
    return model.with_values({"gamma": 1 / _MAX_INFECTIOUS_DAYS})


def death_rate_changes(
    model: Model, reports: Reports, options: dict[str, Any], remarks: list[str]
) -> "pd.Index[Any]":
    """The dates at which mu should change: some of beta's if one mu fits poorly, or else none.

    The deaths per reported case vary with testing, with medical care and with who falls ill.
    """
    deaths = reports.totals["deaths"].ffill().fillna(0)
    dates, counted = [], deaths.iloc[0]
    for date in change_dates(reports.totals):
        so_far = deaths.loc[:date].iloc[-1]
        if min(so_far - counted, deaths.iloc[-1] - so_far) >= _MIN_DEATHS_PER_PERIOD:
            dates.append(date)
            counted = so_far
    if dates:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", EpibookWarning)  # the final fit gives its own
            quick: dict[str, Any] = options | {"level": None, "starts": 1}
            simple = fit(model, reports.data, **quick)
        if simple.goodness["poor"]["deaths"]:
            remarks.append("One death rate fitted the deaths poorly, so mu changes too.")
        else:
            dates = []
    return reports.to_data_index(pd.DatetimeIndex(dates))


def _recovery_rate(cases: pd.DataFrame) -> float:
    """Reported recoveries for each day spent as an active case, or else an assumed rate.

    Recoveries are reported late and in batches, which misleads a fit to them day by day.
    """
    known = cases.dropna(subset=["confirmed", "recovered"]).fillna(0)
    active = known["confirmed"] - known["recovered"] - known["deaths"]
    exposure = np.trapezoid(active, (known.index - cases.index[0]).days)
    recoveries = known["recovered"].diff().sum()
    return float(recoveries / exposure) if min(recoveries, exposure) > 0 else _ASSUMED_RECOVERY_RATE
