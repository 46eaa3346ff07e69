"""What follows from the estimates, with its uncertainty: curves, and reproduction numbers."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import gammaincinv, nbdtrik

from epibook.analysis.reproduction.next_generation import Reproduction
from epibook.fitting.estimation.losses import Loss
from epibook.fitting.estimation.search import Quantity, Search
from epibook.fitting.inference import reproduction
from epibook.fitting.inference.intervals import Uncertainty
from epibook.fitting.problem.changes import Changes
from epibook.fitting.problem.timeline import Timeline
from epibook.model.declaration import Model
from epibook.model.derivatives import Derivative

Band = tuple[np.ndarray, np.ndarray]


class Estimate(NamedTuple):
    values: np.ndarray
    band: Band | None


class Fitted(NamedTuple):
    """One series, as the loss sees it."""

    mean: Estimate
    reports: Band | None  # where the reported values should lie
    residuals: np.ndarray  # in standard deviations


@dataclass(frozen=True)
class Curves:
    search: Search
    x: np.ndarray
    uncertainty: Uncertainty | None
    declared: Model  # as the user gave it
    derivative: Derivative | None
    changes: Changes

    @np.errstate(all="ignore")
    def fitted(self) -> list[Fitted]:
        search, uncertainty = self.search, self.uncertainty
        means = search.sound_means(self.x)
        if uncertainty:
            errors = np.split(uncertainty.spread(), np.cumsum([len(mean) for mean in means]))
        found = []
        for n, (loss, mean) in enumerate(zip(search.losses, means, strict=True)):
            residuals = loss.residuals(mean)
            residuals = residuals / (np.sqrt(np.mean(residuals**2)) or 1)
            band = reports = None
            if uncertainty:
                spread = np.sqrt(uncertainty.sizes[n] ** 2 * loss.variance(mean) + errors[n] ** 2)
                if loss.name == "squares":
                    near, far = uncertainty.quantile * errors[n], uncertainty.quantile * spread
                    band, reports = (mean - near, mean + near), (mean - far, mean + far)
                else:
                    band = uncertainty.around(mean, errors[n])
                    reports = _range_of_counts(loss, mean, spread**2, uncertainty.level)
            found.append(Fitted(Estimate(mean, band), reports, residuals))
        return found

    @cached_property
    def periods(self) -> np.ndarray:
        """The start and the end of each stretch of time in which no parameter changes."""
        edges = [0.0, *self.changes.moments(), self.search.end]
        return np.column_stack([edges[:-1], edges[1:]])

    @cached_property
    def basic(self) -> Estimate:
        """R0 for each period."""

        def numbers(x: np.ndarray) -> np.ndarray:
            return np.array([found.value if found else np.nan for found in self._basic_at(x)])

        return self._estimate(numbers)

    def basic_note(self) -> str | None:
        """What `r0` would warn of, as when the model has no disease-free state to rest at."""
        return next((one.note for one in self._basic_at(self.x) if one and one.note), None)

    def effective(self, shares: np.ndarray) -> tuple[np.ndarray, Estimate]:
        """The times at these shares of the way through each period, and the number at each."""
        times = self._times(shares)
        return times, self._estimate(partial(self._effective_at, times))

    def by_period(self, timeline: Timeline) -> pd.DataFrame:
        start, end = map(timeline.moments, self.periods.T)
        table = pd.DataFrame({"start": start, "end": end, "r0": self.basic.values})
        if self.uncertainty:
            table["low"], table["high"] = self.basic.band or (np.nan, np.nan)
        effective = self._effective_at(self._times(np.array([0, 1])), self.x)
        assert effective is not None
        table[["effective_start", "effective_end"]] = effective.reshape(-1, 2)
        return table

    def _times(self, shares: np.ndarray) -> np.ndarray:
        start, end = self.periods.T
        return np.ravel(start[:, None] + np.outer(end - start, shares * (1 - 1e-9)))

    @np.errstate(all="ignore")
    def _effective_at(self, times: np.ndarray, x: np.ndarray) -> np.ndarray | None:
        run = self.search.run(x)
        return None if run is None else reproduction.effective(run, times)

    def _basic_at(self, x: np.ndarray) -> list[Reproduction | None]:
        values = self.search.unknowns.values(x)
        return reproduction.basic(self.declared, self.derivative, self.changes, values)

    @np.errstate(all="ignore")
    def _estimate(self, quantity: Quantity) -> Estimate:
        values = quantity(self.x)
        assert values is not None
        if self.uncertainty is None or np.isnan(values).all():
            return Estimate(values, None)
        return Estimate(values, self.uncertainty.around(values, self.uncertainty.spread(quantity)))


def _range_of_counts(loss: Loss, mean: np.ndarray, variance: np.ndarray, level: float) -> Band:
    """Quantiles of a negative binomial with this mean and variance, or of a gamma distribution
    where the counts are not whole or scatter less than Poisson's."""
    mean = np.maximum(mean, loss.floor)
    chance = np.minimum(mean / variance, 1 - 1e-6)
    ends = []
    for share in ((1 - level) / 2, (1 + level) / 2):
        end = gammaincinv(mean**2 / variance, share) * variance / mean
        if loss.is_whole:
            whole = np.ceil(nbdtrik(share, mean * chance / (1 - chance), chance))
            end = np.where((mean < 100) & np.isfinite(whole), whole, end)
        ends.append(end)
    return ends[0], ends[1]
