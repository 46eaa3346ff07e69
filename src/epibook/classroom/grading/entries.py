"""Deciding what each student handed in for each assignment, before anything is run."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from epibook.classroom.authoring.assignment import Catalogue
from epibook.classroom.gradebook.rows import OTHER_SOURCES, UNKNOWN, Student
from epibook.classroom.grading.notebooks import Work, read_work
from epibook.classroom.platforms.download import File
from epibook.classroom.platforms.owners import Owner
from epibook.classroom.platforms.roster import Roster
from epibook.classroom.platforms.submissions import Submission
from epibook.errors import EpibookError


@dataclass
class Entry:
    """One row to be. It has notebooks to grade, or else a `status` that says why not."""

    student: Student
    submission: Submission
    assignment: str
    candidates: list[Work] = field(default_factory=list)
    status: str = ""
    notes: list[str] = field(default_factory=list)


@dataclass
class _Pile:
    """One student's files: notebooks by assignment, and what is wrong with the rest."""

    submission: Submission
    notebooks: dict[str, list[Work]] = field(default_factory=lambda: defaultdict(list))
    faults: list[tuple[File, str]] = field(default_factory=list)
    foreign: list[str] = field(default_factory=list)  # assignments that these sources lack


def find_entries(
    submissions: list[Submission], catalogue: Catalogue, wanted: Sequence[str], roster: Roster
) -> list[Entry]:
    """A student who is on the roster and has no files is missing."""
    piles = [_sort(submission, catalogue) for submission in submissions]
    expected = list(dict.fromkeys(wanted)) or _set_for_the_class(piles, catalogue)
    students = roster.place([(pile.submission, {*expected, *pile.notebooks}) for pile in piles])
    class_ = list(zip(students, piles, strict=True))
    # Under anonymous marking, anybody may be behind any of the files.
    if expected != [UNKNOWN] and not any(each.owner.is_anonymous for each in submissions):
        class_ += [(each, _Pile(Submission(Owner(each.name)))) for each in roster.absentees()]
    return [
        _entry(student, name, pile, expected)
        for student, pile in class_
        for name in dict.fromkeys([*expected, *([] if wanted else pile.notebooks)])
    ]


def usual_seeds(entries: list[Entry]) -> dict[str, int]:
    """For each assignment, the seed that most of its notebooks carry."""
    seeds: dict[str, Counter[int]] = defaultdict(Counter)
    for entry in entries:
        seeds[entry.assignment].update({w.seed for w in entry.candidates if w.seed is not None})
    return {name: counts.most_common(1)[0][0] for name, counts in seeds.items() if counts}


def _sort(submission: Submission, catalogue: Catalogue) -> _Pile:
    pile = _Pile(submission)
    for file in submission.files:
        try:
            work = read_work(file)
        except EpibookError as error:
            pile.faults.append((file, str(error)))
            continue
        if name := work.recognise(catalogue):
            pile.notebooks[name].append(work)
        elif work.assignment:
            pile.foreign.append(work.assignment)
        else:
            pile.faults.append((file, f"{file.name} is a notebook, but not of any assignment."))
    return pile


def _set_for_the_class(piles: Iterable[_Pile], catalogue: Catalogue) -> list[str]:
    """The assignments that were handed in more than half as often as the commonest."""
    piles = list(piles)
    counts = Counter(name for pile in piles for name in pile.notebooks) or Counter(
        name
        for pile in piles
        for file, _ in pile.faults
        for name in catalogue.names
        if name in file.name
    )
    return [name for name in counts if 2 * counts[name] > max(counts.values())] or [UNKNOWN]


def _entry(student: Student, name: str, pile: _Pile, expected: list[str]) -> Entry:
    # A damaged file that is named after another assignment belongs in that one's row.
    faults = [
        (file, fault)
        for file, fault in pile.faults
        if name in file.name or not any(other in file.name for other in expected)
    ]
    entry = Entry(student, pile.submission, name, notes=[fault for _, fault in faults][:5])
    if name in pile.notebooks:
        entry.candidates = pile.notebooks[name]
        entry.notes = [fault for file, fault in faults if file.name.endswith(".ipynb")]
    elif others := [other for other in pile.notebooks if other not in expected]:
        entry.status = "wrong assignment"
        entry.notes.insert(0, f"Handed in {' and '.join(others)}, not {name}.")
    elif pile.foreign:
        entry.status = OTHER_SOURCES
        entry.notes.insert(0, f"These sources have no assignment {pile.foreign[0][:60]!r}.")
    elif faults:
        entry.status = "unreadable"
    else:
        entry.status, entry.notes = "missing", ["No notebook was handed in."]
    return entry
