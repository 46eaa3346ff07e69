"""The plot that `Run.plot()` makes."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from epibook.plotting.axes import axes_or_new, labelled
from epibook.plotting.palette import choose_appearances
from epibook.plotting.panel import Curve, Panel
from epibook.plotting.thinning import thinned

_MARKERS = 10  # on a curve


def plot_run(t: np.ndarray, series: Mapping[str, np.ndarray], title: str, ax: Axes | None) -> Axes:
    """Draw each named series against time."""
    curves = [Curve(name, t, values) for name, values in series.items()]
    ylabel = curves[0].label if len(curves) == 1 else "Size of compartment"
    (panel,) = thinned([Panel(curves, "Time", ylabel)], points=5000)
    ax = axes_or_new(ax)
    for curve, appearance in zip(panel.curves, choose_appearances(panel), strict=True):
        line = appearance.line_options()
        line["markevery"] = max(len(curve.x) // _MARKERS, 1)
        ax.plot(curve.x, curve.y, label=curve.label, marker=appearance.marker, lw=1.6, **line)
    return labelled(ax, panel.xlabel, panel.ylabel, title)
