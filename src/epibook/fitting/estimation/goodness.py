"""How close a fitted curve is to one series, and whether that is poor."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import fdtri

from epibook.fitting.estimation.losses import Loss
from epibook.fitting.problem.observations import Series
from epibook.fitting.problem.timeline import Timeline

_WORTH_TELLING = 0.1  # a stretch that is missed by a smaller share is not called poor
_LENGTHS_GROW_BY = 1.15


class Stretch(NamedTuple):
    rows: slice
    surprise: float  # the sum of its residuals, in standard deviations


class Goodness(NamedTuple):
    explained: float  # the share of a level line's loss that the curve removes
    miss: float  # the sum of the residuals' sizes, as a share of that of the data
    missed: slice | None  # the rows that make the fit poor, if it is

    @property
    def is_poor(self) -> bool:
        return self.missed is not None


def goodness(loss: Loss, mean: np.ndarray) -> Goodness:
    """Poor means off for longer than scatter explains, or clearly worse than a level line."""
    observed, count = loss.observed, len(mean)
    own, level = (np.sum(loss.residuals(m) ** 2) for m in (mean, np.full(count, observed.mean())))
    varies, size = np.ptp(observed) > 0, np.abs(observed).sum()
    explained = float(1 - own / level) if varies else math.nan
    miss = float(np.abs(observed - mean).sum() / size) if size else math.nan
    stretch = worst_stretch(loss, mean)
    missed = stretch.rows if stretch.surprise > most_by_chance(count) else None
    if missed is None and varies and -explained * (count - 1) > fdtri(1, count - 1, 0.999):
        missed = slice(0, count)
    return Goodness(explained, miss, missed)


def most_by_chance(count: int) -> float:
    """The surprise beyond which a stretch is poor. A longer series has more stretches to try.

    The constant sets the rate of false alarms, and leaves room for reports whose errors are
    somewhat alike from day to day. tests/fitting/false_alarms.py measures that rate.
    """
    return math.sqrt(2 * math.log(count) + 5)


def worst_stretch(loss: Loss, mean: np.ndarray) -> Stretch:
    """Of the runs of rows that are missed by enough to matter, the one least like chance.

    A bad curve inflates the fitted dispersion, and would hide behind it. So the scatter is taken
    from the differences between neighbours, and averaged with the stretch's own, which guards
    against a lone outlier and against a loss with the wrong variances.
    """
    observed, variance = loss.observed, loss.variance(mean)
    residuals = (observed - mean) / np.sqrt(variance)
    usual = np.full(len(mean), np.sum(np.diff(residuals) ** 2) / max(2 * len(mean) - 2, 1))
    if loss.is_whole:  # a long run of zeros is what a small mean gives, however smooth it looks
        least = np.minimum(abs(mean), 1) if loss.name == "squares" else abs(mean)
        usual = np.maximum(usual, least / variance)
    # Measurements may lie far from 0, and then it is their range that a miss must be held against.
    size = np.minimum(abs(observed), np.ptp(observed) or np.inf)
    size = np.maximum(size, 1e-3 * size.max())
    parts = np.array([residuals, (residuals**2 + usual) / 2, observed - mean, size])
    sums = np.pad(np.cumsum(parts, axis=1), ((0, 0), (1, 0)))
    worst = Stretch(slice(0, 0), 0.0)
    steps = math.ceil(math.log(len(mean), _LENGTHS_GROW_BY)) + 1
    for length in np.unique(np.geomspace(1, len(mean), steps).round().astype(int)):
        total, spread, miss, whole = sums[:, length:] - sums[:, :-length]
        matters = (abs(miss) > _WORTH_TELLING * whole) & (spread > 0) & (miss * total > 0)
        surprises = np.where(matters, abs(total) / np.sqrt(np.where(matters, spread, 1)), 0)
        first = int(surprises.argmax())
        if surprises[first] > worst.surprise:
            worst = Stretch(slice(first, first + int(length)), float(surprises[first]))
    return worst


def complaint(series: Series, mean: np.ndarray, rows: slice, timeline: Timeline) -> str:
    first, last = (timeline.label(time) for time in series.times[rows][[0, -1]])
    gather, how = (np.mean, "averages") if series.since is None else (np.sum, "gives")
    fitted, reported = (
        f"{x:,.0f}" if 100 <= abs(x) < 1e12 else f"{x:.3g}"
        for x in (gather(mean[rows]), gather(series.observed[rows]))
    )
    return (
        f"The fit to {series.name} is poor: from {first} to {last} the model {how} {fitted} for "
        f"{reported} reported, so do not trust the estimates or their intervals. "
        f"{likely_cause(series)}"
    )


def likely_cause(series: Series) -> str:
    if series.kind == "values" and (np.diff(series.observed) >= 0).all():
        return "If it is a running total, fit its increments."
    advice = "The model misses some of its shape: let a rate change, or vary more values."
    if series.kind == "values":
        advice += " If the column holds new cases, say that its counts are 'daily'."
    return advice
