"""Deciding what each student handed in for each assignment, before anything is run."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from epibook.classroom.authoring.assignment import Catalogue
from epibook.classroom.gradebook.rows import OTHER_SOURCES, UNKNOWN, Student
from epibook.classroom.grading.notebooks import SubmittedNotebook, read_notebook
from epibook.classroom.platforms.download import File
from epibook.classroom.platforms.owners import Owner
from epibook.classroom.platforms.roster import Roster
from epibook.classroom.platforms.submissions import Submission
from epibook.errors import EpibookError


@dataclass
class Entry:
    """One student's work for one assignment: notebooks to grade, or a `status` to say why not."""

    student: Student
    submission: Submission
    assignment: str
    candidates: list[SubmittedNotebook] = field(default_factory=list)
    status: str = ""
    notes: list[str] = field(default_factory=list)


@dataclass
class _SortedFiles:
    """One student's notebooks by assignment, and the fault with each of their other files."""

    submission: Submission
    notebooks: dict[str, list[SubmittedNotebook]] = field(default_factory=lambda: defaultdict(list))
    faults: list[tuple[File, str]] = field(default_factory=list)
    unknown: list[str] = field(default_factory=list)  # assignments that these sources lack


def find_entries(
    submissions: list[Submission], catalogue: Catalogue, wanted: Sequence[str], roster: Roster
) -> list[Entry]:
    """An entry for each student and assignment, including absent students on the roster."""
    class_files = [_sort_files(submission, catalogue) for submission in submissions]
    expected = list(dict.fromkeys(wanted)) or _assignments_due(class_files, catalogue)
    students = roster.place(
        [(files.submission, {*expected, *files.notebooks}) for files in class_files]
    )
    everyone = list(zip(students, class_files, strict=True))
    # Under anonymous marking, there is no telling who is absent.
    if expected != [UNKNOWN] and not any(each.owner.is_anonymous for each in submissions):
        everyone += [
            (each, _SortedFiles(Submission(Owner(each.name)))) for each in roster.absentees()
        ]
    return [
        _entry(student, name, files, expected)
        for student, files in everyone
        for name in dict.fromkeys([*expected, *([] if wanted else files.notebooks)])
    ]


def commonest_seeds(entries: list[Entry]) -> dict[str, int]:
    """For each assignment, the seed that most of its notebooks carry."""
    seeds: dict[str, Counter[int]] = defaultdict(Counter)
    for entry in entries:
        seeds[entry.assignment].update({w.seed for w in entry.candidates if w.seed is not None})
    return {name: counts.most_common(1)[0][0] for name, counts in seeds.items() if counts}


def _sort_files(submission: Submission, catalogue: Catalogue) -> _SortedFiles:
    files = _SortedFiles(submission)
    for file in submission.files:
        try:
            work = read_notebook(file)
        except EpibookError as error:
            files.faults.append((file, str(error)))
            continue
        if name := work.recognise(catalogue):
            files.notebooks[name].append(work)
        elif work.assignment:
            files.unknown.append(work.assignment)
        else:
            files.faults.append((file, f"{file.name} is a notebook, but not of any assignment."))
    return files


def _assignments_due(class_files: Iterable[_SortedFiles], catalogue: Catalogue) -> list[str]:
    """The assignments that were handed in more than half as often as the commonest."""
    class_files = list(class_files)
    counts = Counter(name for files in class_files for name in files.notebooks) or Counter(
        name
        for files in class_files
        for file, _ in files.faults
        for name in catalogue.names
        if name in file.name
    )
    return [name for name in counts if 2 * counts[name] > max(counts.values())] or [UNKNOWN]


def _entry(student: Student, name: str, files: _SortedFiles, expected: list[str]) -> Entry:
    # A damaged file that is named after another assignment belongs in that one's row.
    faults = [
        (file, fault)
        for file, fault in files.faults
        if name in file.name or not any(other in file.name for other in expected)
    ]
    entry = Entry(student, files.submission, name, notes=[fault for _, fault in faults][:5])
    if name in files.notebooks:
        entry.candidates = files.notebooks[name]
        entry.notes = [fault for file, fault in faults if file.name.endswith(".ipynb")]
    elif others := [other for other in files.notebooks if other not in expected]:
        entry.status = "wrong assignment"
        entry.notes.insert(0, f"Handed in {' and '.join(others)}, not {name}.")
    elif files.unknown:
        entry.status = OTHER_SOURCES
        entry.notes.insert(0, f"These sources have no assignment {files.unknown[0][:60]!r}.")
    elif faults:
        entry.status = "unreadable"
    else:
        entry.status, entry.notes = "missing", ["No notebook was handed in."]
    return entry
