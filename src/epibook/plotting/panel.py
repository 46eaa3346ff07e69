"""What a figure holds, apart from how it is drawn."""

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
    """One series. `x` holds numbers or dates.

    `style` is "line", "dashed", "dotted", "points" or "joined" (points with a line through them).
    Curves of one `group` share a colour; by default the group is the label.
    `band` is a pair (low, high) of series, shaded around the curve.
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
    """A reference line, level at `y` or upright at `x`. An empty label stays out of the legend."""

    label: str = ""
    _: KW_ONLY
    x: Position | None = None
    y: float | None = None

    def __post_init__(self) -> None:
        if (self.x is None) == (self.y is None):
            raise EpibookError(f"The rule {self.label!r} needs either x= or y=, and not both.")


@dataclass(frozen=True)
class Span:
    """A shaded stretch of the x axis."""

    label: str
    start: Position
    end: Position


@dataclass(frozen=True)
class Mark:
    """One marked point."""

    label: str
    x: Position
    y: float


@dataclass(frozen=True)
class Panel:
    """One pair of axes. Give the units in the labels: "Infected (millions)".

    A scale is "linear", "log" or "symlog", which is linear within ±`linear_within`.
    Either end of `xlim` or `ylim` may be None. `ordered` colours the curves from dark to light,
    for a family such as increasing orders. What comes before `drawn_from` is neither drawn nor
    allowed to set the scale, though the CSV file keeps it. A figure says what it leaves out.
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
    """One panel or several, under the paper's number or a slug of ours.

    `alt` says what is drawn; where each curve starts, peaks and ends is added to it.
    `note` says which reading is shown, such as "as printed" or "corrected".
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
