"""The gradebook on disk: read however a spreadsheet saved it, and replaced only once copied."""

import csv
import io
import re
import warnings
from collections.abc import Iterator
from contextlib import suppress
from itertools import count
from pathlib import Path

import pandas as pd

from epibook.classroom.gradebook.rows import (
    COLUMNS,
    FORMAT,
    NUMERIC,
    Row,
    number,
    row_key,
    student_id,
    validate,
)
from epibook.encoding import NotUtf8Error, decode, detect, legacy_readings
from epibook.errors import EpibookError, EpibookWarning
from epibook.spreadsheet import as_text, decimal_mark, write_csv

GRADEBOOK = "gradebook.csv"


def read_gradebook(path: Path) -> list[Row]:
    """The stored rows, with any columns that the instructor added; none if there is no file."""
    if not path.exists():
        return []
    try:
        return _decode_rows(path.read_bytes(), path.name)
    except EpibookError as error:
        raise EpibookError(
            f"{path} cannot be used: {error} It was left as it is. "
            "Any earlier versions are in the folder history beside it."
        ) from None


def write_gradebook(path: Path, rows: list[Row]) -> None:
    """Write with the separator and decimal mark that the file was last saved with."""
    before = path.read_bytes() if path.exists() else b""
    separator, decimal = _habits(decode(before, errors="replace"))
    added = dict.fromkeys(column for row in rows for column in row if column not in COLUMNS)
    rows = [row | {c: re.sub("[.,]", decimal, row[c]) for c in NUMERIC} for row in rows]
    frame, text = pd.DataFrame(rows, columns=[*COLUMNS, *added]).fillna(""), io.StringIO()
    write_csv(frame, text, separator=separator, decimal=decimal)
    # Without the byte-order mark, Excel garbles accents. It splits at tabs only in UTF-16.
    content = f"\ufeff{text.getvalue()}".encode(detect(before), "replace")
    if path.exists():
        if before == content:
            return
        (history := path.parent / "history").mkdir(exist_ok=True)
        copies = (history / f"{path.stem}-{n:03}.csv" for n in count(1))
        next(copy for copy in copies if not copy.exists()).write_bytes(before)
    draft = path.with_name(f".{path.name}.epibook")
    draft.write_bytes(content)
    try:
        draft.replace(path)
    except PermissionError:
        draft.unlink()
        raise EpibookError(
            f"{path} is locked. Close it in your spreadsheet, and grade again."
        ) from None


def _habits(text: str) -> tuple[str, str]:
    """The separator and the decimal mark, the latter from what was typed if that shows one."""
    with suppress(EpibookError):
        separator, lines = _table(text)
        header = _header(next(lines)[1])
        rows = [dict(zip(header, cells, strict=False)) for _, cells in lines]
        columns = ("written_mark", "adjustment", *NUMERIC)
        return separator, decimal_mark((r.get(c, "") for c in columns for r in rows), separator)
    return ",", "."


def _decode_rows(content: bytes, name: str) -> list[Row]:
    with suppress(NotUtf8Error):
        return _rows(decode(content))
    texts = legacy_readings(content)
    usual, text = next(texts)
    readings = {usual: _rows(text)}
    for page, text in texts:
        with suppress(EpibookError):
            readings.setdefault(page, _rows(text))
    # Each id is made from a name, so the right code page is the one in which most of them agree.
    page = max(
        readings, key=lambda p: sum(student_id(r["student"]) == r["id"] for r in readings[p])
    )
    warnings.warn(
        f"{name} is not UTF-8, and was read as {page}. Check any accents in your comments, "
        "and save it as “CSV UTF-8” next time.",
        EpibookWarning,
        stacklevel=2,
    )
    return readings[page]


def _rows(text: str) -> list[Row]:
    _, lines = _table(text)
    header = _header(next(lines)[1])
    rows: dict[tuple[str, str], Row] = {}
    for line, cells in lines:
        try:
            row = _row(header, cells)
            if rows.setdefault(row_key(row), row) is not row:
                raise EpibookError(
                    f"{row['student']} has two rows for {row['assignment']}. Keep one."
                )
        except EpibookError as error:
            raise EpibookError(f"on line {line}, {error}") from None
    return list(rows.values())


def _table(text: str) -> tuple[str, Iterator[tuple[int, list[str]]]]:
    """The separator; then the header and each row below it that is not empty, with its line."""
    lines = io.StringIO(text, newline="").readlines()
    for start, heading in enumerate(lines):
        separator = max(",;\t|", key=heading.count)
        if {"student", "assignment"} <= {_column(cell) for cell in heading.split(separator)}:
            return separator, _cells(lines, start, separator)
    raise EpibookError("it has no header with the columns student and assignment. Save it as CSV.")


def _cells(lines: list[str], start: int, separator: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(lines[start:], delimiter=separator, skipinitialspace=True, strict=True)
    line = start + 1
    try:
        for cells in reader:
            if any(cell.strip() for cell in cells):
                yield line, [_unguarded(cell.strip()) for cell in cells]
            line = start + reader.line_num + 1
    except csv.Error as error:
        raise EpibookError(f"on line {line}, mend the quotation marks ({error}).") from None


def _unguarded(cell: str) -> str:
    """Without the apostrophe that kept it from being a formula."""
    return cell[1:] if as_text(cell[1:]) == cell else cell


def _column(heading: str) -> str:
    return re.sub(r"[\s_-]+", "_", heading.strip().strip('"').strip().casefold())


def _header(cells: list[str]) -> list[str]:
    header = [_column(cell) if _column(cell) in COLUMNS else cell for cell in cells]
    if repeated := [column for column in header if column and header.count(column) > 1]:
        raise EpibookError(f"two columns are headed {repeated[0]!r}. Rename one.")
    return header


def _row(header: list[str], cells: list[str]) -> Row:
    pairs = list(zip(header, cells, strict=False))
    row = {column: cell for column, cell in pairs if column}
    if not (row.get("student") and row.get("assignment")):
        raise EpibookError("the row lacks a student or an assignment. Fill it in, or remove it.")
    if row.get("format") and (number(row, "format") or 0) > FORMAT:
        raise EpibookError("the format is that of a newer epibook. Upgrade epibook.")
    if lacking := [column for column in COLUMNS if column not in header]:
        raise EpibookError(f"there is no column {lacking[0]!r}. Put it back.")
    if not row.keys() >= set(COLUMNS):
        raise EpibookError("the row is cut short. Put its last cells back.")
    if any(cells[len(header) :]) or any(cell for column, cell in pairs if not column):
        raise EpibookError(
            "a cell has no heading. Give its column one, or put quotation marks round any "
            "text that contains the separator."
        )
    validate(row)
    return row | {"id": row["id"] or student_id(row["student"])}
