"""The points that a figure plots, as a table and in words."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epibook.display.formatting import digits_to_distinguish, format_value, number
from epibook.plotting.panel import Curve, Panel
from epibook.plotting.thinning import group_by_x


def to_frame(panels: Sequence[Panel]) -> pd.DataFrame:
    """The table for a figure's CSV file. Each x column is followed by the curves that share it."""
    panel_of = [panel for panel in panels for _ in panel.curves]
    curves = [curve for panel in panels for curve in panel.curves]
    columns: dict[str, pd.Series[Any]] = {}

    def add(name: str, values: NDArray[Any]) -> None:
        unique, copy = name, 1
        while unique in columns:
            copy += 1
            unique = f"{name} [{copy}]"
        columns[unique] = pd.Series(values)

    for group in group_by_x(curves):
        first = curves[group[0]]
        # Twelve digits drop the rounding error in times such as 0.30000000000000004.
        x = first.x if first.dated else np.array([float(f"{value:.12g}") for value in first.x])
        add(panel_of[group[0]].xlabel, x)
        for position in group:
            panel, curve = panel_of[position], curves[position]
            name = ": ".join(filter(None, (panel.title, panel.ylabel, curve.label)))
            add(name, curve.y)
            for edge, values in zip(("low", "high"), curve.band, strict=False):
                add(f"{name}, {edge}", values)
    return pd.DataFrame(columns)


def _describe_curve(curve: Curve) -> str:
    known = ~np.isnan(curve.y)
    x, y = curve.x[known], curve.y[known]
    if not len(y):
        return f"{curve.label} has no values."
    digits = digits_to_distinguish(y.min(), y.max())
    first, last = number(y[0], digits), number(y[-1], digits)
    at = "on" if curve.dated else "at"
    extrema = [
        f"{verb} {number(y[row], digits)} {at} {format_value(x[row], 3)}, "
        for verb, row in (("peaks at", y.argmax()), ("falls to", y.argmin()))
        if number(y[row], digits) not in (first, last)
    ]
    return f"{curve.label} starts at {first}, {''.join(extrema)}and ends at {last}."


def describe_panel(panel: Panel) -> str:
    """The panel's alt text. It is computed from the points, so it stays true when they change."""
    title = f"{panel.title}: " if panel.title else ""
    courses = " ".join(map(_describe_curve, panel.curves))
    return f"{title}{panel.ylabel} against {panel.xlabel}. {courses}"
