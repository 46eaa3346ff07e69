"""How far the estimates would scatter over repeated data, to a linear approximation."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epibook.fitting.estimation.search import Search

_FLAT = 1e-6  # a direction this much weaker than the strongest is within the slopes' rounding


@dataclass(frozen=True)
class Scatter:
    influence: np.ndarray  # how each residual moves each estimate
    loose: np.ndarray  # the directions in which nothing holds the estimates, one a row
    lengths: np.ndarray  # the units of those directions
    rows: list[np.ndarray]  # of each series
    sizes: list[float]  # of each series' residuals, as a multiple of what its loss implies
    own_sizes: np.ndarray  # of each residual
    correlations: list[float]  # of neighbouring residuals, for each series

    @property
    def freedom(self) -> int:
        return int(self.influence.shape[1] - self.influence.shape[0])

    @property
    def nominal(self) -> np.ndarray:
        """The covariance matrix, if the loss's variances were exactly right."""
        return np.asarray(self.influence @ self.influence.T)

    @cached_property
    def variances(self) -> np.ndarray:
        """Each estimate's, going by the residuals."""
        return self.variances_of(np.eye(len(self.influence)))

    @cached_property
    def flat(self) -> np.ndarray:
        """The estimates that nothing holds in place."""
        return np.asarray(np.linalg.norm(self.loose, axis=0) > 1e-3)

    def variances_of(self, slopes: np.ndarray) -> np.ndarray:
        """Those of the quantities that have these slopes, one a row.

        Each is the larger of two, and both allow for first-order autocorrelation. One trusts the
        loss's formula, up to a factor for each series. The other, the HC3 sandwich, takes each
        residual at its own size.
        """
        variances = np.zeros((2, len(slopes)))
        for rows, usual, rho in zip(self.rows, self.sizes, self.correlations, strict=True):
            for n, size in enumerate((usual, self.own_sizes[rows])):
                covariance = _correlated_products(self.influence[:, rows] * size, rho)
                variances[n] += np.sum(slopes @ covariance * slopes, axis=1)
        return np.asarray(np.maximum(variances.max(axis=0), 0))

    def is_free(self, slopes: np.ndarray) -> np.ndarray:
        """Which of those quantities move in a direction that the data does not settle."""
        scaled = slopes / self.lengths
        along = np.linalg.norm(scaled @ self.loose.T, axis=1)
        return np.asarray(along > 1e-3 * np.linalg.norm(scaled, axis=1))

    def inflation(self) -> np.ndarray:
        """How many times larger each variance is than the loss implies."""
        return np.asarray(np.where(self.flat, 0, self.variances / np.diag(self.nominal)))


def scatter(search: Search, x: np.ndarray, slopes: np.ndarray) -> Scatter:
    means = search.sound_means(x)
    pairs = list(zip(search.losses, means, strict=True))
    deviations = np.sqrt(np.concatenate([loss.variance(mean) for loss, mean in pairs]))
    residuals = np.concatenate([loss.observed - mean for loss, mean in pairs]) / deviations
    slopes = slopes / deviations[:, None]
    influence, loose, lengths = _influence(slopes)
    leverage = np.clip(np.einsum("ij,ji->i", slopes, influence), 0, 0.99)
    rows = np.split(np.arange(len(residuals)), np.cumsum([len(m) for m in means])[:-1])
    return Scatter(
        influence,
        loose,
        lengths,
        rows,
        sizes=[float(np.sqrt(np.sum(residuals[r] ** 2) / np.sum(1 - leverage[r]))) for r in rows],
        own_sizes=abs(residuals) / (1 - leverage),
        correlations=[_autocorrelation(residuals[r], leverage[r].sum()) for r in rows],
    )


def _influence(slopes: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    lengths = np.linalg.norm(slopes, axis=0)
    lengths = np.where(lengths > _FLAT**2 * lengths.max(), lengths, np.inf)
    u, strengths, directions = np.linalg.svd(slopes / lengths, full_matrices=False)
    firm = strengths > _FLAT * strengths[0]
    influence = (directions[firm].T / strengths[firm]) @ u[:, firm].T / lengths[:, None]
    usual = np.median(lengths[np.isfinite(lengths)]) if firm.any() else 1.0
    return influence, directions[~firm], np.where(np.isfinite(lengths), lengths, usual)


def _autocorrelation(residuals: np.ndarray, fitted: float) -> float:
    """Between neighbours. Each fitted value lowers it by about 1/n, which is given back."""
    if not residuals.any():
        return 0.0
    raw = residuals[1:] @ residuals[:-1] / (residuals @ residuals)
    return float(np.clip(raw + fitted * (1 + raw) / len(residuals), 0, 0.99))


def _correlated_products(rows: np.ndarray, rho: float) -> np.ndarray:
    """For each two rows a and b, the sum over i and j of a[i]·b[j]·rho^|i − j|."""
    earlier = np.zeros_like(rows)
    for n in range(1, rows.shape[1]):
        earlier[:, n] = rho * (earlier[:, n - 1] + rows[:, n - 1])
    return np.asarray(rows @ (rows + earlier).T + earlier @ rows.T)
