"""`fit`: estimating a model's parameters, initial values and order from data."""

import numbers
import warnings
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from epibook.errors import EpibookError, EpibookWarning
from epibook.fitting.estimation.goodness import complaint, goodness
from epibook.fitting.estimation.losses import loss_for
from epibook.fitting.estimation.scales import rescaled
from epibook.fitting.estimation.search import Search
from epibook.fitting.inference.curves import Curves
from epibook.fitting.inference.intervals import Uncertainty
from epibook.fitting.problem.changes import Changes, read_changes
from epibook.fitting.problem.counters import Counters
from epibook.fitting.problem.observations import Series, as_frame, expressions_of, observed_series
from epibook.fitting.problem.simulation import Simulation, usual_step, with_values
from epibook.fitting.problem.timeline import timeline_of
from epibook.fitting.problem.unknowns import read_unknowns
from epibook.fitting.result import Fit
from epibook.model.declaration import Model, require_model
from epibook.model.derivatives import Derivative, integral_forms
from epibook.model.values import finite, positive
from epibook.solvers.methods import choose_method

STEP_MATTERS = "The fit depends on the step"


def fit(
    model: Model,
    data: "pd.DataFrame | pd.Series[Any]",
    *,
    vary: Mapping[str, tuple[float | None, float | None] | None] | Collection[str],
    observe: Mapping[str, str] | None = None,
    derivative: Derivative | None = None,
    loss: str = "negative-binomial",
    increments: bool | Collection[str] | None = None,
    counts: Literal["daily", "cumulative"] | Mapping[str, str] | None = None,
    changes: Mapping[str, Any] | None = None,
    origin: Any = None,
    starts: int = 8,
    seed: int = 0,
    level: float | None = 0.95,
    h: float | None = None,
    method: str | None = None,
) -> Fit:
    """Estimate the values at which a model comes closest to the data.

    :param data: A table indexed by date or by time. Missing values are skipped.
    :param vary: The parameters, compartments (their initial values) and `"order"` to estimate,
        each with its bounds. A plain list of names keeps them at 0 or more. If the derivative has
        an order for each compartment, those are called `order_S`, `order_I` and so on.
    :param observe: The expression that each column measures, as in `{"confirmed": "I+R+D"}`.
        `S->I` counts those who pass along that flow. By default, the columns that are named
        after compartments.
    :param derivative: A fractional derivative. If the order varies, this gives its first guess.
        A parameter of the model that is called `order` is kept equal to it.
    :param loss: `"negative-binomial"` or `"poisson"` for counts, or `"squares"`.
    :param increments: Whether to fit the changes between rows, for all columns or for those
        listed. By default, for running totals: columns that seldom fall, of an expression that
        no flow lowers.
    :param counts: For all columns or for each by name: `"daily"` if a row counts what is new
        since the row before, or `"cumulative"`. By default, a heading such as `new_cases` tells.
    :param changes: The dates or times at which a varied parameter takes a new value, as in
        `{"beta": ["2020-04-01"]}`. The later values are called `beta_2`, `beta_3` and so on.
    :param origin: When the model has its initial state: by default the first date, or time 0.
    :param starts: How many searches to make. One starts from the model's own values.
    :param seed: Fixes the other starts, so that a fit can be repeated.
    :param level: The confidence level of the intervals. None saves the time of finding them,
        and of checking what the data can identify.
    :param h: The solver's step. By default it is shortened until it no longer matters.
    :param method: The solver's scheme: by default `rk4`, or `trapezoid` if fractional. With no
        `h`, it is `adaptive` where that is quicker than a step that is short enough.
    """
    _check_options(starts, seed, level)
    integral_forms(derivative, require_model(model).compartments)  # checks the orders' names
    frame = as_frame(data)
    observe = expressions_of(observe, frame, model)
    timeline = timeline_of(frame.index, origin)
    notes: list[str] = []
    counters = Counters(model)
    series = observed_series(frame, timeline, observe, counters, increments, counts, notes)
    steps = read_changes(changes, model, timeline, max(one.times[-1] for one in series))
    _check_flows_can_be_counted(derivative, counters)
    notes += _rescaled_totals(series, steps, counters)
    series = [replace(one, expression=steps.rewrite(one.expression)) for one in series]
    changing = steps.apply(model, {})
    unknowns = read_unknowns(vary, changing, derivative, steps)
    losses = [loss_for(loss, one) for one in series]
    if (count := sum(len(one.observed) for one in losses)) <= len(unknowns.names):
        raise EpibookError(
            f"{count} observation(s) cannot settle {len(unknowns.names)} unknown(s) and the "
            "scatter too. Give more data, or vary fewer values."
        )

    step = usual_step(series) if h is None else positive(h, "The step h")
    solved = steps.apply(model, counters.rates) if counters.rates else changing
    simulation = Simulation(solved, derivative, choose_method(derivative, method), step)
    if method is None and h is None:
        simulation = simulation.quickest(step, max(one.times[-1] for one in series))
    search = Search(simulation, series, losses, unknowns)
    with np.errstate(all="ignore"):  # wild trial values overflow, and are then passed over
        search = search if method else _with_quickest_method(search)
        first, *others = search.explore(starts, seed)
        if far := rescaled(search, first, steps):
            search = far if method else _with_quickest_method(replace(far, simulation=simulation))
            first, *others = search.explore(starts, seed)
        best = search.polish(first.x)
        if h is None:
            best = search.refine(best, may_change_method=method is None)
        if search.step_error(best.x) > 1:
            notes.append(f"{STEP_MATTERS}, {search.simulation.h:g}. Give a smaller h.")
        if not best.converged:
            notes.append("The search ended before it settled. Narrow the bounds, or vary less.")
        means = search.sound_means(best.x)
        verdicts = list(map(goodness, search.losses, means))
        poor = {
            one.name: complaint(one, mean, verdict.missed, timeline)
            for one, mean, verdict in zip(series, means, verdicts, strict=True)
            if verdict.missed
        }
        notes += poor.values()
        uncertainty = None if level is None else Uncertainty(search, best.x, level)
        if uncertainty:
            notes += uncertainty.doubts(others, poor)
    for note in notes:
        warnings.warn(note, EpibookWarning, stacklevel=2)
    estimates = search.unknowns.values(best.x)
    fitted_model, fitted_derivative = with_values(changing, derivative, estimates)
    return Fit(
        estimates=estimates,
        intervals=uncertainty.intervals() if uncertainty else {},
        level=level,
        warnings=tuple(notes),
        model=fitted_model,
        derivative=fitted_derivative,
        _curves=Curves(search, best.x, uncertainty, model, derivative, steps),
        _goodness=verdicts,
        _timeline=timeline,
        _index=frame.index,
    )


def _with_quickest_method(search: Search) -> Search:
    if search.simulation.derivative:
        return search
    guess = search.unknowns.guess
    quick = replace(search, simulation=replace(search.simulation, method="rk4"))
    return quick if quick.means(guess) or not search.means(guess) else search  # else it is stiff


def _check_flows_can_be_counted(derivative: Derivative | None, counters: Counters) -> None:
    if counters.rates and derivative and isinstance(derivative.order, Mapping):
        raise EpibookError(
            "With an order for each compartment, what a flow takes from one is not what it brings "
            "to the next, so it has no one count. Observe a total of compartments, such as I+R."
        )


def _rescaled_totals(series: list[Series], changes: Changes, counters: Counters) -> Iterator[str]:
    for one in series:
        names = {symbol.name for symbol in counters.parse(one.expression).free_symbols}
        if one.since is not None and (changed := sorted(names & changes.pieces.keys())):
            yield (
                f"A change of {changed[0]} rescales all of {one.name} so far, as if on one "
                f"day. Observe {changed[0]} times a flow's rate, as in {changed[0]}*beta*S*I/N, "
                "and say whether the counts are 'daily' or 'cumulative'."
            )


def _check_options(starts: object, seed: object, level: float | None) -> None:
    for name, value, least in (("starts", starts, 1), ("seed", seed, 0)):
        if not isinstance(value, numbers.Integral) or int(value) < least:
            raise EpibookError(f"{name} must be a whole number, {least} or more, not {value!r}.")
    if level is not None and not 0 < finite(level, "The level") < 1:
        raise EpibookError(f"The level must lie between 0 and 1, such as 0.95, not {level!r}.")
