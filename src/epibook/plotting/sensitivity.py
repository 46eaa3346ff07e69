"""The bars that `Sensitivity.plot()` draws."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from epibook.plotting.axes import axes_or_new, labelled
from epibook.plotting.palette import BLUE, GREEN, GREY, INK, VERMILION

_BARS = {
    "prcc": ("PRCC", BLUE, ""),
    "first_order": ("Sobol, first order", GREEN, "////"),
    "total_order": ("Sobol, total", VERMILION, ""),
}
_THICKNESS = 0.26


def plot_sensitivity(indices: pd.DataFrame, level: float, title: str, ax: Axes | None) -> Axes:
    """Draw three bars for each row of `indices`, with their intervals at this `level`."""
    table, ax = indices.sort_values("total_order", ascending=False), axes_or_new(ax)
    rows = np.arange(len(table))
    for k, (column, (label, colour, hatch)) in enumerate(_BARS.items()):
        at = rows + (k - 1) * _THICKNESS
        ax.barh(
            at, table[column], _THICKNESS, color=colour, hatch=hatch, edgecolor="w", label=label
        )
        ax.hlines(at, table[f"{column}_low"], table[f"{column}_high"], color=INK, linewidth=1.2)
    ax.axvline(0, color=GREY, linewidth=0.8)
    labelled(ax, f"Index, with its {100 * level:g}% interval", "", title)
    names = [x if monotone else f"{x}\n(not monotone)" for x, monotone in table["monotone"].items()]
    ax.set_yticks(rows, map(str, names))
    ax.set_ylim(len(table) - 0.5, -0.5)
    return ax
