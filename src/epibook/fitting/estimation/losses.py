"""How far the model is from one series. Each loss is a deviance, written as a sum of squares."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import xlog1py, xlogy

from epibook.errors import EpibookError, suggest
from epibook.fitting.problem.observations import ObservedSeries

LOSSES = ("negative-binomial", "poisson", "squares")
_FIRST_DISPERSION = 0.1  # about 30% scatter, which keeps the loss moderate at a bad first guess


@dataclass(frozen=True)
class Loss:
    """The loss of one series.

    A count with mean m has the variance scale·(m + dispersion·m²), or 1 for "squares".
    """

    name: str
    observed: np.ndarray
    dispersion: float
    floor: float  # added to each mean, because a mean of 0 would make the loss infinite
    scale: float = 1.0

    @property
    def has_integer_counts(self) -> bool:
        return np.array_equal(self.observed, self.observed.round())

    def variance(self, mean: np.ndarray) -> np.ndarray:
        if self.name == "squares":
            return np.ones_like(mean)
        mean = self._positive(mean)
        return np.asarray(self.scale * (mean + self.dispersion * mean**2))

    def residuals(self, mean: np.ndarray) -> np.ndarray:
        """The deviance residuals, whose squares add up to the loss."""
        y = self.observed
        if self.name == "squares":
            return np.asarray(y - mean)
        mean = self._positive(mean)
        excess = y - mean
        half = _log_ratio(y, mean, excess)
        if self.dispersion:
            size = 1 / self.dispersion
            half -= _log_ratio(y + size, mean + size, excess)
        else:
            half -= excess
        # Close to the data, `half` is lost to cancellation, so use its series expansion.
        close = np.abs(excess) < 1e-4 * mean
        exact = np.sign(excess) * np.sqrt(2 * np.maximum(half, 0) / self.scale)
        limit = excess / np.sqrt(self.variance(mean + excess / 3))
        return np.asarray(np.where(close, limit, exact))

    def with_fitted_dispersion(self, mean: np.ndarray) -> "Loss":
        """The loss with the dispersion that best explains the scatter about `mean`."""
        if self.name != "negative-binomial":
            return self
        squares = (self.observed - mean) ** 2

        # Counts in millions, or averaged ones, scatter less than whole counts of the same size.
        has_integer_counts = self.has_integer_counts

        def with_dispersion(logarithm: float) -> Loss:
            loss = replace(self, dispersion=math.exp(logarithm), scale=1.0)
            if has_integer_counts:
                return loss
            return replace(loss, scale=np.clip(np.mean(squares / loss.variance(mean)), 1e-12, 1))

        def negative_log_likelihood(logarithm: float) -> float:
            variance = with_dispersion(logarithm).variance(mean)
            return float(np.sum(np.log(variance) + squares / variance))  # normal approximation

        most = 3.0 if has_integer_counts else math.log(1e4 / self.observed.max())
        best = minimize_scalar(
            negative_log_likelihood, bounds=(most - 20, most), options={"xatol": 0.01}
        )
        return with_dispersion(best.x)

    def _positive(self, mean: np.ndarray) -> np.ndarray:
        return np.asarray(np.maximum(mean, 0) + self.floor)


def _log_ratio(top: np.ndarray, bottom: np.ndarray, difference: np.ndarray) -> np.ndarray:
    """top·log(top/bottom), accurate whether the two are close or far apart."""
    near, far = xlog1py(top, difference / bottom), xlogy(top, top / bottom)
    return np.asarray(np.where(np.abs(difference) < bottom / 2, near, far))


def loss_for(name: str, series: ObservedSeries) -> Loss:
    if name not in LOSSES:
        raise EpibookError(f"There is no loss {name!r}. {suggest(name, LOSSES)}")
    observed = series.observed
    if name != "squares" and observed.min() < 0:
        raise EpibookError(
            f"{series.name} has a negative value, which the {name} loss cannot take for a count. "
            "Make it NaN, or use the loss 'squares'."
        )
    dispersion = _FIRST_DISPERSION if name == "negative-binomial" else 0.0
    return Loss(name, observed, dispersion, 1e-9 * (np.abs(observed).max() or 1))
