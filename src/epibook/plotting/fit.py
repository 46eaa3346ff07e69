"""The picture that `Fit.plot()` makes, on an ordinary matplotlib figure."""

import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from epibook.fitting.inference.curves import Fitted
from epibook.fitting.inference.reproduction import marks_infections
from epibook.fitting.problem.observations import Series
from epibook.fitting.summary import title
from epibook.plotting.palette import BLUE, FAINT, GREEN, GREY, INK, VERMILION

if TYPE_CHECKING:
    from epibook.fitting.result import Fit

_WIDTH, _INCHES_A_UNIT = 9.0, 1.05
_CURVE, _RESIDUALS, _REPRODUCTION = 2.4, 1.0, 1.8  # heights
_POINTS_IN_ALL = 300  # of the reproduction number


def plot_fit(fit: "Fit", figure: Figure | None = None) -> Figure:
    """Panels one above another, on one axis of time. A figure that is given keeps its size."""
    series = fit._curves.search.series
    heights = [_CURVE, _RESIDUALS] * len(series) + [_REPRODUCTION] * marks_infections(fit.model)
    if figure is None:
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=size_for(fit), layout="constrained")
    panels = list(figure.subplots(len(heights), sharex=True, height_ratios=heights))
    for n, fitted in enumerate(fit._curves.fitted()):
        _draw_series(panels[2 * n], fit, series[n], fitted)
        _draw_residuals(panels[2 * n + 1], fit, series[n], fitted)
        if (missed := fit._goodness[n].missed) is not None:
            ends = fit._timeline.moments(series[n].times[missed][[0, -1]])
            for axes, label in zip(panels[2 * n :], ("Poor fit", None), strict=False):
                axes.axvspan(*ends, color=VERMILION, alpha=0.15, linewidth=0, label=label)
    if len(heights) % 2:
        _draw_reproduction(panels[-1], fit)
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
        for moment in fit._timeline.moments(np.array(fit._curves.changes.moments())):
            axes.axvline(moment, color=FAINT, linewidth=1, zorder=0)
        if axes.get_legend_handles_labels()[0]:
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    if isinstance(fit._timeline.origin, pd.Timestamp):
        locator: Any = AutoDateLocator()  # type: ignore[no-untyped-call]
        panels[-1].xaxis.set_major_locator(locator)
        panels[-1].xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    panels[-1].set_xlabel("Date" if isinstance(fit._timeline.origin, pd.Timestamp) else "Time")
    figure.suptitle(textwrap.fill(title(fit), 90), parse_math=False)
    figure.align_ylabels(panels)
    return figure


def size_for(fit: "Fit") -> tuple[float, float]:
    units = (_CURVE + _RESIDUALS) * len(fit._goodness) + _REPRODUCTION * marks_infections(fit.model)
    return _WIDTH, 0.8 + _INCHES_A_UNIT * units


def _draw_series(axes: Axes, fit: "Fit", series: Series, fitted: Fitted) -> None:
    when = fit._timeline.moments(series.times)
    # A count that covers a longer time than usual is drawn at its average, or it would be a spike.
    share = 1 if series.since is None else series.period / (series.times - series.since)
    size = 4 if len(when) < 60 else 2.2
    axes.plot(when, share * series.observed, "o", color=INK, ms=size, label="Reported", zorder=3)
    axes.plot(when, share * fitted.mean.values, color=BLUE, label="Fitted")
    low, high = axes.get_ylim()
    if fit.level and fitted.mean.band and fitted.reports:
        for band, what, alpha in (
            (fitted.mean.band, "curve", 0.3),
            (fitted.reports, "reports", 0.1),
        ):
            label = f"{100 * fit.level:g}% band of the {what}"
            _shade(axes, when, share * np.array(band), (low, high), BLUE, alpha, label)
        top = np.max(share * fitted.reports[1], initial=high, where=np.isfinite(fitted.reports[1]))
        axes.set_ylim(low, min(top, high + (high - low) / 3))
    label = "Value"
    if series.since is not None and isinstance(fit._timeline.origin, pd.Timestamp):
        label = "New in a day" if series.period == 1 else f"New in {series.period:g} days"
    elif series.since is not None:
        label = f"New in a time of {series.period:g}"
    axes.set_ylabel(label)
    axes.set_title(str(series.name), loc="left", parse_math=False, weight="bold", size="medium")
    axes.ticklabel_format(axis="y", useOffset=False)


def _draw_residuals(axes: Axes, fit: "Fit", series: Series, fitted: Fitted) -> None:
    when = fit._timeline.moments(series.times)
    axes.axhline(0, color=GREY, linewidth=0.8)
    axes.vlines(when, 0, fitted.residuals, color=INK, linewidth=2 if len(when) < 60 else 1)
    reach = 1.1 * np.abs(fitted.residuals).max(initial=2)
    axes.set(ylabel="Residual\n(standardised)", ylim=(-reach, reach))


def _draw_reproduction(axes: Axes, fit: "Fit") -> None:
    curves = fit._curves
    shares = np.linspace(0, 1, max(_POINTS_IN_ALL // len(curves.periods), 2))
    times, effective = curves.effective(shares)
    when, basic = fit._timeline.moments(times), np.repeat(curves.basic.values, len(shares))
    axes.plot(when, effective.values, color=GREEN, label="Effective")
    if np.isfinite(basic).any() and not np.allclose(basic, effective.values, rtol=1e-3):
        axes.plot(when, basic, color=INK, linestyle="--", linewidth=1, label="R₀ of the period")
    axes.axhline(1, color=GREY, linestyle=":", label="1")
    high = 1.3 * np.nanmax([1, *effective.values, *basic])
    if fit.level and effective.band:
        label = f"{100 * fit.level:g}% band"
        _shade(axes, when, np.array(effective.band), (0, high), GREEN, 0.25, label)
    if np.isnan(effective.values).all():
        axes.set_title("The model has no reproduction number at these values", size="medium")
    axes.set(ylabel="Reproduction\nnumber", ylim=(0, high))


def _shade(
    axes: Axes,
    when: "pd.Index[Any]",
    band: np.ndarray,
    view: tuple[float, float],
    colour: str,
    alpha: float,
    label: str,
) -> None:
    """A band without end fills the view, where matplotlib would leave it out."""
    reach = view[1] - view[0]
    low, high = np.clip(band, view[0] - reach, view[1] + reach)
    axes.fill_between(when, low, high, color=colour, alpha=alpha, linewidth=0, label=label)
