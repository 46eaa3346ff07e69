"""The series in a file, or in a folder of JHU's files."""

import re
from pathlib import Path

from epibook.data.jhu import JHU_FILES, JHU_US_FILES
from epibook.data.reading.kinds import Counts
from epibook.data.reading.layouts import ParseOptions, across, down
from epibook.data.reading.places import NoSuchPlaceError
from epibook.data.reading.request import Request
from epibook.data.reading.selection import Chosen, naming_file_in_errors, read_reports, read_table
from epibook.errors import EpibookError

_DAILY_REPORT = re.compile(r"\d\d-\d\d-\d{4}\.csv", re.IGNORECASE)

Read = tuple[Chosen, dict[str, Counts]]


def read_source(source: Path, request: Request, spelling: ParseOptions) -> Read:
    if not source.is_dir():
        return _read_file(source, request, spelling)
    if request.sheet is not None:
        raise EpibookError(f"{source} is a folder, so it has no sheets. Name the workbook.")
    absent = []
    for names in (JHU_FILES.values(), JHU_US_FILES.values()):
        files = [source / name for name in names]
        if any(file.exists() for file in files):
            try:
                return _read_series(files, request, spelling)
            except NoSuchPlaceError as error:  # a state of the US is only in that country's files
                absent.append(str(error))
    if absent:
        raise NoSuchPlaceError("\n".join(absent))
    if reports := sorted(file for file in source.iterdir() if _DAILY_REPORT.fullmatch(file.name)):
        chosen = read_reports(reports, request, spelling.notes)
        with naming_file_in_errors(source, chosen.hint):
            return chosen, down(chosen, spelling)
    raise EpibookError(
        f"The folder {source} has none of JHU's files, such as {JHU_FILES['confirmed']} or "
        "03-31-2020.csv. Name a file, or get JHU's with `epibook data download`."
    )


def _read_file(file: Path, request: Request, spelling: ParseOptions) -> Read:
    chosen = read_table(file, request, spelling.notes)
    with naming_file_in_errors(file, chosen.hint):
        if chosen.table.plan.is_across:
            return chosen, across(chosen, file.name, spelling)
        return chosen, down(chosen, spelling)


def _read_series(files: list[Path], request: Request, spelling: ParseOptions) -> Read:
    """A file for each series. Canada's recoveries, for one, are not given by province."""
    read, absent, notes = [], [], []
    for file in files:
        if not file.exists():
            notes.append(f"The folder lacks {file.name}.")
            continue
        try:
            read.append(_read_file(file, request, spelling))
        except NoSuchPlaceError as error:
            absent.append(error)
            notes.append(f"{file.name} lacks this place, so its series is left as missing.")
    if not read:
        raise absent[0]
    spelling.notes += notes
    return read[0][0], {name: counts for _, found in read for name, counts in found.items()}
