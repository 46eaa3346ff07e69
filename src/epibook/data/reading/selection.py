"""From a file to the rows of one place: which sheet, which header, which rows."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from epibook.data.reading.names import heading_key, place_key
from epibook.data.reading.parsing.dates import is_date
from epibook.data.reading.parsing.file_encoding import WESTERN_HINT
from epibook.data.reading.parsing.header import FoundTable, find_tables
from epibook.data.reading.parsing.rows import Text, Worksheet, named_sheet, table_views
from epibook.data.reading.places import NoSuchPlaceError, Place, Surroundings, choose, keys_to_keep
from epibook.data.reading.plan import CountColumn
from epibook.data.reading.request import Request, argument, some
from epibook.data.reading.table import Collector, Table
from epibook.encoding import WESTERN
from epibook.errors import EpibookError, suggest


class Chosen(NamedTuple):
    """The rows of one place. `hint` is a sentence to add to any later error about them."""

    table: Table
    place: Place
    sheet: str | None = None
    hint: str = ""


@contextmanager
def naming_file_in_errors(path: Path, hint: str = "") -> Iterator[None]:
    """Put the file's name before any error about it, and `hint` after."""
    try:
        yield
    except EpibookError as error:
        raise type(error)(f"Cannot read {path}: {error} {hint}".strip()) from None


def read_table(path: Path, request: Request, notes: list[str]) -> Chosen:
    with naming_file_in_errors(path):
        views = table_views(path, request)
    hint = _encoding_hint(views)
    with naming_file_in_errors(path, hint):
        chosen = _choose_table(views, path, request, notes)
        if hint:
            _check_western_names(chosen, request)
    return chosen._replace(hint=hint)


def _encoding_hint(views: Sequence[Text | Worksheet]) -> str:
    is_assumed = any(isinstance(view, Text) and view.is_assumed_western for view in views)
    return WESTERN_HINT if is_assumed else ""


def _check_western_names(chosen: Chosen, request: Request) -> None:
    """Counts are the same in every code page, but a wrong one garbles the names of places."""
    table, place = chosen.table, str(chosen.place)
    columns = [table.names[role] for role in (*table.plan.places, *table.plan.spare)]
    for name in place.split(", "):
        garbled = name.encode().decode(WESTERN, "replace")
        key = place_key(garbled)
        if key != place_key(name) and any(key in each.codes for each in columns):
            raise EpibookError(f"it has {name!r} in two encodings. Retype {garbled!r}.")
    if not all(map(str.isascii, request.places)):
        return  # an accented name was asked for and found, which confirms the code page
    # Names that differ only in their accents count as one. Another alphabet, read as Western, is
    # nearly all accented letters, and there such names are two.
    for text in (text for each in columns for text in each.merged_spellings()):
        letters = list(filter(str.isalpha, text))
        if 2 * sum(map(str.isascii, letters)) < len(letters):
            raise EpibookError(f"names such as {text!r} cannot be told apart.")


def _choose_table(
    views: list[Text] | list[Worksheet], path: Path, request: Request, notes: list[str]
) -> Chosen:
    sheets = [view.name for view in views if isinstance(view, Worksheet)]
    asked = set(map(place_key, request.places))
    if request.sheet is not None:
        (found,) = find_tables([named_sheet(views, request.sheet)], request)
        is_elsewhere = any(place_key(s) in asked for s in sheets if s != found.sheet)
        return _read(found, path, request, notes, is_alone=not is_elsewhere)
    tables = find_tables(views, request)
    if len(tables) == 1:
        is_elsewhere = any(place_key(s) in asked for s in sheets if s != tables[0].sheet)
        return _read(tables[0], path, request, notes, is_alone=not is_elsewhere)
    named = [found for found in tables if place_key(found.sheet or "") in asked]
    return _among_sheets(named or tables, path, request, notes)


def _among_sheets(
    tables: list[FoundTable], path: Path, request: Request, notes: list[str]
) -> Chosen:
    """The first sheet that has the place, with a note if others have it too."""
    having, faults = [], []
    for found in tables if request.places else tables[:1]:
        own: list[str] = []
        try:
            having.append((_read(found, path, request, own, is_alone=False), own))
        except NoSuchPlaceError as error:
            faults.append(f"On {found.sheet!r}, {error}")
    sheets = [str(found.sheet) for found in tables]
    if not having:
        if any(found.plan.places or found.plan.spare for found in tables):
            raise NoSuchPlaceError(" ".join(faults[:3]) + f" Its sheets are {some(sheets, 20)}.")
        name = request.places[-1]
        raise NoSuchPlaceError(f"it has no sheet or place {name!r}. {suggest(name, sheets)}")
    (chosen, own), *rest = having
    notes += own
    if others := [str(other.sheet) for other, _ in rest] if request.places else sheets[1:]:
        notes.append(
            f"The sheet {chosen.sheet!r} was read, and not {some(others)}. "
            f"To choose, give {argument('sheet', others[0])}."
        )
    return chosen


def _read(
    found: FoundTable, path: Path, request: Request, notes: list[str], is_alone: bool
) -> Chosen:
    notes += found.notes
    plan, region = found.plan, None
    if plan.layout.has_region_columns and request.region is not None:
        region, request = _take_region_column(found, request.region), replace(request, region=None)
    # A workbook's name says nothing of which of its sheets is which.
    words = f"{found.title} {found.sheet or ''} {path.stem if is_alone else ''}"
    around = Surroundings(found.sheet or path.stem, words, is_alone)
    collector = Collector(plan, keys_to_keep(plan, request, around))
    is_dated_by_name = plan.layout.is_snapshot and "date" not in request.columns
    if is_dated_by_name and is_date(path.stem):
        collector.add(found, notes, date=path.stem, report=path.name)
    else:
        collector.add(found, notes)
    table, place = choose(collector.table(), request, around, notes)
    place.region = place.region or region
    return Chosen(table, place, found.sheet)


def _take_region_column(found: FoundTable, region: str) -> str:
    plan = found.plan
    first = plan.counts[0].position
    regions = {plan.heading(n): n for n in range(first, len(plan.header.cells))}
    for heading, position in regions.items():
        if heading_key(heading) == heading_key(region):
            plan.counts = [CountColumn(position, "")]
            return heading
    raise NoSuchPlaceError(f"it has no region {region!r}. {suggest(region, regions)}")


def read_reports(files: Sequence[Path], request: Request, notes: list[str]) -> Chosen:
    """One table of many daily reports, whose headings changed over the years."""
    tables = []
    for file in files:
        with naming_file_in_errors(file):
            tables.append(find_tables(table_views(file, request), request)[0])
            plan = tables[-1].plan
            series = [[column.series for column in each.counts] for each in (plan, tables[0].plan)]
            if not plan.layout.is_snapshot or series[0] != series[1]:
                raise EpibookError("it lacks the headings of JHU's daily reports. Move it away.")
    plan = max((found.plan for found in tables), key=lambda each: len(each.labels))
    around = Surroundings("", "", is_alone=False)
    collector = Collector(plan, keys_to_keep(plan, request, around))
    for file, found in zip(files, tables, strict=True):
        own: list[str] = []
        with naming_file_in_errors(file):
            collector.add(found, own, date=file.stem, report=file.name, file=file.name)
        notes += [f"{file.name}: {note}" for note in own]
    hint = _encoding_hint([found.reading for found in tables])
    with naming_file_in_errors(files[0].parent, hint):
        chosen = Chosen(*choose(collector.table(), request, around, notes), hint=hint)
        if hint:
            _check_western_names(chosen, request)
    return chosen
