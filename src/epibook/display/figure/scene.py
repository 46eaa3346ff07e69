"""A scene: a list of shapes and texts, which becomes SVG for a page, or PNG and PDF for files.

Matplotlib's axes, ticks and legends spend most of their time in measuring themselves. Our layout is
known beforehand, so a scene skips them and calls matplotlib's renderers directly. Positions are in
inches from the top left corner. Line widths, marker sizes and font sizes are in points.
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

_ANCHOR_OFFSETS = {"start": 0.0, "middle": 0.5, "end": 1.0}
_BASELINE = 0.76  # how far down a line of text its baseline lies, as a fraction
_INCH = 288  # in SVG coordinates, which are four to a point
_COMMANDS = {Path.MOVETO: "M", Path.LINETO: "L", Path.CURVE3: "Q", Path.CURVE4: "C"}
# The fallback fonts are no wider than DejaVu Sans, so the layout holds without it.
_FONTS = f"{FONT},Verdana,sans-serif"
_NOT_IN_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class Shape:
    """A path, drawn as a line or, with `marker`, as a mark at each point. NaN leaves a gap."""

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
class Text:
    """One line of text, anchored on its baseline. Vertical text reads from the bottom up."""

    x: float
    y: float
    text: str
    anchor: Anchor = "start"
    size: float = FONT_SIZE
    colour: str = INK
    bold: bool = False
    vertical: bool = False

    def start(self) -> tuple[float, float]:
        """Where the baseline begins."""
        before = _ANCHOR_OFFSETS[self.anchor] * text_width(self.text, self.size, bold=self.bold)
        return (self.x, self.y + before) if self.vertical else (self.x - before, self.y)


@dataclass
class Scene:
    width: float
    height: float
    shapes: list[Shape] = field(default_factory=list)
    texts: list[Text] = field(default_factory=list)

    def add_text(self, x: float, y: float, text: str, anchor: Anchor, **style: Any) -> None:
        """Add lines of text, with their top at `y`, or if vertical with their left at `x`."""
        pitch = text_height("x", style.get("size", FONT_SIZE))
        for row, line in enumerate(text.splitlines()):
            step = (row + _BASELINE) * pitch
            place = (x + step, y) if style.get("vertical") else (x, y + step)
            self.texts.append(Text(*place, line, anchor, **style))


Placed = tuple[Scene, float, float]
"""A scene, and where its top left corner goes."""


@cache
def _marker(name: str, size: float) -> Path:
    """The marker's outline in points, about the origin, with y upwards."""
    style = MarkerStyle(name)
    return style.get_path().transformed(style.get_transform() + Affine2D().scale(size))


@cache
def _font(size: float, bold: bool) -> FontProperties:
    """The font, given by its file so that matplotlib does not search for it at each use."""
    file = findfont(FontProperties(family=[FONT], weight="bold" if bold else "normal"))
    return FontProperties(fname=file, size=size)


class SceneArtist(Artist):
    """Draws scenes on a figure, by whichever of matplotlib's renderers it is given."""

    def __init__(self, placed: Sequence[Placed], height: float) -> None:
        super().__init__()
        self.placed, self.height = placed, height

    def draw(self, renderer: Any) -> None:
        dpi = renderer.points_to_pixels(72)
        for scene, left, top in self.placed:
            to_pixels = Affine2D().translate(left, top - self.height).scale(dpi, -dpi)
            for shape in scene.shapes:
                _draw_shape(renderer, shape, to_pixels, dpi)
            for line in scene.texts:
                _draw_text(renderer, line, to_pixels, dpi)


@cache
def _text_outline(text: str, size: float, bold: bool) -> Path:
    """The text's outline in points, about the start of its baseline."""
    points, codes = text_to_path.get_text_path(_font(size, bold), text, ismath=False)
    return Path(np.reshape(points, (-1, 2)) * size / text_to_path.FONT_SCALE, codes)


def _draw_text(renderer: Any, line: Text, to_pixels: Affine2D, dpi: float) -> None:
    """Draw real text in a PDF. In a PNG, fill the letters' cached outlines, which is quicker."""
    x, y = to_pixels.transform(line.start())
    gc, angle = renderer.new_gc(), 90 if line.vertical else 0
    if not isinstance(renderer, RendererAgg):
        gc.set_foreground(line.colour)
        renderer.draw_text(gc, x, y, line.text, _font(line.size, line.bold), angle)
    elif line.text.strip():
        gc.set_linewidth(0)
        gc.set_snap(False)
        place = Affine2D().scale(dpi / 72).rotate_deg(angle).translate(x, round(y))
        outline = _text_outline(line.text, line.size, line.bold)
        renderer.draw_path(gc, outline, place, to_rgba(line.colour))  # type: ignore[no-untyped-call]


def _draw_shape(renderer: Any, shape: Shape, to_pixels: Affine2D, dpi: float) -> None:
    gc = renderer.new_gc()
    gc.set_foreground(shape.colour)
    gc.set_linewidth(shape.width)
    if shape.dashes:
        gc.set_dashes(0, [length * shape.width for length in shape.dashes])
    if shape.clip:
        left, top, right, bottom = shape.clip
        gc.set_clip_rectangle(Bbox(to_pixels.transform([(left, bottom), (right, top)])))
    fill = to_rgba(shape.fill, shape.opacity) if shape.fill else None
    if shape.marker:
        gc.set_snap(False)
        outline = _marker(shape.marker, shape.size)
        renderer.draw_markers(gc, outline, Affine2D().scale(dpi / 72), shape.path, to_pixels, fill)
    else:
        renderer.draw_path(gc, shape.path, to_pixels, fill)


def as_figure(placed: Sequence[Placed]) -> Figure:
    """A figure just large enough for the scenes."""
    width = max(left + scene.width for scene, left, _ in placed)
    height = max(top + scene.height for scene, _, top in placed)
    figure = blank_figure(width, height)
    figure.add_artist(SceneArtist(placed, height))
    return figure


def _svg_path(path: Path, to_units: Affine2D, simplify: bool) -> str:
    """The path as the `d` attribute of an SVG element."""
    clean: Any = path.cleaned(to_units, remove_nans=True, simplify=simplify, curves=True)
    steps, last = [], None
    for (x, y), code in zip(clean.vertices.tolist(), clean.codes.tolist(), strict=True):
        if code in _COMMANDS:
            # SVG repeats a command that is left out, except that it would repeat M as L.
            command = _COMMANDS[code] if code != last or code == Path.MOVETO else " "
            steps.append(f"{command}{x:.1f} {y:.1f}")
        elif code == Path.CLOSEPOLY:
            steps.append("Z")
        last = code
    return "".join(steps)


def _svg_shapes(shapes: Sequence[Shape]) -> Iterator[str]:
    point, to_units = _INCH / 72, Affine2D().scale(_INCH)
    clips = list(dict.fromkeys(shape.clip for shape in shapes if shape.clip))
    for n, clip in enumerate(clips):
        left, top, right, bottom = (round(_INCH * side, 1) for side in clip)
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
            mark = _svg_path(
                _marker(shape.marker, shape.size), Affine2D().scale(point, -point), False
            )
            places = to_units.transform(shape.path.vertices).tolist()
            uses = "".join(f'<use href="#m{n}" x="{x:.1f}" y="{y:.1f}"/>' for x, y in places)
            yield f'<defs><path id="m{n}" d="{mark}"/></defs><g {style}>{uses}</g>'
        else:
            yield f'<path {style} d="{_svg_path(shape.path, to_units, not shape.fill)}"/>'


def _svg_text(line: Text) -> str:
    turn = " rotate(-90)" * line.vertical
    weight = ' font-weight="bold"' * line.bold
    return (
        f'<text transform="translate({line.x * _INCH:.1f} {line.y * _INCH:.1f}){turn}" '
        f'text-anchor="{line.anchor}" font-size="{line.size * _INCH / 72:g}" '
        f'fill="{line.colour}"{weight}>{html.escape(_NOT_IN_XML.sub(" ", line.text))}</text>'
    )


def as_picture(scene: Scene) -> Picture:
    """The scene as SVG, on a white background."""
    svg = (
        f'<svg xmlns="http://www.w3.org/2000/svg" font-family="{_FONTS}" stroke-linejoin="round" '
        f'viewBox="0 0 {scene.width * _INCH:.1f} {scene.height * _INCH:.1f}">'
        '<rect x="-1%" y="-1%" width="102%" height="102%" fill="#fff"/>'
        f"{''.join(_svg_shapes(scene.shapes))}{''.join(map(_svg_text, scene.texts))}</svg>"
    )
    return Picture(svg.encode(), scene.width, scene.height, "image/svg+xml")
