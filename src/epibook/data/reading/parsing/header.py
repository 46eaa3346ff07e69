"""Finding the header of a table, or saying what was found in its place."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

from epibook.data.reading.names import column_words, count_column
from epibook.data.reading.parsing.dates import is_date
from epibook.data.reading.parsing.rows import Row, Text, Worksheet
from epibook.data.reading.plan import NUMBER, Plan, make_plan, position_of, positions_named
from epibook.data.reading.publishers import ANY
from epibook.data.reading.request import Request, columns_argument, some
from epibook.errors import EpibookError, suggest

_HEADER_WITHIN = 100  # rows
_SAMPLE = 20  # rows


@dataclass
class FoundTable:
    """A table whose data start on `first_line`, with `notes` for the user."""

    reading: Text | Worksheet
    plan: Plan
    first_line: int
    title: str
    notes: list[str]

    @property
    def sheet(self) -> str | None:
        return self.reading.name if isinstance(self.reading, Worksheet) else None


def has_figures(row: Row) -> bool:
    has_number = any(cell.strip()[:1].isdigit() for cell in row.cells)
    return has_number or any(map(is_date, row.cells))  # the slow test, so it comes last


def find_tables(readings: Sequence[Text | Worksheet], request: Request) -> list[FoundTable]:
    """The table in a text file, or that on each sheet which has one."""
    tables, faults = [], []
    for reading in readings:
        try:
            found = _find(reading, request)
        except EpibookError as error:  # another separator may make sense of the file
            faults.append(error)
            continue
        if found:
            tables.append(found)
            if isinstance(reading, Text):
                break
    if not tables:
        raise faults[0] if faults else _no_table_error(readings, request)
    return tables


def _find(reading: Text | Worksheet, request: Request) -> FoundTable | None:
    rows, plan, above = reading.rows(), None, []
    sample: list[Row] = []
    for row in islice(rows, _HEADER_WITHIN):
        # What looked like a header may be a title, with the header still to come.
        is_data = plan is not None and has_figures(row)
        other = None if is_data and plan and not plan.is_across else make_plan(row, request, [])
        if other and not (is_data and plan and len(other.counts) <= len(plan.counts)):
            plan = other
        elif is_data:
            sample = [row]
            break
        above.append(row)
    if plan is None:
        return None
    with suppress(EpibookError):  # a faulty row is reported when the table is read
        sample += islice(filter(has_figures, rows), _SAMPLE)
    plan = make_plan(plan.header, request, sample[0].cells if sample else []) or plan
    _refuse_repeated_headings(plan, request)
    title = " ".join(cell for row in above if row.line < plan.header.line for cell in row.cells)
    first_line = sample[0].line if sample else above[-1].line + 1
    found = FoundTable(reading, plan, first_line, title, [])
    if plan.layout is ANY:
        _look_at_other_columns(found, sample, request)
    return found


def _refuse_repeated_headings(plan: Plan, request: Request) -> None:
    for heading in (*request.columns.values(), *request.names):
        if len(positions_named(heading, plan.header.cells)) > 1:
            raise EpibookError(f"several columns are headed {heading!r}. Rename all but one.")


def _look_at_other_columns(found: FoundTable, sample: list[Row], request: Request) -> None:
    """A column that is not understood may yet name places, tell rows apart, or hold other dates."""
    plan = found.plan
    day = plan.labels.get("date")
    rows = [row.cells for row in sample if len(row.cells) >= len(plan.header.cells)]
    rows = [cells for cells in rows if day is None or any(map(str.isdigit, cells[day]))]
    numeric = []
    for n in plan.unused if rows else ():
        texts = [cells[n].strip() for cells in rows]
        if plan.is_across:
            if n < plan.counts[0].position:
                plan.add(plan.groups, f"group {n}", n)
        elif all(map(is_date, texts)):
            differs = day is not None and texts != [cells[day].strip() for cells in rows]
            if (
                differs
                and "date" not in request.columns
                and "date" in column_words(plan.heading(n))
            ):
                found.notes.append(
                    f"The dates are those of {plan.heading('date')!r}. For the others, give "
                    f"{columns_argument({'date': plan.heading(n)})}."
                )
        elif all(any(map(str.isalpha, text)) and not text[0].isdigit() for text in texts):
            plan.add(plan.spare, f"spare {n}", n)
        elif plan.heading(n) and any(map(NUMBER.fullmatch, texts)):
            numeric.append(plan.heading(n))
    has_cases = any(column.series == "confirmed" for column in plan.counts)
    if numeric and not (has_cases or request.columns or request.names):
        found.notes.append(
            f"No heading is known to mean confirmed cases. If one of {some(numeric, 20)} does, "
            f"give {columns_argument({'confirmed': 'HEADING'})}."
        )


def _no_table_error(readings: Iterable[Text | Worksheet], request: Request) -> EpibookError:
    """List the headings of what is most like a table, and show how to name its columns."""
    pairs: list[tuple[Row, Row]] = []
    for reading in readings:
        rows = [row for row in islice(reading.rows(), _HEADER_WITHIN) if any(row.cells)]
        pairs += zip(rows, [*rows[1:], Row(0, [])], strict=False)
    header, below = max(
        pairs,
        key=lambda pair: (sum(bool(cell.strip()) for cell in pair[0].cells), has_figures(pair[1])),
        default=(Row(0, []), Row(0, [])),
    )
    headings = [" ".join(cell.split()) for cell in header.cells if cell.strip()]
    listed = f"The headings found are {some(headings, 60)}." if headings else "It has no headings."
    for heading in request.columns.values():
        if not positions_named(heading, header.cells):
            near = suggest(heading, headings)
            advice = f"{near} {listed}" if near.endswith("?") else listed
            return EpibookError(f"it has no column {heading!r}. {advice}")
    wanted = " and ".join(request.names) or "one of confirmed (or cases), deaths and recovered"
    example = columns_argument(_example(header, below, request))
    advice = f" Say which is which, as in {example}." if len(headings) > 1 else ""
    return EpibookError(
        f"no table of counts was found. It needs a header row with a date column and {wanted}. "
        f"{listed}{advice}"
    )


def _example(header: Row, below: Row, request: Request) -> dict[str, str]:
    cells = {
        " ".join(heading.split()): cell.strip()
        for heading, cell in zip(header.cells, below.cells, strict=False)
        if heading.strip() and heading not in request.columns.values()
    }
    numbers = [heading for heading, cell in cells.items() if NUMBER.fullmatch(cell)]
    dates = [heading for heading, cell in cells.items() if is_date(cell) and heading not in numbers]
    example = {"date": next(iter(dates), "HEADING")} | dict(request.columns)
    counts = [heading for heading in numbers if count_column(heading)]
    # Only a lone column of numbers is offered: the first of several is often a place's code.
    likely = counts[0] if counts else numbers[0] if len(numbers) == 1 else "HEADING"
    for name in request.names or ("confirmed",):
        if position_of(name, header.cells) is None:
            example.setdefault(name, likely)
    return example
