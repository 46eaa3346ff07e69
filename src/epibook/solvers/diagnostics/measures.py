"""Measuring a run's rows: where they go negative, run away, or stray from a reference."""

import numpy as np

from epibook.kernels.compiled import INTEGER, MATRIX, VECTOR, helper, kernel

NOTABLE = 0.01  # an error, as a share of its compartment's peak
RUNAWAY = 10.0
_RUNAWAY_UNCHECKED = 1e12  # past the time at which the reference itself failed


def first_negative(y: np.ndarray) -> tuple[int, int] | None:
    """The row and column of the first compartment to fall below zero by more than rounding."""
    if y.min() >= 0:
        return None
    place = _first_below(y, np.empty(y.shape[1]))
    return None if place < 0 else (place // y.shape[1], place % y.shape[1])


def worst_error(y: np.ndarray, right: np.ndarray) -> tuple[float, int, int]:
    """The largest error as a share of its compartment's peak, with its row and column."""
    peaks = np.empty(y.shape[1])
    place = _farthest(y, right, peaks)
    row, column = place // y.shape[1], place % y.shape[1]
    return abs(y[row, column] - right[row, column]) / peaks[column], row, column


def has_grown(y: np.ndarray) -> bool:
    """Whether a run has grown enough that it may have diverged."""
    return bool(max(y.max(), -y.min()) > RUNAWAY * np.abs(y[0]).max())


@kernel(MATRIX, INTEGER, MATRIX, INTEGER)
def rows_near(y: np.ndarray, steps: int, reference: np.ndarray, reference_steps: int) -> int:
    """How many rows come before the run is ten times larger than the reference has been.

    Each has so many steps to t_end, and may have stopped short of it.
    """
    if _largest(reference, 0, len(reference)) == 0:  # it gives no scale to judge by
        return len(y)
    whole = len(reference) > reference_steps
    covered = len(y) if whole else (len(reference) - 1) * steps // reference_steps
    reached, seen = 0.0, 0
    for row in range(len(y)):
        ahead = min(row * reference_steps // steps + reference_steps // 100 + 2, len(reference))
        reached, seen = max(reached, _largest(reference, seen, ahead)), ahead
        if _largest(y, row, row + 1) > (RUNAWAY if row < covered else _RUNAWAY_UNCHECKED) * reached:
            return row
    return len(y)


@kernel(MATRIX, VECTOR)
def _first_below(y: np.ndarray, peaks: np.ndarray) -> int:
    highest = _find_peaks(y, peaks)
    for row in range(len(y)):
        for i in range(peaks.size):
            if y[row, i] < -(1e-9 * peaks[i] + 1e-14 * highest) and y[0, i] >= 0:
                return row * peaks.size + i
    return -1


@kernel(MATRIX, MATRIX, VECTOR)
def _farthest(y: np.ndarray, right: np.ndarray, peaks: np.ndarray) -> int:
    highest = _find_peaks(right, peaks)
    for i in range(peaks.size):
        # A compartment that holds nothing but rounding has no peak to speak of.
        peaks[i] = max(peaks[i], 1e-14 * highest, 1e-300)
    worst, place = 0.0, 0
    for row in range(min(len(y), len(right))):
        for i in range(peaks.size):
            error = abs(y[row, i] - right[row, i]) / peaks[i]
            if error > worst:
                worst, place = error, row * peaks.size + i
    return place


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
def _largest(y: np.ndarray, low: int, high: int) -> float:
    largest = 0.0
    for row in range(low, high):
        for i in range(y.shape[1]):
            largest = max(largest, abs(y[row, i]))
    return largest
