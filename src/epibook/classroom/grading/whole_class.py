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
    figure,
    lowered,
    merge,
    new_row,
    rename,
    row_key,
)
from epibook.classroom.gradebook.storage import GRADEBOOK, read_gradebook, write_gradebook
from epibook.classroom.grading import pages
from epibook.classroom.grading.cache import Kept
from epibook.classroom.grading.entries import Entry, find_entries, usual_seeds
from epibook.classroom.grading.one_student import CHANGED, Grader, Result
from epibook.classroom.grading.similarity import MATCHES
from epibook.classroom.platforms.download import open_download
from epibook.classroom.platforms.roster import Roster
from epibook.classroom.platforms.submissions import find_submissions
from epibook.errors import EpibookError, EpibookWarning
from epibook.jupyter import kernel_threads
from epibook.locking import locked


def grade(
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
            roster, kept = Roster(read_gradebook(out / GRADEBOOK, encoding)), Kept(out)
            entries = find_entries(submissions, catalogue, names, roster)
            grader = Grader(catalogue, seed, usual_seeds(entries), timeout, kept)
            results = _grade_all(grader, entries)
            fresh = [_row(*each, catalogue) for each in zip(entries, results, strict=True)]
            _tell_instructor(entries, results, catalogue)
            rows = _store(out, fresh, roster, encoding)
            by_key = dict(zip(map(row_key, fresh), results, strict=True))
            current = [
                (row, result)
                for row in rows
                if (result := by_key.get(row_key(row))) and result.cells["status"] == row["status"]
            ]
            _write_pages(out, current, rows, grader)
    return [row for row, _ in current]


def _grade_all(grader: Grader, entries: list[Entry]) -> list[Result]:
    with kernel_threads(min(4, os.cpu_count() or 1)) as pool:
        try:
            results = pool.map(grader.grade, entries)
            return list(tqdm(results, "Grading", len(entries), leave=False, disable=None))
        finally:
            grader.cancelled.set()  # after Ctrl-C, the running kernels end at once
            pool.shutdown(wait=False, cancel_futures=True)


def _row(entry: Entry, result: Result, catalogue: Catalogue) -> Row:
    cells = result.cells | {"notes": " ".join(" ".join([*result.notes, *result.asides]).split())}
    if entry.assignment != UNKNOWN:
        assignment = catalogue.get(entry.assignment)
        cells["out_of"] = figure(assignment.marks(Role.TEST, Role.WRITTEN))
        cells["written_out_of"] = figure(assignment.marks(Role.WRITTEN))
    student, owner = entry.student, entry.submission.owner.key
    return new_row(student.name, entry.assignment, result.written, owner, id=student.id, **cells)


def _store(out: Path, fresh: list[Row], roster: Roster, encoding: str | None) -> list[Row]:
    # Read again, for the instructor may have typed in marks while the notebooks ran.
    stored = read_gradebook(out / GRADEBOOK, encoding)
    before = rename(stored, roster.renamed)
    rows = merge(before, fresh)
    write_gradebook(out / GRADEBOOK, rows, encoding)
    remaining = set(map(row_key, before))
    for row in stored:
        if row_key(row) not in remaining:  # its page would go to whoever has that name
            pages.remove_page(_feedback_path(out, row))
    for old, new in lowered(before, rows):
        _warn(
            f"Regrading lowered the code mark of {new['student']} for {new['assignment']} from "
            f"{old['code_mark']} to {new['code_mark'] or 'none'}. The earlier mark was for "
            f"{old['file']}."
        )
    return rows


def _tell_instructor(entries: list[Entry], results: list[Result], catalogue: Catalogue) -> None:
    def who(sign: str) -> str:
        names = [
            entry.student.name
            for entry, result in zip(entries, results, strict=True)
            if any(sign in text for text in (result.cells["status"], *result.asides))
        ]
        more = f" and {len(names) - 10} more" if len(names) > 10 else ""
        return ", ".join(names[:10]) + more

    if students := who(OTHER_SOURCES):
        _warn(
            f"Some notebooks were released from other sources than {catalogue.folder}, so they "
            f"were not graded, and no mark was changed: {students}. Grade in the project that "
            "released them, or name with --sources the project whose questions are to count."
        )
    if students := who(CHANGED):
        _warn(
            f"The sources in {catalogue.folder} are not as they were at the release, and were "
            f"used for: {students}. That is right if you have mended them. If not, name the "
            "project that released the notebooks with --sources."
        )
    if students := who(MATCHES):
        _warn(
            f"Some work {MATCHES}, and is worth a look: {students}. No mark was changed, and "
            "the feedback does not mention it. Honest work can match too."
        )


def _warn(message: str) -> None:
    warnings.warn(message, EpibookWarning, stacklevel=2)


def _feedback_path(out: Path, row: Row) -> Path:
    return out / "feedback" / row["assignment"] / pages.feedback_name(row)


def _write_pages(
    out: Path, graded: list[tuple[Row, Result]], rows: list[Row], grader: Grader
) -> None:
    catalogue, kept = grader.catalogue, grader.kept
    for row, result in graded:
        name = row["assignment"]
        title = "Your submission" if name == UNKNOWN else catalogue.get(name).title
        body = pages.feedback(row, result.notes, result.marks, result.written)
        pages.write_page(_feedback_path(out, row), title, body)
        if result.written:
            kept.keep_written(result.written)
    for name in dict.fromkeys(row["assignment"] for row, result in graded if result.marks):
        # Late work joins the rest of the class on the sheet.
        answers = [(r, text) for r in rows if r["assignment"] == name and (text := kept.written(r))]
        if answers:
            assignment = catalogue.get(name)
            body = pages.marking_sheet(assignment, answers)
            title = f"Written answers: {assignment.title}"
            pages.write_page(out / "marking" / f"{name}.html", title, body)
