"""Cutting long curves down to the points that a picture can show."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from epibook.plotting.panel import Curve, Panel


def round_step(least: float) -> float:
    """The smallest of 1, 2 or 5 times a power of ten that is at least `least`."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(m * power for m in (1, 2, 5, 10) if m * power >= least * (1 - 1e-9))


def _rows_to_keep(series: Sequence[NDArray[np.float64]], points: int) -> NDArray[np.intp]:
    """Evenly spaced rows, plus the first few, the last, and each series' extrema and gaps."""
    length = len(series[0])
    if length <= 2 * points + 1:
        return np.arange(length)
    stride = round(round_step((length - 1) / points))  # a round stride gives round times
    early = np.geomspace(1, min(8 * stride, length - 1), points // 10).round().astype(np.intp)
    rows = [np.arange(0, length, stride), early, np.array([length - 1])]
    for y in series:
        gaps = np.flatnonzero(np.diff(np.isnan(y)))
        rows += [gaps, gaps + 1]
        direction = np.sign(np.diff(y))
        extrema = 1 + np.flatnonzero(np.abs(np.diff(direction)) > 0)
        # Keep only the highest and lowest extremum in each stride: an oscillation's envelope.
        for ranked in (extrema[np.argsort(y[extrema])], extrema[np.argsort(-y[extrema])]):
            rows.append(ranked[np.unique(ranked // stride, return_index=True)[1]])
    return np.unique(np.concatenate(rows))


def group_by_x(curves: Sequence[Curve]) -> list[list[int]]:
    """The curves' indices, in groups that have the same x values."""
    groups: dict[bytes, list[int]] = {}
    for position, curve in enumerate(curves):
        groups.setdefault(curve.x.tobytes(), []).append(position)
    return list(groups.values())


def thinned(panels: Sequence[Panel], points: int = 500) -> list[Panel]:
    """The panels, with each long curve cut to roughly this many `points`.

    Curves with the same x values keep the same rows, so that they share a column in a CSV file.
    """
    curves = [curve for panel in panels for curve in panel.curves]
    for group in group_by_x(curves):
        rows = _rows_to_keep([curves[position].y for position in group], points)
        for position in group:
            curves[position] = curves[position].at(rows)
    remaining = iter(curves)
    return [replace(panel, curves=[next(remaining) for _ in panel.curves]) for panel in panels]
