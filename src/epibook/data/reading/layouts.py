"""Taking the series out of a table, whether its dates run across (JHU) or down (all others)."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pandas as pd

from epibook.data.jhu import SERIES
from epibook.data.reading.grid import Grid, parts_of
from epibook.data.reading.kinds import Counts, shape
from epibook.data.reading.names import heading_key
from epibook.data.reading.overlaps import Parts, sum_of
from epibook.data.reading.parsing.dates import read_dates
from epibook.data.reading.parsing.numbers import read_numbers
from epibook.data.reading.parsing.rows import Cell
from epibook.data.reading.plan import CountColumn, position_of
from epibook.data.reading.request import columns_argument, some
from epibook.data.reading.selection import Chosen
from epibook.data.reading.table import Codes, Floats, Table
from epibook.errors import EpibookError


@dataclass
class ParseOptions:
    """What the user said of the file's dates and numbers, and what they should be told."""

    dayfirst: bool | None = None
    decimal: str | None = None
    notes: list[str] = field(default_factory=list)


def across(chosen: Chosen, file_name: str, spelling: ParseOptions) -> dict[str, Counts]:
    """One series with a column for each date and a row for each province."""
    table, plan = chosen.table, chosen.table.plan
    series = _series_in(chosen.sheet or "") or _series_in(file_name)
    if series is None:
        series = "confirmed"
        spelling.notes.append(
            "The file's name does not say what it counts, so it was read as confirmed cases. "
            f"Put one of {', '.join(SERIES)} in its name."
        )
    first, last = plan.counts[0].position, plan.counts[-1].position
    headings = [(plan.header.line, cell) for cell in plan.header.cells[first : last + 1]]
    days = _header_dates(headings, plan.layout.dayfirst, spelling)
    if days not in (sorted(days), sorted(days, reverse=True)):
        raise EpibookError(
            "the dates in the header are out of order. A spreadsheet may have swapped days and "
            "months; use the file as it was downloaded."
        )
    grid = Grid(table, spelling.notes)
    dates, counts = grid.across(
        pd.to_datetime(days), table.numbers(spelling.decimal, spelling.notes)
    )
    is_known = plan.layout.is_across
    column = CountColumn(first, series, *(("cumulative", "heading") if is_known else (None, None)))
    return {series: _added_up(chosen, grid, dates, counts, column, series, spelling)}


def _header_dates(cells: Sequence[Cell], usual: bool | None, spelling: ParseOptions) -> list[date]:
    """If day and month could be swapped, choose the order that gives the shorter span."""
    orders = (False, True) if usual is None else (usual,)
    either = [read_dates(cells, spelling.dayfirst, usually_dayfirst=order) for order in orders]
    days = min(either, key=lambda dates: max(dates) - min(dates))
    if either[0] != either[-1]:
        spelling.notes.append(
            f"The heading {cells[-1][1]!r} was read as {days[-1]:%d %B %Y}. To settle the order, "
            "give dayfirst=True or dayfirst=False (--dayfirst or --monthfirst)."
        )
    return days


def _series_in(name: str) -> str | None:
    named = [series for series in SERIES if series[:5] in name.casefold()]
    return named[0] if len(named) == 1 else None


def down(chosen: Chosen, spelling: ParseOptions) -> dict[str, Counts]:
    """Every series of a table with a row for each date."""
    table, notes = chosen.table, spelling.notes
    plan = table.plan
    if not plan.counts[0].series:
        return _by_measure(chosen, spelling)
    grid = Grid(table, notes)
    dates, day_of_row = row_dates(table, spelling)
    numbers = table.numbers(spelling.decimal, notes)
    values = {column: numbers[:, n] for n, column in enumerate(plan.counts)}
    found = {}
    for series in SERIES:
        filled = {c: x for c, x in values.items() if c.series == series and not np.isnan(x).all()}
        if not filled:
            continue
        column = _best(table, filled, notes)
        counts = grid.down(dates, day_of_row, _without_withdrawn(table, series, filled[column]))
        daily = [other for other in filled if other.kind == "daily"]
        if column.kind is None and daily:
            column = _kind_from_daily_column(
                column, counts, grid.down(dates, day_of_row, filled[daily[0]])
            )
        heading = plan.heading(column.position)
        found[series] = _added_up(chosen, grid, dates, counts, column, heading, spelling)
    return found


def _by_measure(chosen: Chosen, spelling: ParseOptions) -> dict[str, Counts]:
    """A long table, in which a label says what each row counts."""
    table, found = chosen.table, {}
    measures, position = table.present("measure"), table.plan.counts[0].position
    for known in table.plan.layout.counts:
        if (n := position_of(known.heading, measures)) is not None:
            rows = table.take(table.where("measure", measures[n].__eq__))
            grid = Grid(rows, spelling.notes)
            dates, day_of_row = row_dates(rows, spelling)
            values = rows.numbers(spelling.decimal, spelling.notes)[:, 0]
            column = CountColumn(position, known.series, known.kind, "layout")
            counts = grid.down(dates, day_of_row, values)
            found[known.series] = _added_up(
                chosen, grid, dates, counts, column, measures[n], spelling
            )
    if not found:
        naming = columns_argument({"confirmed": table.plan.heading(position)})
        raise EpibookError(
            f"it has {some(measures)}, and no counts of cases or deaths that are known here. "
            f"If it holds one series of counts, give {naming}."
        )
    return found


def row_dates(table: Table, spelling: ParseOptions) -> tuple[pd.DatetimeIndex, Codes]:
    """The dates in order, and each row's place among them."""
    layout = table.plan.layout
    is_undated = layout.is_snapshot and "report" not in table.labels
    is_undated = is_undated and heading_key(table.plan.heading("date")) == "lastupdate"
    is_one_report = is_undated and len(parts_of(table)[1]) == len(table)
    codes, cells = table.distinct("date")
    if is_one_report:
        cells = [cell for cell in cells if cell[1]] or cells
    days = pd.to_datetime(read_dates(cells, spelling.dayfirst, usually_dayfirst=layout.dayfirst))
    if is_undated:
        spelling.notes.append(
            "The counts are dated by their last update, which may be a day after the report. "
            "To date them as JHU does, name each report's file like 03-31-2020.csv."
        )
    if is_one_report:
        return pd.DatetimeIndex([days.max()]), np.zeros(len(table), np.int32)
    dates = pd.date_range(days.min(), days.max()) if layout.is_case_list else days.unique()
    dates = dates.sort_values()
    places = np.zeros(codes.max() + 1, np.int32)
    places[codes] = dates.get_indexer(days)
    return dates, places[table.labels["date"]]


def _without_withdrawn(table: Table, series: str, values: Floats) -> Floats:
    """The counts, less those that the publisher marks as withdrawn."""
    role = f"standing of {series}"
    if role not in table.labels:
        return values
    return np.where(table.where(role, lambda text: text.startswith("-")), 0, values)


def _best(table: Table, filled: dict[CountColumn, Floats], notes: list[str]) -> CountColumn:
    """A running total if there is one, since it survives a missing day."""
    best = min(filled, key=lambda column: ("cumulative", None, "daily").index(column.kind))
    is_known = any(column.basis == "layout" for column in filled)
    for other in filled:
        one, rival = (table.plan.heading(column.position) for column in (best, other))
        if other.definition != best.definition:
            notes.append(
                f"{one!r} was read as {best.series}. For the file's other definition, give "
                f"{columns_argument({best.series: rival})}."
            )
            break
        is_rival = other is not best and other.kind == best.kind and not is_known
        if is_rival and not np.array_equal(filled[other], filled[best], equal_nan=True):
            raise EpibookError(
                f"the columns {one!r} and {rival!r} could each be {best.series}. "
                f"Choose one, as in {columns_argument({best.series: one})}."
            )
    return best


def _kind_from_daily_column(column: CountColumn, counts: Floats, daily: Floats) -> CountColumn:
    """A column is daily if it equals the daily counts, and cumulative if it rises by them."""
    for kind, one, other in (
        ("daily", counts, daily),
        ("cumulative", np.diff(counts), daily[:, 1:]),
    ):
        telling = ~np.isnan(one + other) & ((one != 0) | (other != 0))
        if telling.any() and np.mean(one[telling] == other[telling]) >= 0.8:
            return column._replace(kind=kind, basis="layout")
    return column


def _added_up(
    chosen: Chosen,
    grid: Grid,
    dates: pd.DatetimeIndex,
    counts: Floats,
    column: CountColumn,
    heading: str,
    spelling: ParseOptions,
) -> Counts:
    plan = grid.table.plan
    parts = Parts(plan, grid.roles, grid.labels, counts, chosen.place.country, spelling.notes)
    rows = parts.disjoint_rows()
    # A province counts as 0 before its first report. After that, a blank is a gap.
    is_blank = np.isnan(counts)[rows]
    is_blank = is_blank[is_blank.any(axis=1)]
    is_silent = (is_blank & ~np.logical_and.accumulate(is_blank, axis=1)).any(axis=0)
    return Counts(
        total=pd.Series(sum_of(counts, rows), dates),
        is_incomplete=pd.Series(np.asarray(is_silent), dates).astype(bool),
        shape=shape(counts[max(rows, key=parts.peaks.item)] if rows else np.zeros(0)),
        heading=heading,
        kind=column.kind,
        basis=column.basis,
        population=_population(grid, rows, spelling.decimal),
    )


def _population(grid: Grid, rows: list[int], decimal: str | None) -> float | None:
    """The file's one figure for the place, or the sum of its parts' where they surely have one."""
    table = grid.table
    if "population" not in table.labels or (len(rows) > 1 and not table.plan.layout.is_disjoint):
        return None
    table = table.take(np.isin(grid.part_of_row, rows))
    with suppress(EpibookError):  # an unreadable extra is no reason to refuse the counts
        codes, cells = table.distinct("population")
        sizes = np.zeros(codes.max(initial=0) + 1)
        sizes[codes] = read_numbers(cells, decimal, [])
        pairs = pd.DataFrame(
            {"part": parts_of(table)[0], "size": sizes[table.labels["population"]]}
        )
        pairs = pairs[pairs["size"] > 0].drop_duplicates()
        return float(pairs["size"].sum()) if len(pairs) and pairs["part"].is_unique else None
    return None
