"""What a figure leaves out of view, in words."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from epibook.display.figure.axis import drawn_part, in_view, numeric_x, x_limits, y_limits
from epibook.display.formatting import format_value
from epibook.plotting.panel import Panel, Scale

_ROUNDING = 1e-9  # as a fraction of the axis's length


def _beyond(values: NDArray[np.float64], limits: tuple[float, float], scale: Scale) -> bool:
    """Whether any value that the axis could show lies outside its limits."""
    low, high = sorted(limits)
    if scale == "log":
        values, low, high = np.log(values[values > 0]), np.log(low), np.log(high)
    slack = _ROUNDING * (high - low)
    return bool(((values < low - slack) | (values > high + slack)).any())


def _late_starts(panels: Sequence[Panel]) -> list[str]:
    """A phrase for each panel that `drawn_from` cuts. It names the panel if the starts differ."""
    starts = {
        panel.title or panel.ylabel: f"{panel.xlabel} before {format_value(panel.drawn_from)}"
        for panel in panels
        if any(drawn_part(panel, curve) is not curve for curve in panel.curves)
    }
    if len({panel.drawn_from for panel in panels}) == 1:
        return list(starts.values())
    return [f"{start} for {name}" for name, start in starts.items()]


def describe_omissions(panels: Sequence[Panel]) -> str:
    """Sentences for the caption, which list the data that the picture does not show."""
    not_drawn, off_scale, no_logarithm = _late_starts(panels), [], []
    for panel in panels:
        xlim, ylim = x_limits(panel), y_limits(panel)
        for curve in panel.curves:
            x, rows = numeric_x(panel, curve.x), in_view(panel, curve)
            y, *band = (series[rows] for series in (curve.y, *curve.band))
            if _beyond(x, xlim, panel.xscale):
                not_drawn.append(f"{panel.xlabel} beyond the ends of its axis")
            if _beyond(y, ylim, panel.yscale):
                off_scale.append(curve.label)
            elif any(_beyond(edge, ylim, panel.yscale) for edge in band):
                off_scale.append(f"the band of {curve.label}")
            scaled = ((panel.xscale, x), *((panel.yscale, series) for series in (y, *band)))
            if any(scale == "log" and (values <= 0).any() for scale, values in scaled):
                no_logarithm.append(curve.label)
    lists = {
        "Not drawn": not_drawn,
        "Partly off the scale": off_scale,
        "Partly zero or less, which a logarithmic axis cannot show": no_logarithm,
    }
    return " ".join(
        f"{x}: {'; '.join(dict.fromkeys(names))}." for x, names in lists.items() if names
    )
