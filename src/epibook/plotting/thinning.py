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


def _rows_to_keep(series: Sequence[NDArray[np.float64]], about: int) -> NDArray[np.intp]:
    """Evenly spaced rows, with the early ones, the last, and each series' turns and gaps."""
    length = len(series[0])
    if length <= 2 * about + 1:
        return np.arange(length)
    stride = round(round_step((length - 1) / about))  # which lands on round times
    early = np.geomspace(1, min(8 * stride, length - 1), about // 10).round().astype(np.intp)
    kept = [np.arange(0, length, stride), early, np.array([length - 1])]
    for y in series:
        gaps = np.flatnonzero(np.diff(np.isnan(y)))
        kept += [gaps, gaps + 1]
        direction = np.sign(np.diff(y))
        turns = 1 + np.flatnonzero(np.abs(np.diff(direction)) > 0)
        # An oscillation keeps its envelope: the highest and lowest turn of each stride.
        for ranked in (turns[np.argsort(y[turns])], turns[np.argsort(-y[turns])]):
            kept.append(ranked[np.unique(ranked // stride, return_index=True)[1]])
    return np.unique(np.concatenate(kept))


def sharing_x(curves: Sequence[Curve]) -> list[list[int]]:
    """The curves' positions, grouped by their x values."""
    groups: dict[bytes, list[int]] = {}
    for position, curve in enumerate(curves):
        groups.setdefault(curve.x.tobytes(), []).append(position)
    return list(groups.values())


def thinned(panels: Sequence[Panel], about: int = 500) -> list[Panel]:
    """The panels with long curves cut to about so many points. Curves that shared x still do."""
    curves = [curve for panel in panels for curve in panel.curves]
    for group in sharing_x(curves):
        rows = _rows_to_keep([curves[position].y for position in group], about)
        for position in group:
            curves[position] = curves[position].at(rows)
    remaining = iter(curves)
    return [replace(panel, curves=[next(remaining) for _ in panel.curves]) for panel in panels]
