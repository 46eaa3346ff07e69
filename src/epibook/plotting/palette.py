"""How each curve looks: a colour that colour-blind readers can tell apart, and a second cue."""

from dataclasses import dataclass
from itertools import cycle

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

from epibook.plotting.panel import Panel

# Okabe and Ito's palette without its yellow, which is faint on white, then three of Paul Tol's.
BLUE, VERMILION, GREEN = "#0072b2", "#d55e00", "#009e73"
COLOURS: tuple[str, ...] = (BLUE, VERMILION, GREEN, "#cc79a7", "#e69f00", "#56b4e9", "#000000")
COLOURS += ("#882255", "#999933", "#332288")
INK, GREY, FAINT = "#1f2328", "#656d76", "#e6e8eb"

_DOTTED = (1.0, 1.4)
_ASKED_FOR: dict[str, tuple[float, ...] | None] = {
    "dashed": (4.0, 2.0),
    "dotted": _DOTTED,
    "points": None,
}
_DASHES = (
    (),
    (6.0, 1.5),
    (5.0, 1.3, 1.0, 1.3),
    (2.6, 1.3),
    (5.0, 1.0, 1.0, 1.0, 1.0, 1.0),
    _DOTTED,
)
_MARKERS = "os^DvPX<>h"


@dataclass(frozen=True)
class Look:
    colour: str
    dashes: tuple[float, ...] | None
    """Lengths of ink and gap, in line widths. Empty for a solid line, and None for no line."""
    marker: str


def looks(*panels: Panel) -> list[Look]:
    """A look for each curve of each panel. A group looks alike in all, so one legend serves.

    Groups differ in their dashes as well as their colour. Where dashes already have a meaning,
    because some curve asked for them, or there are too few, groups differ in their markers.
    """
    curves = [curve for panel in panels for curve in panel.curves]
    groups = list(dict.fromkeys(curve.group for curve in curves))
    # A curve that has its panel to itself needs no second cue.
    rivals = [curve for panel in panels if len(panel.curves) > 1 for curve in panel.curves]
    lined = list(dict.fromkeys(curve.group for curve in rivals if curve.style == "line"))
    family = list(dict.fromkeys(c.group for panel in panels if panel.ordered for c in panel.curves))
    shades = (to_hex(colormaps["viridis"](x)) for x in np.linspace(0.05, 0.74, len(family)))
    colours = dict(zip(family, shades, strict=True))
    others = [group for group in groups if group not in colours]
    colours |= dict(zip(others, cycle(COLOURS)))
    dashes_are_taken = any(curve.style in ("dashed", "dotted") for curve in curves)
    distinct_dashes = 1 if dashes_are_taken else len(_DASHES)
    result = []
    for curve in curves:
        group = groups.index(curve.group)
        dashes = _ASKED_FOR.get(curve.style, ())
        if curve.style == "line" and curve.group in lined and not dashes_are_taken:
            dashes = _DASHES[lined.index(curve.group) % len(_DASHES)]
        marked = curve.style in ("points", "joined") or len(lined) > distinct_dashes
        # When the colours start again, the markers start one further on.
        marker = _MARKERS[sum(divmod(group, len(_MARKERS))) % len(_MARKERS)] if marked else ""
        result.append(Look(colours[curve.group], dashes, marker))
    return result
