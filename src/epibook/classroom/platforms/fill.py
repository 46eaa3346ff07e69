"""Putting the gradebook's totals into a copy of the file that a platform exported."""

import re
import warnings
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

from epibook.classroom.gradebook.rows import UNKNOWN, Row, merge, number
from epibook.classroom.gradebook.storage import GRADEBOOK, read_gradebook
from epibook.classroom.platforms.exports import Column, Layout, Line, as_number, read_export
from epibook.classroom.platforms.matching import Matcher, words
from epibook.classroom.platforms.owners import MOODLE
from epibook.errors import EpibookError, EpibookWarning, suggest

_LEFT_ALONE = {"ex": "is excused", "exempt": "is exempt", "n/a": "cannot be given this mark (N/A)"}
_NO_MARK = ("", "-", "needs grading", "needs marking", "in progress")


@dataclass
class Filled:
    """What was done, for the instructor to read before uploading. Each list has a line a person."""

    assignment: str
    target: str
    count: int = 0
    path: Path | None = None  # nothing is written if no mark could be placed
    has_unmatched: bool = False
    replaced: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    unplaced: list[str] = field(default_factory=list)
    untouched: list[str] = field(default_factory=list)


def fill(
    path: Path,
    grades: Path,
    *,
    assignment: str | None = None,
    heading: str | None = None,
    out: Path | None = None,
    scale: bool | None = None,
    unfinished: bool = False,
    encoding: str | None = None,
) -> Filled:
    """`scale` says what to do if the platform's maximum is not ours. None makes that an error."""
    gradebook = merge(read_gradebook(grades / GRADEBOOK, encoding), [])  # recomputes the totals
    if not gradebook:
        raise EpibookError(f"{grades} has no gradebook. Grade first, or name it with --grades.")
    name = _choose_assignment(gradebook, assignment)
    out = out or grades / "upload" / f"{name}-{path.name}"
    if out.exists() and any(out.samefile(each) for each in (path, grades / GRADEBOOK)):
        raise EpibookError(f"{out} is only ever read here. Choose another file with --out.")
    names = {word for row in gradebook for word in words(row["student"])}
    export = read_export(path, names, encoding)
    column = _choose_column(export.layout, heading, name, gradebook)
    rows = [row for row in gradebook if row["assignment"] == name]
    filled = Filled(name, f"the column {column.heading!r} of {export.layout.description}")
    if column.out_of is None:
        message = f"{path.name} states no maximum, so the marks were not checked against one."
        warnings.warn(message, EpibookWarning, stacklevel=2)

    matcher = Matcher(export.layout, column, gradebook)
    claims: dict[Line, list[Row]] = defaultdict(list)
    for row in rows:
        if row["total"]:
            match = matcher.match(row)
            for line in match.lines:
                claims[line].append(row)
                if match.doubt:
                    filled.doubts.append(f"{row['student']} is {_who(line)}, {match.doubt}.")
            if match.reason:
                filled.has_unmatched = True
                filled.unplaced.append(f"{row['student']}: {match.reason}.")
        elif row["status"] != "missing":
            filled.unplaced.append(f"{row['student']}: there is no mark ({row['status']}).")

    changes = {}
    for line in export.layout.lines:
        if not claims[line]:
            filled.untouched.append(_who(line))
            continue
        cell, row = line.cells[column.position], claims[line][0]
        mark = _mark(row, column, scale)
        if obstacle := _obstacle(claims[line], line, column, export.layout, mark, unfinished):
            filled.unplaced += [f"{each['student']}: {obstacle}." for each in claims[line]]
            continue
        filled.count += 1
        if as_number(cell.text) != mark:
            changes[cell] = f"{mark:.2f}".rstrip("0").rstrip(".").replace(".", export.decimal)
            if cell.text.casefold() not in _NO_MARK:
                filled.replaced.append(f"{_who(line)}: {cell.text} becomes {changes[cell]}")
    if filled.count:
        out.parent.mkdir(parents=True, exist_ok=True)
        out.write_bytes(export.table.replaced(changes, export.separator))
        filled.path = out
    return filled


def _who(line: Line) -> str:
    number = line.number or min(line.ids, default="")
    return f"{line.name or 'Participant'} ({number})" if number else line.name


def _choose_assignment(gradebook: list[Row], wanted: str | None) -> str:
    names = list(dict.fromkeys(r["assignment"] for r in gradebook if r["assignment"] != UNKNOWN))
    if wanted is None and len(names) == 1:
        return names[0]
    if wanted is None or wanted not in names:
        raise EpibookError(
            f"Name one of the gradebook's assignments with --assignment. {suggest(wanted, names)}"
        )
    return wanted


def _plain(heading: str) -> str:
    """Its letters and whole numbers, so that Week 1 is no part of Week 10."""
    return "".join(re.sub(r"\d+", r"<\g<0>>", word) for word in words(heading))


def _choose_column(
    layout: Layout, wanted: str | None, assignment: str, gradebook: list[Row]
) -> Column:
    columns, text = layout.columns, _plain(wanted or assignment)
    found = [c for c in columns if text in (_plain(c.heading), _plain(c.title))]
    found = found or [c for c in columns if text in _plain(c.heading)]
    if not (found or wanted) and len(columns) == 1:  # unless it is named after other work
        names = {_plain(row["assignment"]) for row in gradebook}
        found = [c for c in columns if not any(name in _plain(c.title) for name in names)]
    if len(found) != 1:
        choices = ", ".join(repr(column.heading) for column in found or columns)
        raise EpibookError(
            f"Name the column for {assignment} with --column. Choose from {choices}."
        )
    if found[0].fault:
        raise EpibookError(
            f"The column {found[0].heading!r} {found[0].fault}, and export it again."
        )
    return found[0]


def _mark(row: Row, column: Column, scale: bool | None) -> float:
    total, ours, theirs = number(row, "total") or 0.0, number(row, "out_of"), column.out_of
    if scale is None and ours and theirs is not None and ours != theirs:
        raise EpibookError(
            f"The marks are out of {ours:g}, but {column.heading!r} is out of {theirs:g}. "
            "Give --scale to convert them, or --no-scale to enter them as they are."
        )
    if scale:
        if not (ours and theirs):
            raise EpibookError(f"{column.heading!r} has no maximum to scale to. Leave out --scale.")
        total *= theirs / ours
    return round(total, 2) + 0.0  # the platforms show two places; and never -0


def _obstacle(
    rows: list[Row], line: Line, column: Column, layout: Layout, mark: float, unfinished: bool
) -> str:
    present = line.cells[column.position].text.casefold()
    if len(rows) > 1:
        return f"{len(rows)} rows of the gradebook belong to {_who(line)}"
    if present in _LEFT_ALONE:
        return f"{_who(line)} {_LEFT_ALONE[present]}"
    if line.is_locked:
        return f"the mark of {_who(line)} is locked"
    row = rows[0]
    # A written mark outlives a later file that cannot be read, and is then the whole total.
    lacking = "" if row["code_mark"] or row["adjustment"] else "it has no code mark"
    if (to_do := row["to_do"] or lacking) and not unfinished:
        return f"the total is not final ({to_do}). --unfinished enters it anyway"
    if layout.platform == MOODLE and not 0 <= mark <= (column.out_of or mark):
        return f"Moodle would pass over {mark:g}, which is out of its range"
    return ""
