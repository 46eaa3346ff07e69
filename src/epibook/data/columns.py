"""Reading columns of any name, such as the numbers in hospital, just as they stand."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from epibook.data.reading.layouts import ParseOptions, row_dates
from epibook.data.reading.overlaps import means_all
from epibook.data.reading.parsing.dates import is_date
from epibook.data.reading.parsing.numbers import read_numbers
from epibook.data.reading.plan import NUMBER
from epibook.data.reading.request import Request, argument, checked_columns, some
from epibook.data.reading.selection import naming_file_in_errors, read_table
from epibook.data.reading.table import Table
from epibook.errors import EpibookError, EpibookWarning


def read_columns(
    path: Path,
    names: Sequence[str],
    country: str | None,
    spelling: ParseOptions,
    encoding: str | None,
    *,
    region: str | None = None,
    sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
) -> pd.DataFrame:
    """These columns, indexed by the table's dates, or by its times if it has `t` or `day`.

    `columns` may give the heading of any of `names`, as well as the date's or a place's.
    """
    wanted = tuple(names)
    request = Request(country, region, sheet, checked_columns(columns, wanted), encoding, wanted)
    table, place, _, hint = read_table(path, request, spelling.notes)
    with naming_file_in_errors(path, hint):
        table = _one_part(table)
        moments = _time_index(table, spelling)
        values = table.numbers(spelling.decimal, spelling.notes)
    for note in dict.fromkeys(spelling.notes):
        warnings.warn(f"{path.name}: {note}", EpibookWarning, stacklevel=2)
    frame = pd.DataFrame(values, moments, list(names)).sort_index(kind="stable")
    frame.attrs |= {"country": place.country, "region": place.region}
    return frame


def headings_by_day(
    path: Path,
    country: str | None,
    encoding: str | None,
    *,
    region: str | None = None,
    sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
) -> list[str]:
    """The names to give `read_columns`, if the table has day numbers in place of dates."""
    try:
        request = Request(country, region, sheet, checked_columns(columns), encoding)
        table = read_table(path, request, []).table
    except EpibookError:
        return []
    plan = table.plan
    if plan.is_across or not all(
        NUMBER.fullmatch(x) and not is_date(x) for x in table.present("date")
    ):
        return []
    return [
        column.series if column.series in request.columns else plan.heading(column.position)
        for column in plan.counts
    ]


def _one_part(table: Table) -> Table:
    """Keep one place and group, since columns of unknown meaning cannot be summed."""
    plan = table.plan
    for role in (*plan.places, *plan.groups):
        labels = table.present(role)
        if len(labels) < 2 or len(table.present("date")) == len(table):
            continue
        if wholes := [label for label in labels if means_all(label)]:
            table = table.take(table.where(role, wholes[0].__eq__))
            continue
        choose = f"Name one, as in {argument('region', max(labels, key=bool))}."
        raise EpibookError(
            f"it has rows for {some(labels)} under {plan.heading(role)!r}. "
            + (choose if role in plan.places else "Keep the rows of one.")
        )
    return table


def _time_index(table: Table, spelling: ParseOptions) -> pd.Index:
    if is_date(table.text("date", 0)):
        dates, day_of_row = row_dates(table, spelling)
        return dates[day_of_row].rename("date")
    codes, cells = table.distinct("date")
    times = np.zeros(codes.max() + 1)
    times[codes] = read_numbers(cells, spelling.decimal, spelling.notes)
    return pd.Index(times[table.labels["date"]], name="t")
