"""The plot that `Run.plot()` makes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from epibook.plotting.axes import axes_or_new, labelled
from epibook.plotting.palette import looks
from epibook.plotting.panel import Curve, Panel
from epibook.plotting.thinning import thinned


def plot_run(t: np.ndarray, series: Mapping[str, np.ndarray], title: str, ax: Axes | None) -> Axes:
    """Draw each named series against time."""
    curves = [Curve(name, t, values) for name, values in series.items()]
    ylabel = curves[0].label if len(curves) == 1 else "Size of compartment"
    (panel,) = thinned([Panel(curves, "Time", ylabel)], about=5000)
    ax = axes_or_new(ax)
    for curve, look in zip(panel.curves, looks(panel), strict=True):
        style: dict[str, Any] = {
            "color": look.colour,
            "linestyle": (0, look.dashes) if look.dashes else "-",
        }
        ax.plot(curve.x, curve.y, label=curve.label, marker=look.marker, linewidth=1.6, **style)
    return labelled(ax, panel.xlabel, panel.ylabel, title)
