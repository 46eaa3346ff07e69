"""Partial rank correlations and Sobol indices, from the outcomes of Saltelli's design."""

import numpy as np
import scipy

_RESAMPLES = 400
_VALUES_AT_ONCE = 2_000_000


def estimate_indices(
    points: np.ndarray, outcomes: np.ndarray, level: float, seed: int
) -> np.ndarray:
    """The indices, as (PRCC, first order, total order) × (estimate, low, high) × inputs.

    `points` is (2 + inputs, samples, inputs), and no outcome may be missing. The intervals are
    bootstrap percentiles.
    """
    count = outcomes.shape[1]
    outcomes = outcomes / np.abs(outcomes).max()  # squares must not overflow
    pairs = np.concatenate([points[:2], outcomes[:2, :, None]], axis=2)
    ranks = scipy.stats.rankdata(pairs.reshape(2 * count, -1), axis=0).reshape(pairs.shape)

    def indices_of(resamples: np.ndarray) -> np.ndarray:
        prcc = [_partial_correlations(ranks[:, rows].reshape(2 * count, -1)) for rows in resamples]
        return np.array([prcc, *_sobol_indices(outcomes[:, resamples])])

    random = np.random.default_rng([seed, 1])
    batch = int(np.clip(_VALUES_AT_ONCE // outcomes.size, 1, 50))
    resampled = [
        indices_of(random.integers(count, size=(batch, count))) for _ in range(_RESAMPLES // batch)
    ]
    ends = np.quantile(
        np.concatenate(resampled, axis=1), [(1 - level) / 2, (1 + level) / 2], axis=1
    )
    return np.stack([indices_of(np.arange(count)[None])[:, 0], *ends], axis=1)


def _partial_correlations(ranks: np.ndarray) -> np.ndarray:
    """Each input's correlation with the last column, once the other inputs are regressed out."""
    with np.errstate(all="ignore"):
        correlations = np.nan_to_num(np.corrcoef(ranks, rowvar=False))
    inverse = np.linalg.inv(correlations[:-1, :-1] + 1e-14 * np.eye(len(correlations) - 1))
    slopes = inverse @ correlations[:-1, -1]
    # If one input fixes the outcome's rank, the others' correlations are 0/0. The floor gives 0.
    unexplained = max(1 - slopes @ correlations[:-1, -1], 1e-12)
    return np.asarray(slopes / np.sqrt(slopes**2 + unexplained * np.diag(inverse)))


def _sobol_indices(outcomes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """First-order and total indices, each as (resamples, inputs).

    `outcomes` is (2 + inputs, resamples, samples).
    """
    matrices, resamples, count = outcomes.shape
    # SciPy needs a power of two of samples, so pad with the mean. That scales every variance alike,
    # and leaves their ratios unchanged. SciPy also fails on a single index, hence the spare row.
    padded = np.zeros((matrices, resamples + 1, 1 << (count - 1).bit_length()))
    padded[:, :-1, :count] = outcomes - outcomes[:2].mean(axis=(0, 2))[:, None]
    given = {"f_A": padded[0], "f_B": padded[1], "f_AB": padded[2:]}
    found = scipy.stats.sobol_indices(func=given, n=padded.shape[2])
    first, total = (
        x.reshape(resamples + 1, -1)[:-1] for x in (found.first_order, found.total_order)
    )
    return first.clip(0, 1), total.clip(0, 1)  # an estimate can stray outside [0, 1]


def non_monotonicity(points: np.ndarray, outcomes: np.ndarray) -> np.ndarray:
    """For each input, the fraction of its effect that goes against its main trend. 0 is monotone.

    The effect is the sum of squared changes, over the pairs of points that differ only in it.
    """
    changes = (outcomes[2:] - outcomes[0]) / np.abs(outcomes).max()
    changes = changes * np.sign(points[1] - points[0]).T
    changes[np.abs(changes) < 1e-9 * np.abs(changes).max()] = 0
    up, down = ((np.maximum(sign * changes, 0) ** 2).sum(axis=1) for sign in (1, -1))
    return np.asarray(np.minimum(up, down) / np.maximum(up + down, 1e-300))
