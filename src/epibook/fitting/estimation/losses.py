"""How far the model is from one series. Each loss is a deviance, written as a sum of squares."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import xlog1py, xlogy

from epibook.errors import EpibookError, suggest
from epibook.fitting.problem.observations import Series

LOSSES = ("negative-binomial", "poisson", "squares")
_FIRST_DISPERSION = 0.1  # scatter of about 30%, under which a wild start is still a finite way off


@dataclass(frozen=True)
class Loss:
    """A count with mean m has variance scale·(m + dispersion·m²), or 1 for "squares"."""

    name: str
    observed: np.ndarray
    dispersion: float
    floor: float  # a model that says "none" cannot explain a count, so means are kept above this
    scale: float = 1.0

    @property
    def is_whole(self) -> bool:
        return np.array_equal(self.observed, self.observed.round())

    def variance(self, mean: np.ndarray) -> np.ndarray:
        if self.name == "squares":
            return np.ones_like(mean)
        mean = self._positive(mean)
        return np.asarray(self.scale * (mean + self.dispersion * mean**2))

    def residuals(self, mean: np.ndarray) -> np.ndarray:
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
        # Close to the data that difference is all rounding, and its limit is exact enough.
        close = np.abs(excess) < 1e-4 * mean
        exact = np.sign(excess) * np.sqrt(2 * np.maximum(half, 0) / self.scale)
        limit = excess / np.sqrt(self.variance(mean + excess / 3))
        return np.asarray(np.where(close, limit, exact))

    def matched(self, mean: np.ndarray) -> "Loss":
        """The loss with the dispersion that best explains the scatter about `mean`."""
        if self.name != "negative-binomial":
            return self
        squares = (self.observed - mean) ** 2

        # Counts in millions, or averaged ones, scatter less than whole counts of the same size.
        is_whole = self.is_whole

        def with_dispersion(logarithm: float) -> Loss:
            loss = replace(self, dispersion=math.exp(logarithm), scale=1.0)
            if is_whole:
                return loss
            return replace(loss, scale=np.clip(np.mean(squares / loss.variance(mean)), 1e-12, 1))

        def implausibility(logarithm: float) -> float:
            variance = with_dispersion(logarithm).variance(mean)
            return float(np.sum(np.log(variance) + squares / variance))  # a normal likelihood

        most = 3.0 if is_whole else math.log(1e4 / self.observed.max())
        best = minimize_scalar(implausibility, bounds=(most - 20, most), options={"xatol": 0.01})
        return with_dispersion(best.x)

    def _positive(self, mean: np.ndarray) -> np.ndarray:
        return np.asarray(np.maximum(mean, 0) + self.floor)


def _log_ratio(top: np.ndarray, bottom: np.ndarray, difference: np.ndarray) -> np.ndarray:
    """top·log(top/bottom), accurate whether the two are close or far apart."""
    near, far = xlog1py(top, difference / bottom), xlogy(top, top / bottom)
    return np.asarray(np.where(np.abs(difference) < bottom / 2, near, far))


def loss_for(name: str, series: Series) -> Loss:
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
