"""Drawing a figure's panels: each as a picture for the page, and all on one sheet for the files.

A page sets the pictures in as many columns as it has room for, with the legend and the note as
text. The sheet has one legend and one note, above the panels. Sizes are in inches, and are worked
out from the text.
"""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.path import Path
from matplotlib.scale import SymmetricalLogTransform
from numpy.typing import NDArray

from epibook.display.figure import legend
from epibook.display.figure.axis import Axis, along_x, drawn_part, x_axis, y_axis
from epibook.display.figure.clipping import remarks
from epibook.display.figure.images import FONT_SIZE, Sheet, text_height, text_width, wrapped
from epibook.display.figure.scene import Anchor, Box, Placed, Scene, Shape, as_figure, as_picture
from epibook.plotting.palette import FAINT, GREY, Look, looks
from epibook.plotting.panel import Curve, Mark, Panel, Scale, Span

# By the number of columns on a desktop, so that text is near one size there and on a phone.
_CELL_WIDTH = {1: 4.3, 2: 3.6, 3: 2.8}
_AXES_HEIGHT = {1: 2.4, 2: 2.05, 3: 1.7}
_PAD, _TICK = 0.07, 0.035
_BOLD = 1.15  # how much wider bold text is
_SMALL = FONT_SIZE - 1
_FAR = 1e3  # lengths of the axis: a diverged run leaves in the right direction, and cannot overflow


def _y_label(text: str, length: float) -> str:
    """The label, with its units on a line of their own if it is too long for one."""
    if text_width(text) <= length:
        return text
    return "\n".join(wrapped(part, length) for part in re.split(r" (?=\([^()]*\)$)", text))


def _shares(values: Any, axis: Axis, scale: Scale, linear_within: float) -> NDArray[np.float64]:
    """How far along the axis each value lies, from 0 to 1. It is NaN if it has no logarithm."""
    places = np.append(np.asarray(values, dtype=float), axis.limits)
    with np.errstate(all="ignore"):
        if scale == "log":
            places = np.log10(np.where(places > 0, places, np.nan))
        elif scale == "symlog":
            places = SymmetricalLogTransform(10, linear_within, 1).transform_non_affine(places)  # type: ignore[assignment]
        shares = (places[:-2] - places[-2]) / (places[-1] - places[-2])
    return np.asarray(np.clip(shares, -_FAR, _FAR))


def _segments(ends: Sequence[tuple[float, float, float, float]]) -> Path:
    return Path(np.reshape(ends, (-1, 2)), [Path.MOVETO, Path.LINETO] * len(ends))


class _Cell:
    """One panel, measured."""

    def __init__(self, panel: Panel, columns: int, height: float) -> None:
        self.panel, self.width, self.height = panel, _CELL_WIDTH[columns], height
        self.title = wrapped(panel.title, (self.width - 2 * _PAD) / _BOLD)
        self.ylabel = _y_label(panel.ylabel, height + 0.1)
        self.y = y_axis(panel)
        widest = max(map(text_width, self.y.labels), default=0)
        self.left = _PAD + text_height(self.ylabel) + 0.13 + widest
        self.x = x_axis(panel, self.width - self.left)
        overhang = text_width(self.x.labels[-1]) / 2 + 0.03 if self.x.labels else 0
        self.right = self.width - max(0.12, overhang)
        self.xlabel = wrapped(panel.xlabel, self.right - self.left)
        self.ticks_height = 0.08 + max(map(text_height, self.x.labels), default=0)
        self.above = 0.13 + text_height(self.title)
        self.below = self.ticks_height + text_height(self.xlabel) + _PAD


class _Plot:
    """One panel, drawn with the top of its axes at `top`, in a scene of this height."""

    def __init__(self, cell: _Cell, top: float, height: float) -> None:
        self.cell, self.panel, self.scene = cell, cell.panel, Scene(cell.width, height)
        self.box: Box = (cell.left, top, cell.right, top + cell.height)
        self._draw_axes()

    def across(self, x: Any) -> NDArray[np.float64]:
        shares = _shares(x, self.cell.x, self.panel.xscale, self.panel.linear_within)
        return self.box[0] + shares * (self.box[2] - self.box[0])

    def down(self, y: Any) -> NDArray[np.float64]:
        shares = _shares(y, self.cell.y, self.panel.yscale, self.panel.linear_within)
        return self.box[3] - shares * self.cell.height

    def _draw_axes(self) -> None:
        cell, scene = self.cell, self.scene
        left, top, right, bottom = self.box
        xs, ys = self.across(cell.x.ticks).tolist(), self.down(cell.y.ticks).tolist()
        grid = [(x, top, x, bottom) for x in xs] + [(left, y, right, y) for y in ys]
        frame = [(left, top, left, bottom), (left, bottom, right, bottom)]
        frame += [(x, bottom, x, bottom + _TICK) for x in xs]
        frame += [(left - _TICK, y, left, y) for y in ys]
        scene.shapes += [Shape(_segments(grid), FAINT, 0.6), Shape(_segments(frame), GREY, 0.8)]
        for x, label in zip(xs, cell.x.labels, strict=True):
            scene.write(x, bottom + 0.05, label, "middle")
        for y, label in zip(ys, cell.y.labels, strict=True):
            scene.write(left - 0.07, y - text_height(label) / 2, label, "end")
        scene.write(cell.width / 2, top - cell.above + _PAD, cell.title, "middle", bold=True)
        scene.write((left + right) / 2, bottom + cell.ticks_height, cell.xlabel, "middle")
        scene.write(_PAD, (top + bottom) / 2, cell.ylabel, "middle", upright=True)

    def _inside(self, places: NDArray[np.float64]) -> NDArray[np.bool_]:
        corner, opposite = np.reshape(self.box, (2, 2))
        return np.asarray(((places >= corner - 1e-6) & (places <= opposite + 1e-6)).all(axis=1))

    def add_guide(self, guide: legend.Guide, panels: Sequence[Panel]) -> None:
        left, top, right, bottom = self.box
        if isinstance(guide, Span):
            left, right = self.across(along_x(self.panel, [guide.start, guide.end]))
        else:
            if guide.x is not None:
                left = right = self.across(along_x(self.panel, guide.x))[0]
            if guide.y is not None:
                top = bottom = self.down(guide.y)[0]
        if np.isfinite(box := (left, top, right, bottom)).all():
            self.scene.shapes.append(legend.guide_shape(guide, panels, box, self.box))

    def add_band(self, curve: Curve, look: Look) -> None:
        x = self.across(along_x(self.panel, curve.x))
        # On a logarithmic axis, a band that reaches zero runs off the bottom.
        floor = np.finfo(float).tiny if self.panel.yscale == "log" else -np.inf
        low, high = (self.down(np.maximum(edge, floor)) for edge in curve.band)
        known = np.flatnonzero(np.isfinite(x + low + high))
        for rows in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1):
            outline = Path(np.vstack([np.c_[x, low][rows], np.c_[x, high][rows[::-1]]]))
            self.scene.shapes.append(
                Shape(outline, look.colour, fill=look.colour, opacity=0.18, clip=self.box)
            )

    def add_curve(self, curve: Curve, look: Look, position: int) -> None:
        places = np.column_stack([self.across(along_x(self.panel, curve.x)), self.down(curve.y)])
        marks = places[self._inside(places)]
        if curve.style not in ("points", "joined") and len(marks):
            # A few markers, staggered so that curves which coincide both show.
            shares = (np.arange(4) + (position + 0.5) / len(self.panel.curves)) / 4
            spots = marks[0, 0] + shares * (marks[-1, 0] - marks[0, 0])
            marks = marks[np.abs(marks[:, :1] - spots).argmin(axis=0)]
        self.scene.shapes += legend.curve_shapes(curve, look, places, marks, self.box)


def panel_scenes(panels: Sequence[Panel], columns: int, height: float = 0) -> list[Scene]:
    """A scene for each panel, all of one size. `height` replaces the usual one of the axes."""
    cells = [_Cell(panel, columns, height or _AXES_HEIGHT[columns]) for panel in panels]
    top = max(cell.above for cell in cells)
    whole = top + cells[0].height + max(cell.below for cell in cells)
    remaining, scenes = iter(looks(*panels)), []
    for cell in cells:
        panel, plot = cell.panel, _Plot(cell, top, whole)
        parts = [(n, drawn_part(panel, c), next(remaining)) for n, c in enumerate(panel.curves)]
        shown = [(n, curve, look) for n, curve, look in parts if curve is not None]
        # From the back: shading and rules, lines, and then points, which a line would hide.
        for guide in panel.guides:
            if not isinstance(guide, Mark):
                plot.add_guide(guide, panels)
        for _, curve, look in shown:
            if curve.band:
                plot.add_band(curve, look)
        for n, curve, look in sorted(shown, key=lambda each: each[1].style == "points"):
            plot.add_curve(curve, look, n)
        for guide in panel.guides:
            if isinstance(guide, Mark):
                plot.add_guide(guide, panels)
        scenes.append(plot.scene)
    return scenes


def _small_print(text: str, width: float, anchor: Anchor) -> Scene:
    lines = wrapped(text, width - 4 * _PAD, _SMALL)
    scene = Scene(width, text_height(lines, _SMALL) + _PAD)
    x = width - 2 * _PAD if anchor == "end" else 2 * _PAD
    scene.write(x, _PAD / 2, lines, anchor, size=_SMALL, colour=GREY)
    return scene


def draw_panels(panels: Sequence[Panel], columns: int, note: str = "") -> Sheet:
    """The panels in rows of `columns`, under the note and the legend."""
    scenes = panel_scenes(panels, columns)
    cell_width, cell_height = scenes[0].width, scenes[0].height
    width = cell_width * min(columns, len(scenes))
    stamp = _small_print(note, width, "end")
    placed: list[Placed] = [(stamp, 0, 0)]
    placed += legend.laid_out(legend.entries(panels), width, stamp.height)
    top = max(y + scene.height for scene, _, y in placed)
    for position, scene in enumerate(scenes):
        row, column = divmod(position, columns)
        placed.append((scene, column * cell_width, top + row * cell_height))
    bottom = top + math.ceil(len(scenes) / columns) * cell_height
    placed.append((_small_print(remarks(panels), width, "start"), 0, bottom))
    return Sheet(as_figure(placed), [as_picture(scene) for scene in scenes])
