"""Deciding whether counts are daily or cumulative, with a note when that is a guess."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from epibook.data.jhu import SERIES
from epibook.data.reading.names import heading_key
from epibook.data.reading.request import argument

_EVIDENT_RISES = 8  # daily counts seldom rise this often without falling now and then
_CERTAIN_RISES = 45  # and not even a growing wave does so for this long


class Shape(NamedTuple):
    kind: str | None
    rises: int


@dataclass(frozen=True)
class Counts:
    """One series as the file has it, added up over its parts."""

    total: "pd.Series[float]"
    is_incomplete: "pd.Series[bool]"  # a part that had been reporting has no count
    shape: Shape  # of its largest part
    heading: str
    kind: str | None
    basis: str | None  # as in CountColumn; `counts=` does not overrule a "heading"
    population: float | None


def shape(counts: np.ndarray) -> Shape:
    values = counts[~np.isnan(counts)]
    rises, falls = _rises_and_falls(values[values != 0])  # a zero may mean "not reported"
    if rises >= _EVIDENT_RISES and falls < 0.15 * (rises + falls):
        return Shape("cumulative", rises)
    rises, falls = _rises_and_falls(values)
    return Shape("daily" if falls >= 2 and falls >= 0.15 * (rises + falls) else None, rises)


def _rises_and_falls(values: np.ndarray) -> tuple[int, int]:
    """A fall of under 2% is not counted, being more like a correction than a quiet day."""
    steps = np.diff(values)
    return int((steps > 0).sum()), int((steps < -0.02 * np.abs(values[:-1])).sum())


def decide(
    found: dict[str, Counts], asked: str | None, headings: list[str], notes: list[str]
) -> dict[str, str]:
    """The kind of each series. `headings` are those of all the table's columns of counts."""
    told = {name: kind for name in found if (kind := _stated_kind(found[name], asked, notes))}
    if asked and asked not in told.values():
        notes.append(f"The headings say that the counts are not {asked}, and were believed.")
    open_ones = {name: counts for name, counts in found.items() if name not in told}
    falling = [name for name, counts in open_ones.items() if counts.shape.kind == "daily"]
    if not falling and sorted(map(heading_key, headings)) == sorted(SERIES):
        return dict.fromkeys(found, "cumulative") | told  # JHU's names, and those of our results
    beside = next(iter(told.values())) if len(set(told.values())) == 1 else None
    kinds, reasons = {}, dict[tuple[str, str], list[str]]()
    for name, counts in open_ones.items():
        kinds[name], reason = _guess(counts.shape, falling, beside)
        if not counts.shape.kind == beside == kinds[name] and counts.total.count() > 1:
            reasons.setdefault((kinds[name], reason), []).append(name)
    for (kind, reason), names in reasons.items():
        read = "daily and added up" if kind == "daily" else "running totals"
        other = "cumulative" if kind == "daily" else "daily"
        notes.append(
            f"The counts of {' and '.join(names)} were read as {read}, since {reason}. If they "
            f"are {other}, give {argument('counts', other)}. To confirm it, give "
            f"{argument('counts', kind)}, or put 'new' or 'total' in each heading."
        )
    return {name: (told | kinds)[name] for name in found}


def _stated_kind(counts: Counts, asked: str | None, notes: list[str]) -> str | None:
    """The kind that the caller or the file states, checked against the counts' shape."""
    is_doubtful = counts.kind == "cumulative" and counts.shape.kind == "daily"
    if asked and (counts.basis != "heading" or is_doubtful):
        if counts.kind == "cumulative" != asked and counts.shape.kind == "cumulative":
            notes.append(f"{counts.heading!r} was added up as you asked, but looks like a total.")
        return asked
    if is_doubtful:
        notes.append(
            f"{counts.heading!r} should be a running total, and was read as one, but often falls. "
            f"If it is daily, give {argument('counts', 'daily')}."
        )
    if counts.basis == "hint" and counts.shape.kind == "cumulative":
        return None
    if counts.basis == "hint" and counts.total.dropna().is_monotonic_increasing:
        notes.append(
            f"{counts.heading!r} was read as daily and added up, but never falls. If it is a "
            f"running total, give {argument('counts', 'cumulative')}."
        )
    return counts.kind


def _guess(own: Shape, falling: list[str], beside: str | None) -> tuple[str, str]:
    """A kind, and the reason for it. Columns that are headed alike are most likely alike."""
    if own.kind == "daily":
        return "daily", "they rise and fall"
    if falling and not (own.kind and own.rises >= _CERTAIN_RISES):
        return "daily", f"the {falling[0]} beside them rise and fall"
    if own.kind:
        return "cumulative", "they seldom fall"
    if beside:
        return beside, "the columns beside them are"
    return "cumulative", "there are too few counts to tell"
