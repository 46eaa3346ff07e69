"""What `epibook fit` is given: the text of its options, and its file of counts."""

from __future__ import annotations

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from epibook.data.jhu import SERIES
from epibook.errors import EpibookError, EpibookWarning

if TYPE_CHECKING:
    import pandas as pd


class CountsTable(NamedTuple):
    data: pd.DataFrame
    counts: dict[str, str]  # "daily" or "cumulative", for the columns where that is known


def parse_pairs(texts: tuple[str, ...], flag: str, example: str) -> dict[str, str]:
    """The NAME=VALUE pairs of a repeated option. `flag` and `example` are for the errors."""
    found: dict[str, str] = {}
    for name, value in (_parse_pair(text, flag, example) for text in texts):
        if found.setdefault(name, value) != value:
            raise click.UsageError(f"{flag} gives {name} twice. Keep one.")
    return found


def _parse_pair(text: str, flag: str, example: str) -> tuple[str, str]:
    name, _, value = (part.strip() for part in text.partition("="))
    if not (name and value):
        raise click.UsageError(f"Write {flag} as in {example}, not as {text!r}.")
    return name, value


def parse_bounds(text: str) -> tuple[str, tuple[float | None, float | None] | None]:
    if "=" not in text:
        return text.strip(), None
    name, value = _parse_pair(text, "--vary", "beta=0:5")
    try:
        low, high = (float(end) if end else None for end in value.replace(",", ":").split(":"))
    except ValueError:
        raise click.UsageError(f"Write --vary as in beta=0:5, not as {text!r}.") from None
    return name, (low, high)


def parse_changes(texts: tuple[str, ...]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for text in texts:
        name, value = _parse_pair(text, "--change", "beta=2020-04-01")
        for moment in map(str.strip, value.split(",")):
            is_time = moment.replace(".", "", 1).isdecimal()
            found.setdefault(name, []).append(float(moment) if is_time else moment)
    return found


def parse_order(text: str | None) -> float | dict[str, float] | None:
    if text is None:
        return None
    example = "0.9 or S=0.9,I=0.8,R=1"
    try:
        if "=" not in text:
            return float(text)
        return {
            k: float(x) for k, x in parse_pairs(tuple(text.split(",")), "--order", example).items()
        }
    except ValueError:
        raise click.UsageError(f"Write --order as in {example}, not as {text!r}.") from None


def read_counts(path: Path, names: list[str], given: dict[str, Any]) -> CountsTable:
    """Read the columns in `names`, with the command's options in `given`.

    If every name is a standard series, such as `confirmed`, the file is read as reported cases.
    """
    import pandas as pd

    from epibook.data.cases import read_cases
    from epibook.data.columns import headings_by_day
    from epibook.fitting.default_dates import rows_to_fit

    selection = {name: given[name] for name in ("region", "sheet")}
    columns = parse_pairs(given["columns"], "--column", "confirmed=totale_casi")
    selection["columns"] = columns or None
    if not set(names) <= set(SERIES):
        counts = dict.fromkeys(names, given["counts"]) if given["counts"] else {}
        return CountsTable(_read_named(path, names, given, selection), counts)
    options = {name: given[name] for name in ("counts", "dayfirst", "decimal", "encoding")}
    try:
        cases = read_cases(path, given["country"], **selection, **options)
    except EpibookError:
        if headings := headings_by_day(path, given["country"], given["encoding"], **selection):
            return _read_by_day(path, headings, given, selection)
        raise
    ends = (pd.Timestamp(end) if end else None for end in (given["first"], given["last"]))
    return CountsTable(rows_to_fit(cases, *ends), dict.fromkeys(SERIES, "cumulative"))


def _read_named(
    path: Path, names: list[str], given: dict[str, Any], selection: dict[str, Any]
) -> pd.DataFrame:
    from epibook.data.columns import read_columns
    from epibook.data.reading.layouts import ParseOptions

    spelling = ParseOptions(given["dayfirst"], given["decimal"])
    table = read_columns(path, names, given["country"], spelling, given["encoding"], **selection)
    if table.index.name != "date" and (given["first"] or given["last"]):
        raise click.UsageError("--from and --to need a table with dates, and this one has times.")
    return table.loc[given["first"] : given["last"]]


def _read_by_day(
    path: Path, headings: list[str], given: dict[str, Any], selection: dict[str, Any]
) -> CountsTable:
    """Read reported cases that have day numbers in place of dates.

    The columns get the standard names. If a series has both new counts and totals, the totals win.
    """
    import pandas as pd

    from epibook.data.reading.names import count_column, is_plainly_daily

    table = _read_named(path, headings, given, selection)
    columns = {}
    counts: dict[str, str] = {}
    for heading in headings:
        if (meaning := count_column(heading)) is None:
            raise EpibookError(f"Say what {heading!r} counts, as in --column confirmed={heading}.")
        series, kind = meaning
        in_file = (selection["columns"] or {}).get(heading, heading)
        if named := count_column(in_file):
            kind = None if named[1] == "daily" and not is_plainly_daily(in_file) else named[1]
        if kind and given["counts"] not in (None, kind):
            note = f"The heading {heading!r} says that its counts are {kind}, and was believed."
            warnings.warn(note, EpibookWarning, stacklevel=1)
        kind = kind or given["counts"] or _kind_by_shape(table[heading].rename(in_file))
        if counts.get(series) == kind:
            raise EpibookError(f"{path} has two columns of {series}. Name one with --observe.")
        if counts.get(series) != "cumulative":
            columns[series], counts[series] = table[heading], kind
    return CountsTable(pd.DataFrame(columns).reindex(columns=SERIES), counts)


def _kind_by_shape(column: pd.Series[float]) -> str:
    """Guess whether counts are "daily" or "cumulative" from how often they fall, and warn."""
    often_falls = (column.dropna().diff() < 0).mean() > 0.1
    kind, other = ("daily", "cumulative") if often_falls else ("cumulative", "daily")
    warnings.warn(
        f"{column.name!r} {'often' if often_falls else 'seldom'} falls, so its counts were taken "
        f"to be {kind}. If they are not, give --counts {other}.",
        EpibookWarning,
        stacklevel=1,
    )
    return kind
