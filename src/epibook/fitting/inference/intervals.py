"""Confidence intervals, and the reasons to distrust them."""

import math
from collections.abc import Collection, Iterator

import numpy as np
from scipy.special import stdtrit

from epibook.fitting.estimation.goodness import misfit_advice
from epibook.fitting.estimation.search import Minimum, Quantity, Search
from epibook.fitting.inference.covariance import estimate_covariance
from epibook.model.orders import orders_of

_HUNDREDFOLD = math.log(100)
_MAX_TRIALS = 10  # for each end of an interval
_EDGE_STEP = 1e-4
_LINEAR_WITHIN = 0.01  # for a half-width below this, in x, the linear approximation is enough


class ProfileIntervals:
    """Profile-likelihood intervals for the estimates `x`.

    An unknown's interval ends where the loss, minimised over the other unknowns, has risen by a
    threshold. That is set so that a linear model would get Student's t intervals, with the
    variances of `Covariance`.
    """

    def __init__(self, search: Search, x: np.ndarray, level: float) -> None:
        self._search, self._x, self.level = search, x, level
        self._cost = search.cost(x)
        jacobian = search.derivatives(x)
        self._covariance = estimate_covariance(search, x, jacobian)
        # An estimate at its bound may or may not leave it as another is profiled. Allow for
        # both, by taking the larger variance.
        off_bounds = (search.unknowns.low < x) & (x < search.unknowns.high)
        pinned = estimate_covariance(search, x, jacobian * off_bounds)
        self._inflation = np.maximum(self._covariance.inflation(), pinned.inflation())
        self.quantile = float(stdtrit(self._covariance.degrees_of_freedom, (1 + level) / 2))
        self._low, self._high = (
            np.array([self._profile_limit(n, sign) for n in range(len(x))]) for sign in (-1, 1)
        )

    def intervals(self) -> dict[str, tuple[float, float]]:
        low, high = map(self._search.unknowns.values, (self._low, self._high))
        return {name: (low[name], high[name]) for name in low}

    def standard_errors(self, quantity: Quantity | None = None) -> np.ndarray:
        """The standard errors of a quantity, by default all the means, by the delta method."""
        jacobian = self._search.derivatives(self._x, quantity)
        errors = np.sqrt(self._covariance.variances_of(jacobian))
        return np.where(self._covariance.is_unidentified(jacobian), np.inf, errors)

    def log_interval(self, values: np.ndarray, errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Intervals for positive quantities, which are symmetric on a logarithmic scale."""
        half_width = self.quantile * errors
        factor = np.exp(half_width / values)
        # Close to 0, as at a bound, that scale would stretch the upper end without limit.
        is_far_from_zero = half_width < 2 * values
        return np.where(is_far_from_zero, values / factor, 0 * values), np.where(
            is_far_from_zero, values * factor, values + (math.e**2 - 1) / 2 * half_width
        )

    @property
    def residual_scales(self) -> list[float]:
        """How far each series scatters, as a multiple of what its loss implies."""
        return self._covariance.residual_scales

    def warnings(self, others: list[Minimum], poor: Collection[str]) -> Iterator[str]:
        """The reasons to distrust the intervals, given the other minima and the poor series."""
        search, unknowns, x = self._search, self._search.unknowns, self._x
        fills_bounds = (self._low <= unknowns.low) & (self._high >= unknowns.high)
        unidentified = (
            (self._high - self._low > _HUNDREDFOLD)
            | fills_bounds
            | self._differs_at_other_minima(others)
        )
        if unidentified.any():
            names = np.array(unknowns.names)[unidentified]
            yield (
                f"The data cannot identify {', '.join(names)}: quite different values fit about as "
                "well. Fix a value from other knowledge, or observe another series."
            )
        orders = orders_of(search.simulation.derivative)
        for n, (name, value) in enumerate(unknowns.values(x).items()):
            if not unidentified[n] and x[n] in (unknowns.low[n], unknowns.high[n]):
                advice = "Widen the bounds, if values beyond make sense."
                if value == 1 and name in orders:
                    what = "model" if len(orders) == 1 else "derivative"
                    advice = f"That is the classical {what}: the data shows no sign of memory."
                yield f"The estimate of {name} is at its bound, {value:g}. {advice}"
        if edge := self._names_at_edge():
            yield (
                f"The estimate of {', '.join(edge)} is at the edge of what the model can take: "
                "just beyond it, an initial value is negative or the run fails."
            )
        for series, mean, correlation in zip(
            search.series, search.checked_means(x), self._covariance.correlations, strict=True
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
                    f"the intervals may be too narrow. {misfit_advice(series)}"
                )

    def _profile_limit(self, n: int, sign: int) -> float:
        """The upper (`sign` = 1) or lower (−1) end of the interval of coordinate `n`."""
        unknowns, x, nominal = self._search.unknowns, self._x, self._covariance.nominal
        bound = float((unknowns.high if sign > 0 else unknowns.low)[n])
        to_bound = abs(bound - x[n])
        if self._covariance.unidentified[n] or not to_bound:
            return bound
        half_width = self.quantile * math.sqrt(self._covariance.variances[n])
        near = x + sign * min(half_width, to_bound) * (np.arange(len(x)) == n)
        if half_width < _LINEAR_WITHIN and self._search.means(near):
            return float(near[n])
        allowed = self.quantile * math.sqrt(self._inflation[n])  # √(threshold of the loss)
        # These bracket the end. Each is (distance from the estimate, share of `allowed`).
        inside, outside = (0.0, 0.0), None
        last, slope = x, nominal[n] / nominal[n, n]
        distance = min(half_width, to_bound, 1)
        for _ in range(_MAX_TRIALS):
            start = last + slope * (x[n] + sign * distance - last[n])
            found = self._search.minimize(start, 1e-5, held=n)
            if self._search.has_failed(
                found.cost
            ):  # retry without extrapolating the other unknowns
                start = np.where(np.arange(len(x)) == n, start, last)
                found = self._search.minimize(start, 1e-5, held=n)
            has_failed = self._search.has_failed(found.cost)
            share = math.sqrt(max(found.cost - self._cost, 0)) / allowed
            if share < 1 and distance == to_bound:
                return bound
            if abs(share - 1) < 0.03:
                return float(x[n] + sign * min(distance / share, to_bound))
            if share < 1:
                inside = (distance, share)
                last, slope = found.x, (found.x - x) / (found.x[n] - x[n])
            else:
                outside = (distance, math.inf if has_failed else share)
            if outside and math.isinf(outside[1]):
                distance = (inside[0] + outside[0]) / 2
            elif outside:
                part = np.clip((1 - inside[1]) / (outside[1] - inside[1]), 0.1, 0.9)
                distance = inside[0] + part * (outside[0] - inside[0])
            else:
                distance = min(distance / max(share, 0.25), to_bound)
        if outside and math.isinf(outside[1]):  # stop at the last value that could be solved
            return float(x[n] + sign * inside[0])
        return float(x[n] + sign * outside[0]) if outside else bound

    def _names_at_edge(self) -> list[str]:
        """The unknowns for which a tiny change makes the run fail."""
        search, x = self._search, self._x
        shifts = zip(search.unknowns.names, _EDGE_STEP * np.eye(len(x)), strict=True)
        return [name for name, d in shifts if not (search.means(x + d) and search.means(x - d))]

    def _differs_at_other_minima(self, others: list[Minimum]) -> np.ndarray:
        """Which values differ at another minimum that is as good as this one."""
        as_good = self._cost * (1 + self.quantile**2 / self._covariance.degrees_of_freedom)
        margin = (self._high - self._low) / 2 + 0.05
        differs = np.zeros(len(self._x), bool)
        for other in others:
            apart = (other.x < self._low - margin) | (other.x > self._high + margin)
            if apart.any() and self._search.cost(other.x) <= as_good:
                differs |= apart
        return differs
