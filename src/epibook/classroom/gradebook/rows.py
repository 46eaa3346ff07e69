"""The gradebook's rows, and merging new results with the marks that were typed by hand."""

import hashlib
import re
import unicodedata
from typing import NamedTuple

from epibook.errors import EpibookError

FORMAT = 1
MANUAL_COLUMNS = ("written_mark", "adjustment", "comment")
COLUMNS = (
    *("student", "assignment", "status", "total", "out_of", "code_mark", *MANUAL_COLUMNS, "to_do"),
    *("notes", "steps", "written_out_of", "file", "seed", "id", "record", "format"),
)
NUMERIC = ("total", "out_of", "code_mark", "written_mark", "adjustment", "written_out_of")
UNKNOWN = "unknown"  # the assignment of a submission that could not be recognised
OTHER_SOURCES = "other sources"
# A result with one of these statuses never replaces an earlier mark.
_ABSENT = ("missing", "wrong assignment", OTHER_SOURCES)
_TO_MARK = "mark the written answer"
_TO_MARK_AGAIN = "the written answer has changed since it was marked: check, then clear this cell"
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d{1,2})?")

Row = dict[str, str]


def student_id(name: str) -> str:
    """A hash of the name. It survives a spreadsheet, which may turn 007 into 7 and Ł into ?."""
    return f"s{_digest(unicodedata.normalize('NFC', name).casefold())}"


class Student(NamedTuple):
    name: str
    id: str

    @classmethod
    def named(cls, name: str) -> "Student":
        return cls(name, student_id(name))


def answer_digest(written: str) -> str:
    return _digest(written) if written else ""


def _digest(text: str) -> str:
    return hashlib.sha256(" ".join(text.split()).encode()).hexdigest()[:10]


def row_key(row: Row) -> tuple[str, str]:
    return row["id"], row["assignment"]


def new_row(student: str, assignment: str, written: str = "", owner: str = "", **cells: str) -> Row:
    identity = {"student": student, "assignment": assignment, "id": student_id(student)}
    row = dict.fromkeys(COLUMNS, "") | identity | cells
    return _with_record(row, {"answer": answer_digest(written), "from": owner})


def format_mark(value: float | None) -> str:
    return "" if value is None else f"{round(value, 6):g}"


def read_mark(row: Row, column: str) -> float | None:
    text = unicodedata.normalize("NFKC", row[column]).strip().replace("−", "-")
    if text and not _NUMBER.fullmatch(text):
        raise EpibookError(f"{column} is {text!r}. Type a plain number, or leave it empty.")
    return float(text.replace(",", ".")) if text else None


def read_record(row: Row) -> dict[str, str]:
    """The fields of the row's `record` column. Any of them may be absent.

    `answer` is the written answer's digest, `from` the platform's id for the student, `total`
    the last that epibook wrote, and `was` a code mark that regrading has lowered.
    """
    return dict(re.findall(r"(\w+):(\S+)", row["record"]))


def _record_field(row: Row, what: str) -> str:
    return read_record(row).get(what, "")


def _with_record(row: Row, changes: dict[str, str]) -> Row:
    parts = sorted((read_record(row) | changes).items())
    return row | {"record": " ".join(f"{what}:{value}" for what, value in parts if value)}


def _total(row: Row) -> str:
    parts = [read_mark(row, column) for column in ("code_mark", "written_mark", "adjustment")]
    given = [part for part in parts if part is not None]
    return format_mark(sum(given)) if given else ""


def validate(row: Row) -> None:
    """Refuse a mark that is out of range, or typed where the next grading would replace it."""
    written, most = read_mark(row, "written_mark"), read_mark(row, "written_out_of")
    if written is not None and (written < 0 or (most is not None and written > most)):
        raise EpibookError(
            f"written_mark is {written:g}, but runs from 0 to {row['written_out_of']}. "
            "Put any bonus or penalty under adjustment."
        )
    steps = [float(marks) for marks in re.findall(r"[\d.]+", row["steps"].replace(",", "."))]
    expected = {
        "code_mark": [format_mark(sum(steps)) if steps else ""],
        "total": [_record_field(row, "total"), _total(row), ""],
    }
    for column, values in expected.items():
        if format_mark(read_mark(row, column)) not in values:
            raise EpibookError(
                f"{column} was changed to {row[column]!r}, but epibook works it out. "
                f"Put it back to {values[0]!r}, and type the difference under adjustment."
            )


def merge(stored: list[Row], results: list[Row]) -> list[Row]:
    """The stored rows, updated with new results, sorted, and with their totals recomputed."""
    rows = {row_key(row): row for row in stored}
    for result in results:
        old = rows.get(row_key(result))
        if old is None:
            rows[row_key(result)] = result
        elif result["status"] not in _ABSENT or _is_superseded(old, result):
            rows[row_key(result)] = _updated(old, result)
    # Drop a student's row for an unknown assignment once their work has been recognised.
    placed = {row["id"] for row in results if row["assignment"] != UNKNOWN}
    for identity in placed:
        if (row := rows.get((identity, UNKNOWN))) and not _has_manual_entries(row):
            del rows[identity, UNKNOWN]
    order = sorted(
        rows.values(), key=lambda row: (row["assignment"], _alphabetical(row["student"]))
    )
    return [_with_total(row) for row in order]


def rename_students(rows: list[Row], names: dict[tuple[str, str], Student]) -> list[Row]:
    """Move each row in `names` to its new student, unless that would overwrite a mark."""
    by_key = {row_key(row): row for row in rows}
    for key, student in names.items():
        existing = by_key.get((student.id, key[1]))
        if key in by_key and (
            not existing or (existing["status"] in _ABSENT and not _has_manual_entries(existing))
        ):
            by_key[student.id, key[1]] = by_key.pop(key) | {
                "student": student.name,
                "id": student.id,
            }
    return list(by_key.values())


def lowered_marks(before: list[Row], after: list[Row]) -> list[tuple[Row, Row]]:
    """The old and the new row, wherever the code mark fell or was lost."""
    new = {row_key(row): row for row in after}
    pairs = [(old, new[row_key(old)]) for old in before if row_key(old) in new]
    return [(old, new) for old, new in pairs if _code_mark(new) < _code_mark(old)]


def _code_mark(row: Row) -> float:
    return read_mark(row, "code_mark") or 0


def _is_superseded(old: Row, result: Row) -> bool:
    return old["status"] == "missing" or (
        result["status"] == OTHER_SOURCES and not old["code_mark"]
    )


def _alphabetical(name: str) -> str:
    return unicodedata.normalize("NFD", name).casefold()


def _has_manual_entries(row: Row) -> bool:
    return any(
        text for column, text in row.items() if column in MANUAL_COLUMNS or column not in COLUMNS
    )


def _updated(old: Row, result: Row) -> Row:
    row = old | result | {column: old[column] for column in (*MANUAL_COLUMNS, "to_do")}
    # If the new file could not be graded, keep the digest of the earlier written answer.
    answer = _record_field(result if result["code_mark"] else old, "answer")
    if old["written_mark"] and _record_field(old, "answer") != answer:
        row["to_do"] = _TO_MARK_AGAIN
    best = max(_code_mark(old), read_mark({"record": _record_field(old, "was")}, "record") or 0)
    was = format_mark(best) if _code_mark(result) < best else ""
    if was:
        fall = f"Regrading lowered the code mark from {was} to {result['code_mark'] or 'none'}."
        row["notes"] = f"{fall} {row['notes']}".strip()
    owner = _record_field(result, "from") or _record_field(old, "from")
    return _with_record(row, {"answer": answer, "from": owner, "was": was})


def _with_total(row: Row) -> Row:
    total, answer = _total(row), _record_field(row, "answer")
    to_do = "" if row["to_do"] == _TO_MARK else row["to_do"]
    return _with_record(row, {"total": total}) | {
        **{
            column: format_mark(read_mark(row, column))
            for column in ("code_mark", *MANUAL_COLUMNS[:2])
        },
        "total": total,
        "to_do": to_do or (_TO_MARK if answer and not row["written_mark"] else ""),
        "format": str(FORMAT),
    }
