"""Measurements of a run's rows: negative values, growth, and the error against a reference.

The labs use these too, so they keep to the Python that can be translated to JavaScript.
"""

import numpy as np

from epibook.kernels.compiled import INTEGER, MATRIX, VECTOR, helper, kernel

ERROR_THRESHOLD = 0.01  # for a warning, as a fraction of the compartment's peak
_GROWTH_LIMIT = 10.0
_UNCHECKED_GROWTH_LIMIT = 1e12  # after the time at which the reference itself stopped


def first_negative(y: np.ndarray) -> tuple[int, int] | None:
    """The row and column of the first compartment to fall below zero by more than rounding."""
    if y.min() >= 0:
        return None
    index = _find_negative(y, np.empty(y.shape[1]))
    return None if index < 0 else (index // y.shape[1], index % y.shape[1])


def worst_error(y: np.ndarray, reference: np.ndarray) -> tuple[float, int, int]:
    """The largest error as a fraction of its compartment's peak, with its row and column."""
    peaks = np.empty(y.shape[1])
    index = _find_worst_error(y, reference, peaks)
    row, column = index // y.shape[1], index % y.shape[1]
    return abs(y[row, column] - reference[row, column]) / peaks[column], row, column


def has_grown(y: np.ndarray) -> bool:
    """Whether a run has grown enough that it may have diverged."""
    return bool(max(y.max(), -y.min()) > _GROWTH_LIMIT * np.abs(y[0]).max())


@kernel(MATRIX, INTEGER, MATRIX, INTEGER)
def rows_before_divergence(
    y: np.ndarray, steps: int, reference: np.ndarray, reference_steps: int
) -> int:
    """How many rows come before the run is ten times larger than the reference has been so far.

    `steps` and `reference_steps` are the numbers of steps to t_end. Either may have stopped sooner.
    """
    if _max_abs(reference, 0, len(reference)) == 0:  # it gives no scale to judge by
        return len(y)
    complete = len(reference) > reference_steps
    covered = len(y) if complete else (len(reference) - 1) * steps // reference_steps
    peak, seen = 1e-300, 0  # the reference gives 0 for anything less
    for row in range(len(y)):
        # Look 1% ahead in the reference, so that a run which is merely early is not rejected.
        ahead = min(row * reference_steps // steps + reference_steps // 100 + 2, len(reference))
        peak, seen = max(peak, _max_abs(reference, seen, ahead)), ahead
        limit = _GROWTH_LIMIT if row < covered else _UNCHECKED_GROWTH_LIMIT
        if _max_abs(y, row, row + 1) > limit * peak:
            return row
    return len(y)


@kernel(MATRIX, VECTOR)
def _find_negative(y: np.ndarray, peaks: np.ndarray) -> int:
    """The flat index in `y` of the first negative value, or −1. It overwrites `peaks`."""
    highest = _find_peaks(y, peaks)
    for row in range(len(y)):
        for i in range(peaks.size):
            if y[row, i] < -(1e-9 * peaks[i] + 1e-14 * highest) and y[0, i] >= 0:
                return row * peaks.size + i
    return -1


@kernel(MATRIX, MATRIX, VECTOR)
def _find_worst_error(y: np.ndarray, reference: np.ndarray, peaks: np.ndarray) -> int:
    """The flat index in `y` of the largest error. It writes the reference's peaks to `peaks`."""
    highest = _find_peaks(reference, peaks)
    for i in range(peaks.size):
        # The floor stops a compartment that holds only rounding error from seeming wrong.
        peaks[i] = max(peaks[i], 1e-14 * highest, 1e-300)
    worst, index = 0.0, 0
    for row in range(min(len(y), len(reference))):
        for i in range(peaks.size):
            error = abs(y[row, i] - reference[row, i]) / peaks[i]
            if error > worst:
                worst, index = error, row * peaks.size + i
    return index


@helper()
def _find_peaks(y: np.ndarray, peaks: np.ndarray) -> float:
    """Write each compartment's largest size, and return the largest of those."""
    highest = 0.0
    for i in range(peaks.size):
        peaks[i] = 0.0
        for row in range(len(y)):
            peaks[i] = max(peaks[i], abs(y[row, i]))
        highest = max(highest, peaks[i])
    return highest


@helper()
def _max_abs(y: np.ndarray, first: int, stop: int) -> float:
    largest = 0.0
    for row in range(first, stop):
        for i in range(y.shape[1]):
            largest = max(largest, abs(y[row, i]))
    return largest
