"""The numbers that a fit must explain, each tied to an expression of the model's state."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from epibook.data.reading.names import column_words, is_plainly_daily, kind_among
from epibook.errors import EpibookError, suggest
from epibook.fitting.problem.counters import Counters
from epibook.fitting.problem.timeline import Timeline, as_index
from epibook.model.declaration import Model

_TIME_COLUMNS = ("date", "t", "time", "day")
_COUNTS = ("daily", "cumulative")
_UNEVEN = 1.5  # months differ in length by less than this factor, and a missing row makes more
Kind = Literal["values", "increments", "new counts"]


@dataclass(frozen=True)
class Series:
    """`observed` is the expression's value at `times`, or else its rise from `since` to then."""

    name: str
    expression: str
    kind: Kind
    times: np.ndarray
    observed: np.ndarray
    since: np.ndarray | None = None
    first_total: float = 0.0  # what a running total stood at, before its first increment

    def read(self, t: np.ndarray, curve: np.ndarray) -> np.ndarray:
        """The counterpart of `observed` on this curve of the expression."""
        before = 0 if self.since is None else np.interp(self.since, t, curve)
        return np.asarray(np.interp(self.times, t, curve) - before)

    def column(self, times: np.ndarray, t: np.ndarray, curve: np.ndarray) -> np.ndarray:
        """What the data's column would hold at any times, going by this curve."""
        values: np.ndarray = np.interp(times, t, curve)
        if self.since is None:
            return values
        if self.kind == "increments":
            return np.asarray(values + self.first_total - np.interp(self.since[0], t, curve))
        known = dict(zip(self.times, self.since, strict=True))
        period = self.period
        since = [known.get(time, time - period) for time in times]
        return np.asarray(values - np.interp(since, t, curve, left=np.nan))

    @property
    def period(self) -> float:
        """The time that a count usually covers."""
        return 1.0 if self.since is None else float(np.median(self.times - self.since))

    @property
    def start(self) -> float:
        return float((self.times if self.since is None else self.since)[0])


def as_frame(data: Any) -> pd.DataFrame:
    """The data as a table, indexed by increasing dates or times."""
    if not isinstance(data, pd.DataFrame | pd.Series) or not len(data):
        raise EpibookError(
            "The data must be a pandas DataFrame with at least one row, indexed by date or time. "
            "read_cases makes one from a file."
        )
    frame = pd.DataFrame(data)
    clocks = [name for name in frame.columns if str(name).casefold() in _TIME_COLUMNS]
    if clocks and frame.index.name is None and pd.api.types.is_integer_dtype(frame.index):
        frame = frame.set_index(clocks[0])  # the index only numbers the rows
    frame = frame.set_axis(as_index(frame.index)).sort_index()
    for labels in (frame.index, frame.columns):
        if labels.has_duplicates:
            raise EpibookError(
                f"The data has {labels[labels.duplicated()][0]} twice. Keep one place's counts, "
                "with one row for each date and one column for each series."
            )
    return frame


def expressions_of(observe: Any, frame: pd.DataFrame, model: Model) -> dict[str, str]:
    if observe is None:
        observe = {name: name for name in model.compartments if name in frame.columns}
    if not (
        isinstance(observe, Mapping)
        and observe
        and all(isinstance(x, str) for x in observe.values())
    ):
        raise EpibookError(
            "Say what each column of the data measures, as in observe={'confirmed': 'I+R+D'}."
        )
    for name in observe:
        if name not in frame.columns:
            raise EpibookError(
                f"The data has no column {name!r}. {suggest(name, map(str, frame.columns))}"
            )
    return dict(observe)


def observed_series(
    frame: pd.DataFrame,
    timeline: Timeline,
    observe: Mapping[str, str],
    counters: Counters,
    increments: bool | Collection[str] | None,
    counts: str | Mapping[str, str] | None,
    notes: list[str],
) -> list[Series]:
    """Each column as the loss will see it. The flows that must be counted join `counters`."""
    chosen, stated = _chosen(increments, observe), _stated(counts, observe)
    times = timeline.times(frame.index)
    if not times[-1] > 0:
        raise EpibookError("The data has nothing after the model's start. Give later rows too.")
    found = []
    for name, text in observe.items():
        column, expression = _numbers(frame, name), counters.without_arrows(text)
        known = ~np.isnan(column)
        measures = counters.kind_of(expression)
        by_changes = None if chosen is None else name in chosen
        kind = _kind(name, column[known], text, measures, by_changes, stated.get(name), notes)
        if measures == "rate" and (kind == "new counts" or stated.get(name) == "cumulative"):
            expression = counters.counting(expression)
        if kind == "values":
            series = Series(name, expression, kind, times[known], column[known])
        elif kind == "increments":
            series = _increments(name, expression, times[known], column[known], timeline, notes)
        else:
            series = _new_counts(name, expression, times, column, timeline, notes)
        if not len(series.observed):
            raise EpibookError(f"{name} has too few values to fit. Leave it out of those observed.")
        found.append(series)
    return found


def _kind(
    name: str,
    values: np.ndarray,
    text: str,
    measures: str,
    by_changes: bool | None,
    stated: str | None,
    notes: list[str],
) -> Kind:
    """What a column holds, from what was stated, then its heading, then its shape."""
    if stated == "daily":
        if measures == "level":
            raise EpibookError(
                f"{name} counts new events, but {text} is neither a total that only grows nor a "
                "flow. Observe one of those, as in I+R or S->I."
            )
        if by_changes is False:
            raise EpibookError(f"{name} cannot be both daily counts and levels. Choose one.")
        return "new counts"
    if by_changes is False:
        return "values"
    if stated and measures != "level":
        return "increments"
    seldom_falls = len(values) > 1 and (np.diff(values) < 0).mean() <= 0.1
    heading = column_words(str(name))
    if measures != "level" and kind_among(heading) == "daily":
        is_plain = measures == "rate" or is_plainly_daily(str(name))
        if not seldom_falls or (is_plain and "total" not in heading):
            return "new counts"
        if by_changes is None:  # "new admissions" early in a wave, or a total for New York
            notes.append(
                f"{name} seldom falls, so it was taken for a running total, despite its heading. "
                "Say whether its counts are 'daily' or 'cumulative'."
            )
    if by_changes or (seldom_falls and measures == "total"):
        return "increments"
    if measures == "total" and ("->" in text or "→" in text):
        return "new counts"  # it often falls, which no total along a flow can do
    return "values"


def _increments(
    name: str,
    expression: str,
    times: np.ndarray,
    totals: np.ndarray,
    timeline: Timeline,
    notes: list[str],
) -> Series:
    below_earlier = totals < np.maximum.accumulate(totals)
    if below_earlier.any():
        # A correction says that the totals before it were too high, so those are what go.
        kept = totals <= np.minimum.accumulate(totals[::-1])[::-1]
        notes.append(
            f"{name} falls at {timeline.label(times[below_earlier][0])}, so the {(~kept).sum()} "
            "total(s) that later ones contradict were left out of its increments."
        )
        times, totals = times[kept], totals[kept]
    first = float(totals[:1].sum())
    return Series(name, expression, "increments", times[1:], np.diff(totals), times[:-1], first)


def _new_counts(
    name: str,
    expression: str,
    times: np.ndarray,
    counts: np.ndarray,
    timeline: Timeline,
    notes: list[str],
) -> Series:
    """Each count covers the time since the row before, or the usual time if rows are missing."""
    reported = times[~np.isnan(counts)]
    gaps = np.diff(times, prepend=-np.inf)
    period = float(np.median(gaps[1:])) if len(times) > 1 else times[0]
    after_gap = gaps > _UNEVEN * period
    since = np.where(after_gap, times - period, np.roll(times, 1))
    if after_gap[1:].any():
        notes.append(
            f"{name} has no row for some time before {timeline.label(times[after_gap][1])}. Each "
            f"count after such a gap was taken to cover the usual {period:g} unit(s) of time. If "
            "it covers the whole gap, give running totals."
        )
    elif len(reported) > 1 and np.median(np.diff(reported)) > _UNEVEN * period:
        notes.append(
            f"{name} is blank in most rows. Each count was taken to cover one row's time. If it "
            "covers the blanks before it too, give running totals."
        )
    kept = ~np.isnan(counts) & (since > -1e-9 * period)  # the model has no counts before its start
    since = np.maximum(since, 0)
    return Series(name, expression, "new counts", times[kept], counts[kept], since[kept])


def _stated(counts: Any, observe: Mapping[str, str]) -> Mapping[str, str]:
    if counts is None:
        return {}
    stated = counts if isinstance(counts, Mapping) else dict.fromkeys(observe, counts)
    for name, kind in stated.items():
        if name not in observe:
            raise EpibookError(f"{name!r} in counts is not observed. {suggest(name, observe)}")
        if not isinstance(kind, str) or kind not in _COUNTS:
            raise EpibookError(f"counts must be 'daily' or 'cumulative', not {kind!r}.")
    return stated


def _chosen(increments: Any, observe: Mapping[str, str]) -> Collection[str] | None:
    if increments is None:
        return None
    if not isinstance(increments, Collection):
        return list(observe) if increments else []
    names = [increments] if isinstance(increments, str) else list(increments)
    for name in names:
        if name not in observe:
            raise EpibookError(f"{name!r} in increments is not observed. {suggest(name, observe)}")
    return names


def _numbers(frame: pd.DataFrame, name: str) -> np.ndarray:
    try:
        values = frame[name].to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise EpibookError(f"The column {name!r} must hold numbers, or NaN ({error}).") from None
    if np.isinf(values).any():
        raise EpibookError(f"The column {name!r} has an infinite value. Use NaN for a missing one.")
    return values
