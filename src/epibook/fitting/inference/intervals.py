"""Confidence intervals, and the reasons to distrust them."""

import math
from collections.abc import Collection, Iterator

import numpy as np
from scipy.special import stdtrit

from epibook.fitting.estimation.goodness import likely_cause
from epibook.fitting.estimation.search import Minimum, Quantity, Search
from epibook.fitting.inference.variance import scatter
from epibook.fitting.problem.unknowns import orders_of

_HUNDREDFOLD = math.log(100)
_MAX_TRIALS = 10
_EDGE = 1e-4
_LINEAR_WITHIN = 0.01  # an interval this short is not bent by the model


class Uncertainty:
    """Profile intervals: the values at which the loss, with all else fitted again, rises so far.

    How far is set so that, were the model linear, they would be Student's intervals with the
    variances of `scatter`.
    """

    def __init__(self, search: Search, x: np.ndarray, level: float) -> None:
        self._search, self._x, self.level = search, x, level
        self._cost = search.cost(x)
        slopes = search.slopes(x)
        self._scatter = scatter(search, x, slopes)
        # An estimate at its bound may stay there while another is profiled, or may not.
        off_bounds = (search.unknowns.low < x) & (x < search.unknowns.high)
        pinned = scatter(search, x, slopes * off_bounds)
        self._inflation = np.maximum(self._scatter.inflation(), pinned.inflation())
        self.quantile = float(stdtrit(self._scatter.freedom, (1 + level) / 2))
        self._low, self._high = (
            np.array([self._end(n, sign) for n in range(len(x))]) for sign in (-1, 1)
        )

    def intervals(self) -> dict[str, tuple[float, float]]:
        low, high = map(self._search.unknowns.values, (self._low, self._high))
        return {name: (low[name], high[name]) for name in low}

    def spread(self, quantity: Quantity | None = None) -> np.ndarray:
        """The standard error of each entry of a quantity, by default every mean, as if linear."""
        slopes = self._search.slopes(self._x, quantity)
        errors = np.sqrt(self._scatter.variances_of(slopes))
        return np.where(self._scatter.is_free(slopes), np.inf, errors)

    def around(self, values: np.ndarray, errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Intervals for positive quantities, which are symmetric on a logarithmic scale."""
        reach = self.quantile * errors
        factor = np.exp(reach / values)
        # Close to 0, as at a bound, that scale would stretch the upper end without limit.
        is_clear = reach < 2 * values
        return np.where(is_clear, values / factor, 0 * values), np.where(
            is_clear, values * factor, values + (math.e**2 - 1) / 2 * reach
        )

    @property
    def sizes(self) -> list[float]:
        """How far each series scatters, as a multiple of what its loss implies."""
        return self._scatter.sizes

    def doubts(self, others: list[Minimum], poor: Collection[str]) -> Iterator[str]:
        search, unknowns, x = self._search, self._search.unknowns, self._x
        fills_bounds = (self._low <= unknowns.low) & (self._high >= unknowns.high)
        loose = (self._high - self._low > _HUNDREDFOLD) | fills_bounds | self._rivalled(others)
        if loose.any():
            yield (
                f"The data cannot identify {', '.join(np.array(unknowns.names)[loose])}: quite "
                "different values fit about as well. Fix a value from other knowledge, or observe "
                "another series."
            )
        orders = orders_of(search.simulation.derivative)
        for n, (name, value) in enumerate(unknowns.values(x).items()):
            if not loose[n] and x[n] in (unknowns.low[n], unknowns.high[n]):
                advice = "Widen the bounds, if values beyond make sense."
                if value == 1 and name in orders:
                    what = "model" if len(orders) == 1 else "derivative"
                    advice = f"That is the classical {what}: the data shows no sign of memory."
                yield f"The estimate of {name} is at its bound, {value:g}. {advice}"
        if edge := self._at_edge():
            yield (
                f"The estimate of {', '.join(edge)} is at the edge of what the model can take: "
                "just beyond it, an initial value is negative or the run fails."
            )
        for series, mean, correlation in zip(
            search.series, search.sound_means(x), self._scatter.correlations, strict=True
        ):
            if not series.observed.any():
                yield (
                    f"{series.name} is 0 throughout, which shows nothing of its scatter, so the "
                    "intervals may be far too narrow."
                )
            is_exact = abs(mean - series.observed).max() <= 1e-3 * abs(mean).max()
            if correlation > 0.5 and len(mean) >= 20 and not is_exact and series.name not in poor:
                yield (
                    f"{series.name} stays on one side of the fitted curve for long stretches, so "
                    f"the intervals may be too narrow. {likely_cause(series)}"
                )

    def _end(self, n: int, sign: int) -> float:
        """One end of the interval of coordinate `n`."""
        unknowns, x, nominal = self._search.unknowns, self._x, self._scatter.nominal
        bound = float((unknowns.high if sign > 0 else unknowns.low)[n])
        room = abs(bound - x[n])
        if self._scatter.flat[n] or not room:
            return bound
        reach = self.quantile * math.sqrt(self._scatter.variances[n])
        near = x + sign * min(reach, room) * (np.arange(len(x)) == n)
        if reach < _LINEAR_WITHIN and self._search.means(near):
            return float(near[n])
        allowed = self.quantile * math.sqrt(self._inflation[n])  # the root of the loss's rise
        inside, outside = (0.0, 0.0), None  # (distance, share of the allowed rise)
        last, slope = x, nominal[n] / nominal[n, n]
        distance = min(reach, room, 1)
        for _ in range(_MAX_TRIALS):
            start = last + slope * (x[n] + sign * distance - last[n])
            found = self._search.descend(start, 1e-5, held=n)
            if self._search.has_failed(found.cost):  # the others may have been moved too far
                start = np.where(np.arange(len(x)) == n, start, last)
                found = self._search.descend(start, 1e-5, held=n)
            is_cliff = self._search.has_failed(found.cost)
            share = math.sqrt(max(found.cost - self._cost, 0)) / allowed
            if share < 1 and distance == room:
                return bound
            if abs(share - 1) < 0.03:
                return float(x[n] + sign * min(distance / share, room))
            if share < 1:
                inside = (distance, share)
                last, slope = found.x, (found.x - x) / (found.x[n] - x[n])
            else:
                outside = (distance, math.inf if is_cliff else share)
            if outside and math.isinf(outside[1]):
                distance = (inside[0] + outside[0]) / 2
            elif outside:
                part = np.clip((1 - inside[1]) / (outside[1] - inside[1]), 0.1, 0.9)
                distance = inside[0] + part * (outside[0] - inside[0])
            else:
                distance = min(distance / max(share, 0.25), room)
        if outside and math.isinf(outside[1]):  # the interval ends where the model does
            return float(x[n] + sign * inside[0])
        return float(x[n] + sign * outside[0]) if outside else bound

    def _at_edge(self) -> list[str]:
        search, x = self._search, self._x
        shifts = zip(search.unknowns.names, _EDGE * np.eye(len(x)), strict=True)
        return [name for name, d in shifts if not (search.means(x + d) and search.means(x - d))]

    def _rivalled(self, others: list[Minimum]) -> np.ndarray:
        """Which values differ at another minimum that is as good as this one."""
        as_good = self._cost * (1 + self.quantile**2 / self._scatter.freedom)
        margin = (self._high - self._low) / 2 + 0.05
        rivalled = np.zeros(len(self._x), bool)
        for other in others:
            apart = (other.x < self._low - margin) | (other.x > self._high + margin)
            if apart.any() and self._search.cost(other.x) <= as_good:
                rivalled |= apart
        return rivalled
