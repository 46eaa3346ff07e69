"""A drawing as a list of shapes and words, which becomes SVG for a page, or goes to matplotlib.

Matplotlib's axes, ticks and legends spend most of their time in measuring themselves. Our layout is
known beforehand, so a scene goes straight to its renderers. Places are in inches from the top left
corner, and sizes are in points.
"""

import html
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any, Literal

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont
from matplotlib.markers import MarkerStyle
from matplotlib.path import Path
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Affine2D, Bbox

from epibook.display.figure.images import (
    FONT,
    FONT_SIZE,
    Picture,
    blank_figure,
    text_height,
    text_width,
)
from epibook.plotting.palette import INK

Box = tuple[float, float, float, float]
"""Left, top, right and bottom."""
Anchor = Literal["start", "middle", "end"]

_SHARE_BEFORE = {"start": 0.0, "middle": 0.5, "end": 1.0}
_BASELINE = 0.76  # of a line's height, from its top
_UNITS = 288  # of an SVG picture in an inch: four to a point
_COMMANDS = {Path.MOVETO: "M", Path.LINETO: "L", Path.CURVE3: "Q", Path.CURVE4: "C"}
# No font that a browser may put in its place is wider than DejaVu Sans, so the layout holds.
_FONTS = f"{FONT},Verdana,sans-serif"
_NOT_IN_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class Shape:
    """A path, or with `marker` a mark at each of its points. NaN leaves a gap."""

    path: Path
    colour: str
    width: float = 0
    dashes: tuple[float, ...] = ()
    """In line widths."""
    fill: str = ""
    opacity: float = 1
    marker: str = ""
    size: float = 0
    clip: Box | None = None


@dataclass(frozen=True)
class Words:
    """One line, anchored on its baseline. Upright words read from the bottom up."""

    x: float
    y: float
    text: str
    anchor: Anchor = "start"
    size: float = FONT_SIZE
    colour: str = INK
    bold: bool = False
    upright: bool = False

    def start(self) -> tuple[float, float]:
        before = _SHARE_BEFORE[self.anchor] * text_width(self.text, self.size, bold=self.bold)
        return (self.x, self.y + before) if self.upright else (self.x - before, self.y)


@dataclass
class Scene:
    width: float
    height: float
    shapes: list[Shape] = field(default_factory=list)
    words: list[Words] = field(default_factory=list)

    def write(self, x: float, y: float, text: str, anchor: Anchor, **style: Any) -> None:
        """Add lines of text, with their top at `y`, or if upright with their left at `x`."""
        pitch = text_height("x", style.get("size", FONT_SIZE))
        for row, line in enumerate(text.splitlines()):
            step = (row + _BASELINE) * pitch
            place = (x + step, y) if style.get("upright") else (x, y + step)
            self.words.append(Words(*place, line, anchor, **style))


Placed = tuple[Scene, float, float]
"""A scene, and where its top left corner goes."""


@cache
def _marker(name: str, size: float) -> Path:
    """The marker's outline in points, about the origin, with y upwards."""
    style = MarkerStyle(name)
    return style.get_path().transformed(style.get_transform() + Affine2D().scale(size))


@cache
def _font(size: float, bold: bool) -> FontProperties:
    """The font by its file, which saves a search for every word."""
    file = findfont(FontProperties(family=[FONT], weight="bold" if bold else "normal"))
    return FontProperties(fname=file, size=size)


class Painter(Artist):
    """Draws scenes on a figure, by whichever of matplotlib's renderers it is given."""

    def __init__(self, placed: Sequence[Placed], height: float) -> None:
        super().__init__()
        self.placed, self.height = placed, height

    def draw(self, renderer: Any) -> None:
        dpi = renderer.points_to_pixels(72)
        for scene, left, top in self.placed:
            to_dots = Affine2D().translate(left, top - self.height).scale(dpi, -dpi)
            for shape in scene.shapes:
                _paint(renderer, shape, to_dots, dpi)
            for words in scene.words:
                _write(renderer, words, to_dots, dpi)


@cache
def _letters(text: str, size: float, bold: bool) -> Path:
    """The text's outline in points, about the start of its baseline."""
    points, codes = text_to_path.get_text_path(_font(size, bold), text, ismath=False)
    return Path(np.reshape(points, (-1, 2)) * size / text_to_path.FONT_SCALE, codes)


def _write(renderer: Any, words: Words, to_dots: Affine2D, dpi: float) -> None:
    """Text stays text in a PDF. For pixels it is quicker to fill outlines, which can be kept."""
    x, y = to_dots.transform(words.start())
    pen, angle = renderer.new_gc(), 90 if words.upright else 0
    if not isinstance(renderer, RendererAgg):
        pen.set_foreground(words.colour)
        renderer.draw_text(pen, x, y, words.text, _font(words.size, words.bold), angle)
    elif words.text.strip():
        pen.set_linewidth(0)
        pen.set_snap(False)
        place = Affine2D().scale(dpi / 72).rotate_deg(angle).translate(x, round(y))
        outline = _letters(words.text, words.size, words.bold)
        renderer.draw_path(pen, outline, place, to_rgba(words.colour))  # type: ignore[no-untyped-call]


def _paint(renderer: Any, shape: Shape, to_dots: Affine2D, dpi: float) -> None:
    pen = renderer.new_gc()
    pen.set_foreground(shape.colour)
    pen.set_linewidth(shape.width)
    if shape.dashes:
        pen.set_dashes(0, [length * shape.width for length in shape.dashes])
    if shape.clip:
        left, top, right, bottom = shape.clip
        pen.set_clip_rectangle(Bbox(to_dots.transform([(left, bottom), (right, top)])))
    fill = to_rgba(shape.fill, shape.opacity) if shape.fill else None
    if shape.marker:
        pen.set_snap(False)
        outline = _marker(shape.marker, shape.size)
        renderer.draw_markers(pen, outline, Affine2D().scale(dpi / 72), shape.path, to_dots, fill)
    else:
        renderer.draw_path(pen, shape.path, to_dots, fill)


def as_figure(placed: Sequence[Placed]) -> Figure:
    """A figure just large enough for the scenes."""
    width = max(left + scene.width for scene, left, _ in placed)
    height = max(top + scene.height for scene, _, top in placed)
    figure = blank_figure(width, height)
    figure.add_artist(Painter(placed, height))
    return figure


def _outline(path: Path, to_units: Affine2D, simplify: bool) -> str:
    clean: Any = path.cleaned(to_units, remove_nans=True, simplify=simplify, curves=True)
    steps, last = [], None
    for (x, y), code in zip(clean.vertices.tolist(), clean.codes.tolist(), strict=True):
        if code in _COMMANDS:  # a command holds until the next, except that a move becomes a line
            command = _COMMANDS[code] if code != last or code == Path.MOVETO else " "
            steps.append(f"{command}{x:.1f} {y:.1f}")
        elif code == Path.CLOSEPOLY:
            steps.append("Z")
        last = code
    return "".join(steps)


def _svg_shapes(shapes: Sequence[Shape]) -> Iterator[str]:
    point, to_units = _UNITS / 72, Affine2D().scale(_UNITS)
    clips = list(dict.fromkeys(shape.clip for shape in shapes if shape.clip))
    for n, clip in enumerate(clips):
        left, top, right, bottom = (round(_UNITS * side, 1) for side in clip)
        yield f'<clipPath id="c{n}"><path d="M{left} {top}H{right}V{bottom}H{left}Z"/></clipPath>'
    for n, shape in enumerate(shapes):
        style = f'fill="{shape.fill or "none"}" fill-opacity="{shape.opacity:g}"'
        style += f' stroke="{shape.colour}" stroke-width="{shape.width * point:g}"'
        if shape.dashes:
            dashes = " ".join(f"{length * shape.width * point:g}" for length in shape.dashes)
            style += f' stroke-dasharray="{dashes}"'
        if shape.clip:
            style += f' clip-path="url(#c{clips.index(shape.clip)})"'
        if shape.marker:
            mark = _outline(
                _marker(shape.marker, shape.size), Affine2D().scale(point, -point), False
            )
            places = to_units.transform(shape.path.vertices).tolist()
            uses = "".join(f'<use href="#m{n}" x="{x:.1f}" y="{y:.1f}"/>' for x, y in places)
            yield f'<defs><path id="m{n}" d="{mark}"/></defs><g {style}>{uses}</g>'
        else:
            yield f'<path {style} d="{_outline(shape.path, to_units, not shape.fill)}"/>'


def _svg_words(words: Words) -> str:
    turn = " rotate(-90)" * words.upright
    weight = ' font-weight="bold"' * words.bold
    return (
        f'<text transform="translate({words.x * _UNITS:.1f} {words.y * _UNITS:.1f}){turn}" '
        f'text-anchor="{words.anchor}" font-size="{words.size * _UNITS / 72:g}" '
        f'fill="{words.colour}"{weight}>{html.escape(_NOT_IN_XML.sub(" ", words.text))}</text>'
    )


def as_picture(scene: Scene) -> Picture:
    """The scene as SVG on white paper, which is sharp however much it is enlarged."""
    svg = (
        f'<svg xmlns="http://www.w3.org/2000/svg" font-family="{_FONTS}" stroke-linejoin="round" '
        f'viewBox="0 0 {scene.width * _UNITS:.1f} {scene.height * _UNITS:.1f}">'
        '<rect x="-1%" y="-1%" width="102%" height="102%" fill="#fff"/>'
        f"{''.join(_svg_shapes(scene.shapes))}{''.join(map(_svg_words, scene.words))}</svg>"
    )
    return Picture(svg.encode(), scene.width, scene.height, "image/svg+xml")
