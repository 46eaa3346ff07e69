"""Reading reported cases from the files in which they are published."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Literal

import pandas as pd

from epibook.data.jhu import SERIES
from epibook.data.reading import flaws, kinds, totals
from epibook.data.reading.layouts import ParseOptions
from epibook.data.reading.plan import Plan
from epibook.data.reading.request import Request, checked_columns
from epibook.data.reading.selection import naming_file_in_errors
from epibook.data.reading.sources import read_source
from epibook.errors import EpibookError, EpibookWarning


def read_cases(
    path: str | os.PathLike[str],
    country: str | None = None,
    *,
    region: str | None = None,
    sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
    counts: Literal["daily", "cumulative"] | None = None,
    dayfirst: bool | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read one place's reported cases, as running totals by date.

    Daily counts are added up, and what was not reported is NaN. Nothing is smoothed or filled in.
    Downward corrections, gaps and anything that had to be assumed give a warning.

    Parameters
    ----------
    path
        A folder of JHU's files, a file in a publisher's layout, or any table (CSV, TSV or xlsx)
        with a column of dates.
    country
        The country to read. It may be left out if the file holds only one.
    region
        A state, province or county, such as `"Alberta"` or `"Cook, Illinois"`. Without it, the
        regions are summed.
    sheet
        The name of a workbook's sheet.
    columns
        The file's headings, where they are not recognised, as in
        `{"date": "data", "confirmed": "totale_casi"}`.
    counts
        Whether the counts are `"daily"` or `"cumulative"`, if the file leaves a doubt.
    dayfirst
        Whether 01/02/2020 is 1 February, if no other date settles it.
    decimal
        The decimal mark, `"."` or `","`, if no other number settles it.
    encoding
        The file's code page, such as `"cp1251"`. UTF-8, UTF-16 and Windows Western need none.

    Returns
    -------
    pandas.DataFrame
        The columns `confirmed`, `deaths` and `recovered`, indexed by date. Its `attrs` say what
        was read, and list the warnings under `"corrections"`, `"gaps"` and `"notes"`.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("town.csv").write_text('''date,new cases,new deaths
    ... 2020-03-01,12,0
    ... 2020-03-02,41,1
    ... 2020-03-03,118,2''')
    >>> eb.read_cases("town.csv")
                confirmed  deaths  recovered
    date
    2020-03-01       12.0     0.0        NaN
    2020-03-02       53.0     1.0        NaN
    2020-03-03      171.0     3.0        NaN
    """
    _check_options(path, counts=counts, dayfirst=dayfirst, decimal=decimal)
    request = Request(country, region, sheet, checked_columns(columns), encoding)
    source = Path(path).expanduser()
    spelling = ParseOptions(dayfirst, decimal)
    chosen, found = read_source(source, request, spelling)
    found = {name: series for name, series in found.items() if series.total.count()}
    with naming_file_in_errors(source):
        cases = _totals(found, counts, chosen.table.plan, spelling.notes)
    cases.attrs |= {
        "country": chosen.place.country,
        "region": chosen.place.region,
        "sheet": chosen.sheet,
        "layout": chosen.table.plan.layout.name,
        "columns": {name: series.heading for name, series in found.items()},
        "population": next(filter(None, (series.population for series in found.values())), None),
        "corrections": flaws.corrections(cases),
        "gaps": flaws.gaps(cases),
        "notes": list(dict.fromkeys(spelling.notes)),
    }
    remarks = flaws.describe(cases.attrs["corrections"], cases.attrs["gaps"], cases.attrs["counts"])
    for remark in cases.attrs["notes"] + remarks:
        warnings.warn(f"{str(chosen.place) or source.name}: {remark}", EpibookWarning, stacklevel=2)
    return cases


def _check_options(path: object, **options: object) -> None:
    if not isinstance(path, str | os.PathLike):
        raise EpibookError(f"Give the path of a file or folder, not a {type(path).__name__}.")
    if "://" in str(path):
        raise EpibookError(f"{path} is an address. Download the file, and give its path.")
    choices = {"counts": ("daily", "cumulative"), "dayfirst": (True, False), "decimal": (".", ",")}
    for name, (one, other) in choices.items():
        if options[name] not in (None, one, other):
            raise EpibookError(f"{name} must be {one!r} or {other!r}, not {options[name]!r}.")


def _totals(
    found: dict[str, kinds.Counts], asked: str | None, plan: Plan, notes: list[str]
) -> pd.DataFrame:
    if not found:
        raise EpibookError("every count is blank. Choose another country or file.")
    headings = [plan.heading(column.position) for column in plan.counts]
    decided = kinds.decide(found, asked, headings, notes)
    columns = {
        name: totals.running_total(name, counts, decided[name], notes)
        for name, counts in found.items()
    }
    cases = pd.DataFrame(columns).reindex(columns=SERIES).astype(float).sort_index()
    cases.index = pd.DatetimeIndex(cases.index.to_numpy(), name="date").as_unit("ns")
    if totals.never_reported_recoveries(cases):
        cases["recovered"] = float("nan")
        notes.append("Recoveries are 0 throughout, which was read as not reported.")
    cases.attrs["counts"] = decided
    return cases
