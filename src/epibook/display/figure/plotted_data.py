"""The points that a figure plots, as a table and in words."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epibook.display.formatting import as_words, digits_to_tell_apart, number
from epibook.plotting.panel import Curve, Panel
from epibook.plotting.thinning import sharing_x


def to_frame(panels: Sequence[Panel]) -> pd.DataFrame:
    """A column for each curve. Each belongs to the nearest x column on its left."""
    owners = [panel for panel in panels for _ in panel.curves]
    curves = [curve for panel in panels for curve in panel.curves]
    columns: dict[str, pd.Series[Any]] = {}

    def add(name: str, values: NDArray[Any]) -> None:
        unique, copy = name, 1
        while unique in columns:
            copy += 1
            unique = f"{name} [{copy}]"
        columns[unique] = pd.Series(values)

    for group in sharing_x(curves):
        first = curves[group[0]]
        # Twelve digits drop the rounding in times such as 0.30000000000000004.
        x = first.x if first.dated else np.array([float(f"{value:.12g}") for value in first.x])
        add(owners[group[0]].xlabel, x)
        for position in group:
            panel, curve = owners[position], curves[position]
            name = ": ".join(filter(None, (panel.title, panel.ylabel, curve.label)))
            add(name, curve.y)
            for edge, values in zip(("low", "high"), curve.band, strict=False):
                add(f"{name}, {edge}", values)
    return pd.DataFrame(columns)


def _course(curve: Curve) -> str:
    known = ~np.isnan(curve.y)
    x, y = curve.x[known], curve.y[known]
    if not len(y):
        return f"{curve.label} has no values."
    digits = digits_to_tell_apart(y.min(), y.max())
    first, last = number(y[0], digits), number(y[-1], digits)
    turns = [
        f"{verb} {number(y[row], digits)} {'on' if curve.dated else 'at'} {as_words(x[row], 3)}, "
        for verb, row in (("peaks at", y.argmax()), ("falls to", y.argmin()))
        if number(y[row], digits) not in (first, last)
    ]
    return f"{curve.label} starts at {first}, {''.join(turns)}and ends at {last}."


def in_words(panel: Panel) -> str:
    """What the panel shows, computed from its points so that it stays true when they change."""
    title = f"{panel.title}: " if panel.title else ""
    courses = " ".join(map(_course, panel.curves))
    return f"{title}{panel.ylabel} against {panel.xlabel}. {courses}"
