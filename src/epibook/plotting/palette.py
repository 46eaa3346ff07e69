"""The colour, dashes and marker of each curve. No two curves differ in colour alone."""

from dataclasses import dataclass
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

from epibook.plotting.panel import Panel

# Colours that colour-blind readers can tell apart: Okabe and Ito's, without their yellow, which is
# faint on white, and then three of Paul Tol's.
BLUE, VERMILION, GREEN = "#0072b2", "#d55e00", "#009e73"
COLOURS: tuple[str, ...] = (BLUE, VERMILION, GREEN, "#cc79a7", "#e69f00", "#56b4e9", "#000000")
COLOURS += ("#882255", "#999933", "#332288")
INK, GREY, FAINT = "#1f2328", "#656d76", "#e6e8eb"

_DOTTED = (1.0, 1.4)
_DASHES_OF_STYLE: dict[str, tuple[float, ...] | None] = {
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
class Appearance:
    colour: str
    dashes: tuple[float, ...] | None
    """Lengths of ink and gap, in line widths. Empty for a solid line, and None for no line."""
    marker: str

    def line_options(self) -> dict[str, Any]:
        """The colour and the dashes, as arguments of matplotlib's `plot`."""
        return {"color": self.colour, "linestyle": (0, self.dashes) if self.dashes else "-"}


def choose_appearances(*panels: Panel) -> list[Appearance]:
    """An appearance for each curve of each panel, in order.

    A group has the same appearance in every panel, so that one legend serves them all. Groups
    differ in their dashes as well as their colour. They get markers if there are too few dash
    patterns, or if dashes already have a meaning because some curve is "dashed" or "dotted".
    """
    curves = [curve for panel in panels for curve in panel.curves]
    groups = list(dict.fromkeys(curve.group for curve in curves))
    # A curve that is alone in its panel cannot be mistaken for another, so it needs no dashes.
    sharing = [curve for panel in panels if len(panel.curves) > 1 for curve in panel.curves]
    line_groups = list(dict.fromkeys(curve.group for curve in sharing if curve.style == "line"))
    ordered = list(dict.fromkeys(c.group for p in panels if p.ordered for c in p.curves))
    shades = (to_hex(colormaps["viridis"](x)) for x in np.linspace(0.05, 0.74, len(ordered)))
    colours = dict(zip(ordered, shades, strict=True))
    others = [group for group in groups if group not in colours]
    colours |= dict(zip(others, cycle(COLOURS)))
    dashes_are_taken = any(curve.style in ("dashed", "dotted") for curve in curves)
    distinct_dashes = 1 if dashes_are_taken else len(_DASHES)
    result = []
    for curve in curves:
        group = groups.index(curve.group)
        dashes = _DASHES_OF_STYLE.get(curve.style, ())
        if curve.style == "line" and curve.group in line_groups and not dashes_are_taken:
            dashes = _DASHES[line_groups.index(curve.group) % len(_DASHES)]
        marked = curve.style in ("points", "joined") or len(line_groups) > distinct_dashes
        # Shift the markers each time that the colours repeat, so that each pair is new.
        marker = _MARKERS[sum(divmod(group, len(_MARKERS))) % len(_MARKERS)] if marked else ""
        result.append(Appearance(colours[curve.group], dashes, marker))
    return result
