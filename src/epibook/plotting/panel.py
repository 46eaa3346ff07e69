"""Curves, panels and figures: what a figure holds, but not how it is drawn."""

import datetime
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from numbers import Real
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from epibook.errors import EpibookError, suggest

Style = Literal["line", "dashed", "dotted", "points", "joined"]
Scale = Literal["linear", "log", "symlog"]
Position = float | str | datetime.date | np.datetime64
"""A place along the x axis: a number, or a date where the curves have dates."""


def require_text(**texts: str) -> None:
    """Refuse a caption, label or alt text that is blank or is not a string."""
    for name, text in texts.items():
        if not isinstance(text, str) or not text.strip():
            raise EpibookError(f"The {name} is {text!r}. Give some text: readers depend on it.")


def _require_choice(what: str, value: str, choices: object) -> None:
    if value not in get_args(choices):
        raise EpibookError(f"There is no {what} {value!r}. {suggest(value, get_args(choices))}")


def _floats(values: ArrayLike) -> NDArray[np.float64]:
    """Floats, with NaN for what is missing or infinite, which leaves a gap in a curve."""
    floats = pd.Series(np.asarray(values)).to_numpy(dtype=float, na_value=np.nan)
    return np.where(np.isfinite(floats), floats, np.nan)


class Curve:
    """One series of points, for a `Panel`.

    Parameters
    ----------
    label
        The curve's name in the legend and in the CSV file.
    x
        Numbers or dates.
    y
        A number for each x. A missing or infinite value leaves a gap.
    style
        "line", "dashed", "dotted", "points", or "joined" for points with a line through them.
        Where several curves are "line", they may get different dashes, to tell them apart.
    group
        Curves of one group share a colour. The default is the label.
    band
        Two series, (low, high), between which to shade.

    Examples
    --------
    >>> from epibook.display import Curve
    >>> curve = Curve("Reported", [0, 7, 14], [2, None, 30], style="points")
    >>> curve.y.tolist()
    [2.0, nan, 30.0]
    """

    def __init__(
        self,
        label: str,
        x: ArrayLike,
        y: ArrayLike,
        style: Style = "line",
        *,
        group: str | None = None,
        band: tuple[ArrayLike, ArrayLike] | None = None,
    ) -> None:
        require_text(label=label)
        _require_choice("style", style, Style)
        self.label = label
        self.style = style
        self.group = label if group is None else group
        along = np.asarray(x)
        self.dated = pd.api.types.infer_dtype(along) in ("date", "datetime", "datetime64")
        try:
            self.x: NDArray[Any] = along.astype("datetime64[s]") if self.dated else _floats(along)
            self.y = _floats(y)
            self.band = () if band is None else (_floats(band[0]), _floats(band[1]))
        except (TypeError, ValueError) as error:
            raise EpibookError(
                f"The curve {label!r} cannot be plotted ({error}). "
                "Give one row of numbers or dates for x, and one of numbers for y."
            ) from error
        lengths = [len(series) for series in (self.x, self.y, *self.band)]
        if len(set(lengths)) > 1 or not lengths[0]:
            raise EpibookError(
                f"The series of the curve {label!r} have lengths {lengths}. "
                "Give at least one x, and one y for each x."
            )

    def at(self, rows: NDArray[np.intp]) -> "Curve":
        """The same curve, with only these points."""
        band = (self.band[0][rows], self.band[1][rows]) if self.band else None
        return Curve(
            self.label, self.x[rows], self.y[rows], self.style, group=self.group, band=band
        )


@dataclass(frozen=True)
class Rule:
    """A reference line across a panel, for its `guides`. Give either `x` or `y`.

    Parameters
    ----------
    label
        Its name in the legend. With an empty label, it stays out of the legend.
    x
        The number or date at which to draw a vertical line.
    y
        The value at which to draw a horizontal line.

    Examples
    --------
    >>> from epibook.display import Rule
    >>> Rule("Hospital beds", y=100)
    Rule(label='Hospital beds', x=None, y=100)
    """

    label: str = ""
    _: KW_ONLY
    x: Position | None = None
    y: float | None = None

    def __post_init__(self) -> None:
        if (self.x is None) == (self.y is None):
            raise EpibookError(f"The rule {self.label!r} needs either x= or y=, and not both.")


@dataclass(frozen=True)
class Span:
    """A shaded stretch of a panel's x axis, for its `guides`.

    Parameters
    ----------
    label
        Its name in the legend. With an empty label, it stays out of the legend.
    start
        The number or date at which it starts.
    end
        The number or date at which it ends.

    Examples
    --------
    >>> from epibook.display import Span
    >>> Span("Lockdown", "2020-03-23", "2020-05-10")
    Span(label='Lockdown', start='2020-03-23', end='2020-05-10')
    """

    label: str
    start: Position
    end: Position


@dataclass(frozen=True)
class Mark:
    """One marked point in a panel, for its `guides`.

    Parameters
    ----------
    label
        Its name in the legend. With an empty label, it stays out of the legend.
    x
        A number or a date.
    y
        A number.

    Examples
    --------
    >>> from epibook.display import Mark
    >>> Mark("Peak", 27, 304)
    Mark(label='Peak', x=27, y=304)
    """

    label: str
    x: Position
    y: float


@dataclass(frozen=True)
class Panel:
    """One pair of axes with its curves, for a `Figure`.

    If the limits or the scales leave some of the data out of view, the figure's caption says so.

    Parameters
    ----------
    curves
        At least one `Curve`. Either all have dates for x, or none has.
    xlabel, ylabel
        The axis's label. Give the units in brackets, as in "Infected (millions)".
    title
        Words above the panel.
    xscale, yscale
        "linear", "log", or "symlog", which is logarithmic on both sides of zero.
    linear_within
        A "symlog" axis is linear within this distance of zero.
    xlim, ylim
        The two ends of the axis. An end that is None follows the data.
    ordered
        If true, the curves are coloured from dark to light. That suits a family, such as runs at
        increasing orders.
    guides
        Any number of `Rule`, `Span` and `Mark`.
    drawn_from
        Points before this x are not drawn, and do not set the y range. The CSV file keeps them.

    Examples
    --------
    >>> from epibook.display import Curve, Panel, Rule
    >>> cases = Curve("Cases", [0, 7, 14], [2, 9, 30])
    >>> panel = Panel([cases], "Time (days)", "People", yscale="log", guides=[Rule("Beds", y=20)])
    >>> panel.ylim
    (None, None)
    """

    curves: Sequence[Curve]
    xlabel: str
    ylabel: str
    _: KW_ONLY
    title: str = ""
    xscale: Scale = "linear"
    yscale: Scale = "linear"
    linear_within: float = 1.0
    xlim: tuple[Position | None, Position | None] = (None, None)
    ylim: tuple[float | None, float | None] = (None, None)
    ordered: bool = False
    guides: Sequence[Rule | Span | Mark] = ()
    drawn_from: Position | None = None

    def __post_init__(self) -> None:
        require_text(xlabel=self.xlabel, ylabel=self.ylabel)
        _require_choice("scale", self.xscale, Scale)
        _require_choice("scale", self.yscale, Scale)
        for scale, limits in ((self.xscale, self.xlim), (self.yscale, self.ylim)):
            if scale == "log" and any(isinstance(end, Real) and end <= 0 for end in limits):
                raise EpibookError(f"A log axis cannot span {limits}. Use positive ends, or None.")
        if not self.curves:
            raise EpibookError(f"The panel {self.ylabel!r} has no curve. Give at least one.")
        if len({curve.dated for curve in self.curves}) > 1:
            raise EpibookError(
                f"The panel {self.ylabel!r} mixes dates and numbers on its x axis. "
                "Give runs their first date with start=."
            )

    @property
    def dated(self) -> bool:
        return self.curves[0].dated


class Figure:
    """One panel or several with a caption, for `Page.figures`.

    A figure has one legend, so a label has the same colour in every panel. A figure's only curve
    gets no legend, so name it in the y label or the caption.

    Parameters
    ----------
    name
        The paper's number for the figure, or a word for a figure of your own. The number 5 gives
        "Fig. 5", and fig-05 for its files and its anchor. The word "peak" gives "Our figure" and
        fig-peak.
    panels
        A `Panel`, or a list of them.
    caption
        What the figure shows.
    alt
        What is drawn, for a reader who cannot see it. Where each curve starts, peaks and ends is
        added for you.
    note
        Which reading of the paper is shown, such as "as printed" or "corrected". It follows the
        caption, and is written on the PNG and the PDF.

    Examples
    --------
    >>> from epibook.display import Curve, Figure, Panel
    >>> panel = Panel([Curve("Cases", [0, 7, 14], [2, 9, 30])], "Time (days)", "Cases")
    >>> figure = Figure(5, panel, caption="The first fortnight.", alt="Cases against time.")
    >>> len(figure.panels)
    1
    """

    def __init__(
        self,
        name: int | str,
        panels: Panel | Sequence[Panel],
        *,
        caption: str,
        alt: str,
        note: str = "",
    ) -> None:
        require_text(caption=caption, alt=alt)
        self.name = name
        self.panels = [panels] if isinstance(panels, Panel) else list(panels)
        self.caption = caption
        self.alt = alt
        self.note = note
        if not self.panels:
            raise EpibookError(f"The figure {name!r} has no panel. Give at least one.")
