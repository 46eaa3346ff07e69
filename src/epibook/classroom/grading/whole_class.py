"""Grading a class's submissions into a gradebook, feedback and marking sheets."""

import os
import warnings
from collections.abc import Sequence
from pathlib import Path

from tqdm import tqdm

from epibook.classroom.authoring.assignment import Catalogue
from epibook.classroom.authoring.cells import Role
from epibook.classroom.gradebook.rows import (
    OTHER_SOURCES,
    UNKNOWN,
    Row,
    format_mark,
    lowered_marks,
    merge,
    new_row,
    rename_students,
    row_key,
)
from epibook.classroom.gradebook.storage import GRADEBOOK, read_gradebook, write_gradebook
from epibook.classroom.grading import pages
from epibook.classroom.grading.cache import GradingCache
from epibook.classroom.grading.entries import Entry, commonest_seeds, find_entries
from epibook.classroom.grading.one_student import SOURCES_CHANGED, EntryGrader, EntryResult
from epibook.classroom.grading.similarity import MATCHES
from epibook.classroom.platforms.download import open_download
from epibook.classroom.platforms.roster import Roster
from epibook.classroom.platforms.submissions import find_submissions
from epibook.errors import EpibookError, EpibookWarning
from epibook.jupyter import kernel_threads
from epibook.locking import locked


def grade_class(
    folder: Path,
    out: Path,
    *,
    names: Sequence[str] = (),
    seed: int | None = None,
    timeout: float,
    sources: Path | None = None,
    encoding: str | None = None,
) -> list[Row]:
    """Grade everything in `folder`, which may be a zip, and return the gradebook's rows for it."""
    if out.resolve().is_relative_to(folder.resolve()):
        raise EpibookError(
            f"{out} is inside the submissions, which are never altered. Choose another with --out."
        )
    catalogue = Catalogue(sources)
    for name in names:
        catalogue.get(name)
    with open_download(folder) as top:
        zip_name = None if folder.is_dir() else folder.stem
        submissions = find_submissions(top, catalogue.names, zip_name=zip_name)
        if not submissions:
            raise EpibookError(
                f"{folder} is empty. Give the folder or zip that holds the students' notebooks."
            )
        with locked(out):
            roster, cache = Roster(read_gradebook(out / GRADEBOOK, encoding)), GradingCache(out)
            entries = find_entries(submissions, catalogue, names, roster)
            grader = EntryGrader(catalogue, seed, commonest_seeds(entries), timeout, cache)
            results = _grade_all(grader, entries)
            new_rows = [_row(*each, catalogue) for each in zip(entries, results, strict=True)]
            _warn_instructor(entries, results, catalogue)
            rows = _store(out, new_rows, roster, encoding)
            by_key = dict(zip(map(row_key, new_rows), results, strict=True))
            current = [
                (row, result)
                for row in rows
                if (result := by_key.get(row_key(row)))
                and result.columns["status"] == row["status"]
            ]
            _write_pages(out, current, rows, grader)
    return [row for row, _ in current]


def _grade_all(grader: EntryGrader, entries: list[Entry]) -> list[EntryResult]:
    with kernel_threads(min(4, os.cpu_count() or 1)) as pool:
        try:
            results = pool.map(grader.grade, entries)
            return list(tqdm(results, "Grading", len(entries), leave=False, disable=None))
        finally:
            grader.cancelled.set()  # after Ctrl-C, the running kernels end at once
            pool.shutdown(wait=False, cancel_futures=True)


def _row(entry: Entry, result: EntryResult, catalogue: Catalogue) -> Row:
    cells = result.columns | {
        "notes": " ".join(" ".join([*result.notes, *result.instructor_notes]).split())
    }
    if entry.assignment != UNKNOWN:
        assignment = catalogue.get(entry.assignment)
        cells["out_of"] = format_mark(assignment.marks(Role.TEST, Role.WRITTEN))
        cells["written_out_of"] = format_mark(assignment.marks(Role.WRITTEN))
    student, owner = entry.student, entry.submission.owner.key
    return new_row(student.name, entry.assignment, result.written, owner, id=student.id, **cells)


def _store(out: Path, new_rows: list[Row], roster: Roster, encoding: str | None) -> list[Row]:
    # Read again, since the instructor may have typed in marks while the notebooks ran.
    stored = read_gradebook(out / GRADEBOOK, encoding)
    before = rename_students(stored, roster.renamed)
    rows = merge(before, new_rows)
    write_gradebook(out / GRADEBOOK, rows, encoding)
    remaining = set(map(row_key, before))
    for row in stored:
        if row_key(row) not in remaining:  # renamed, so its old page would reach a namesake
            pages.remove_page(_feedback_path(out, row))
    for old, new in lowered_marks(before, rows):
        _warn(
            f"Regrading lowered the code mark of {new['student']} for {new['assignment']} from "
            f"{old['code_mark']} to {new['code_mark'] or 'none'}. The earlier mark was for "
            f"{old['file']}."
        )
    return rows


def _warn_instructor(
    entries: list[Entry], results: list[EntryResult], catalogue: Catalogue
) -> None:
    def students_with(phrase: str) -> str:
        names = [
            entry.student.name
            for entry, result in zip(entries, results, strict=True)
            if any(phrase in text for text in (result.columns["status"], *result.instructor_notes))
        ]
        more = f" and {len(names) - 10} more" if len(names) > 10 else ""
        return ", ".join(names[:10]) + more

    if students := students_with(OTHER_SOURCES):
        _warn(
            f"Some notebooks were released from other sources than {catalogue.folder}, so they "
            f"were not graded, and no mark was changed: {students}. Grade in the project that "
            "released them, or name with --sources the project whose questions are to count."
        )
    if students := students_with(SOURCES_CHANGED):
        _warn(
            f"The sources in {catalogue.folder} are not as they were at the release, and were "
            f"used for: {students}. That is right if you have mended them. If not, name the "
            "project that released the notebooks with --sources."
        )
    if students := students_with(MATCHES):
        _warn(
            f"Some work {MATCHES}, and is worth a look: {students}. No mark was changed, and "
            "the feedback does not mention it. Honest work can match too."
        )


def _warn(message: str) -> None:
    warnings.warn(message, EpibookWarning, stacklevel=2)


def _feedback_path(out: Path, row: Row) -> Path:
    return out / "feedback" / row["assignment"] / pages.feedback_name(row)


def _write_pages(
    out: Path, graded: list[tuple[Row, EntryResult]], rows: list[Row], grader: EntryGrader
) -> None:
    catalogue, cache = grader.catalogue, grader.cache
    for row, result in graded:
        name = row["assignment"]
        title = "Your submission" if name == UNKNOWN else catalogue.get(name).title
        body = pages.feedback(row, result.notes, result.marks, result.written)
        pages.write_page(_feedback_path(out, row), title, body)
        if result.written:
            cache.save_answer(result.written)
    for name in dict.fromkeys(row["assignment"] for row, result in graded if result.marks):
        # The sheet lists every stored answer, not only those of this run.
        answers = [
            (r, text) for r in rows if r["assignment"] == name and (text := cache.load_answer(r))
        ]
        if answers:
            assignment = catalogue.get(name)
            body = pages.marking_sheet(assignment, answers)
            title = f"Written answers: {assignment.title}"
            pages.write_page(out / "marking" / f"{name}.html", title, body)
