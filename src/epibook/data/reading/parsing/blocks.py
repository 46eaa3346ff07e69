"""The rows beneath a header, a block at a time, with only the columns that are planned.

A block in which every line is a whole row goes through a compiled parser. Any other is read row by
row, which is many times slower but can say what is wrong, and on which line.
"""

import io
import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from epibook.data.reading.names import says_total
from epibook.data.reading.parsing.dates import is_date
from epibook.data.reading.parsing.header import FoundTable, has_figures
from epibook.data.reading.parsing.rows import Row, Worksheet, split
from epibook.data.reading.plan import NUMBER, Plan
from epibook.errors import EpibookError

_SMALLEST_PIECE = 2**16  # characters


class Block(NamedTuple):
    """Columns are keyed by position. Counts stay text unless all are plain digits or blank."""

    lines: np.ndarray
    labels: dict[int, "pd.Categorical[Any]"]
    counts: pd.DataFrame


def blocks(found: FoundTable, notes: list[str]) -> Iterator[Block]:
    reading, plan = found.reading, found.plan
    short: list[int] = []
    if isinstance(reading, Worksheet):
        yield _row_by_row((r for r in reading.rows() if r.line >= found.first_line), plan, short)
    else:
        for line, text in reading.blocks(found.first_line):
            yield from _pieces(line, text, reading.separator, plan, short)
    if short:
        notes.append(
            f"{len(short)} row(s) have fewer cells than the header, first on line {short[0]}. "
            "Check that the file was not cut short."
        )


def _pieces(
    line: int, text: str, separator: str, plan: Plan, short: list[int], tries: int = 3
) -> Iterator[Block]:
    """A block that is not regular is halved, so that one footnote does not slow all of it."""
    block = _at_once(line, text, separator, plan)
    middle = text.find("\n", len(text) // 2) + 1
    can_halve = tries and len(text) > _SMALLEST_PIECE and 0 < middle < len(text)
    if block is not None:
        yield block
    elif can_halve and text.count('"', 0, middle) % 2 == 0:
        later = line + text.count("\n", 0, middle)
        yield from _pieces(line, text[:middle], separator, plan, short, tries - 1)
        yield from _pieces(later, text[middle:], separator, plan, short, tries - 1)
    else:
        yield _row_by_row(split(io.StringIO(text), separator, line), plan, short)


def _positions(plan: Plan) -> list[int]:
    return sorted({*plan.labels.values(), *(column.position for column in plan.counts)})


def _at_once(line: int, text: str, separator: str, plan: Plan) -> Block | None:
    content = (text if text.endswith("\n") else text + "\n").encode(errors="replace")
    width = len(plan.header.cells)
    rows = _regular_rows(content, separator.encode(), width)
    if not rows:
        return None
    lines = np.arange(line, line + rows, dtype=np.int32)
    if plan.is_across and (block := _whole_numbers_across(lines, text, separator, plan)):
        return block
    try:
        frame = pd.read_csv(
            io.BytesIO(content),
            sep=separator,
            header=None,
            usecols=_positions(plan),
            dtype=dict.fromkeys(plan.labels.values(), "category"),
            # It is slow, and matters only before a quotation mark: cells are trimmed later.
            skipinitialspace='"' in text and ' "' in text,
            keep_default_na=False,
            na_values=[""],
            decimal="\x01",  # so that 1.250 stays text, until the file has shown what it means
            low_memory=False,
        )
    except ValueError:
        return None
    if len(frame) != rows or not _holds_only_counts(frame, plan):
        return None
    return _block(lines, frame, plan)


def _whole_numbers_across(lines: np.ndarray, text: str, separator: str, plan: Plan) -> Block | None:
    """Parse a wide table with NumPy, since pandas is slow with a thousand columns."""
    labels, days = sorted(set(plan.labels.values())), [column.position for column in plan.counts]
    if '"' in text and ' "' in text:
        return None  # NumPy does not see a quotation mark that follows a space
    try:
        cells = np.loadtxt(
            text.rstrip("\n").split("\n"),
            np.dtype([("labels", object, (len(labels),)), ("counts", np.int64, (len(days),))]),
            comments=None,
            delimiter=separator,
            quotechar='"',
            usecols=[*labels, *days],
            ndmin=1,
        )
    except ValueError:
        return None
    names = {n: pd.Categorical(cells["labels"][:, k]) for k, n in enumerate(labels)}
    return Block(lines, names, pd.DataFrame(cells["counts"], columns=days, copy=False))


def _block(lines: np.ndarray, frame: pd.DataFrame, plan: Plan) -> Block:
    labels = {n: pd.Categorical(frame[n]) for n in plan.labels.values()}
    return Block(lines, labels, frame.drop(columns=list(labels)))


def _regular_rows(content: bytes, separator: bytes, width: int) -> int:
    """The number of lines, if each has exactly `width` cells, and otherwise 0."""
    marks = content.translate(None, bytes(set(range(256)) - set(separator + b'\n"\0')))
    if b'"' in marks:
        marks = re.sub(rb'"[^"\n\0]*"', b"", marks.replace(b'""', b""))
    rows = len(marks) // width
    return rows if marks == (separator * (width - 1) + b"\n") * rows else 0


def _holds_only_counts(frame: pd.DataFrame, plan: Plan) -> bool:
    """Whether no row is a footnote, a total or a second header, going by its date or last count."""
    is_dated = not (plan.is_across or plan.layout.is_snapshot)
    cells = frame[
        plan.labels["date"] if is_dated else plan.counts[-1 if plan.is_across else 0].position
    ]
    if cells.hasnans:
        return False
    if cells.dtype.kind in "if":
        return True
    texts = map(str, cells.cat.categories if is_dated else cells.unique())
    dated = plan.layout.translate.get("date", str)
    return all(NUMBER.fullmatch(text) or (is_dated and is_date(dated(text))) for text in texts)


def _row_by_row(rows: Iterable[Row], plan: Plan, short: list[int]) -> Block:
    header, positions = plan.header, _positions(plan)
    width = max(n for n, cell in enumerate(header.cells, 1) if cell.strip())
    lines, kept = [], []
    for row in rows:
        if not has_figures(row) or row.cells[1:] == header.cells[1:]:
            continue  # blank, a footnote, a row of units, or the header again
        if any(cell.strip() for cell in row.cells[len(header.cells) :]):
            raise EpibookError(
                f"line {row.line} has {len(row.cells)} cells, but the header has {width}. "
                "Put quotation marks round any name or number that contains the separator."
            )
        if len(row.cells) < width:
            short.append(row.line)
        row.cells.extend([""] * (len(header.cells) - len(row.cells)))
        if _is_of_a_date(row, plan):
            lines.append(row.line)
            kept.append([row.cells[n] for n in positions])
    cells = np.array(kept, object).reshape(len(kept), len(positions))
    frame = pd.DataFrame(cells, columns=positions, dtype=object)
    return _block(np.array(lines, np.int32), frame, plan)


def _is_of_a_date(row: Row, plan: Plan) -> bool:
    """False for a sum over dates, or a note. A row with counts and a faulty date is kept."""
    if plan.is_across or plan.layout.is_snapshot:
        return True
    when = plan.layout.translate.get("date", str)(row.cells[plan.labels["date"]].strip())
    if is_date(when) or NUMBER.fullmatch(when):
        return True
    has_counts = any(c.isdigit() for column in plan.counts for c in row.cells[column.position])
    return has_counts and not any(map(says_total, row.cells))
