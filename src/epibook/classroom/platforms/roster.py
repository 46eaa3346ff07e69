"""Linking each submission to a student in the gradebook, and naming new students uniquely."""

import re
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, count

from epibook.classroom.gradebook.rows import Row, Student, read_record, row_key, student_id
from epibook.classroom.platforms.owners import (
    BLACKBOARD,
    CANVAS,
    CANVAS_ANONYMOUS,
    MOODLE,
    Owner,
    platform_owner,
)
from epibook.classroom.platforms.submissions import Submission
from epibook.errors import EpibookWarning

_SUFFIX = re.compile(r" \([^()]+\)$")


def owner_of(row: Row) -> Owner | None:
    """The row's owner on the platform, from its record or else from its file's name."""
    *folders, name = row["file"].split("/")
    titles = [row["assignment"]]
    named = [*(platform_owner(f, is_folder=True) for f in folders), platform_owner(name, titles)]
    if not (key := read_record(row).get("from")):
        return named[0]
    owner = Owner.from_key(_SUFFIX.sub("", row["student"]), key)
    # The row may have a real name but an anonymous file, if that download was graded again.
    platforms = {owner.platform, CANVAS_ANONYMOUS if owner.platform == CANVAS else ""}
    same = next((each for each in named if each and each.platform in platforms), owner)
    is_file_name_worse = same.is_username_guessed or (same.is_anonymous and not owner.is_anonymous)
    return replace(owner, name=owner.name if is_file_name_worse else same.name, upload=same.upload)


@dataclass
class _StoredRow:
    row: Row
    student: Student
    owner: Owner | None


class Roster:
    """Names are unique: where two people share one, the platform's number is added to it."""

    def __init__(self, rows: list[Row]) -> None:
        self._stored = [_StoredRow(r, Student(r["student"], r["id"]), owner_of(r)) for r in rows]
        self._by_id: dict[str, list[_StoredRow]] = defaultdict(list)
        self._by_platform_id: dict[str, list[_StoredRow]] = defaultdict(list)
        self._shared_names: set[str] = set()
        for stored in self._stored:
            self._by_id[stored.student.id].append(stored)
            if owner := stored.owner:
                for platform_id in {owner.key, owner.upload} - {""}:
                    self._by_platform_id[platform_id].append(stored)
                if _SUFFIX.search(stored.student.name):
                    self._shared_names.add(student_id(_SUFFIX.sub("", stored.student.name)))
        self._taken: set[str] = set()
        self.renamed: dict[tuple[str, str], Student] = {}

    def place(self, submissions: Sequence[tuple[Submission, set[str]]]) -> list[Student]:
        """The student for each pair of a submission and the assignments that it is for.

        An anonymous submission takes the owner of its row, if that row has a real name.
        """
        name_counts = Counter(student_id(submission.owner.name) for submission, _ in submissions)
        self._shared_names |= {name for name, number in name_counts.items() if number > 1}
        links = [self._rows_of(*each) for each in submissions]
        for (submission, _), linked in zip(submissions, links, strict=True):
            named = [s.owner for s in linked if s.owner and not s.owner.is_anonymous]
            if submission.owner.is_anonymous and named:
                submission.owner = named[0]
        # Place students who have rows first, so that no new student takes their name.
        order = sorted(range(len(submissions)), key=lambda n: not links[n])
        placed = {
            n: self._place(submissions[n][0].owner, submissions[n][1], links[n]) for n in order
        }
        return [placed[n] for n in range(len(submissions))]

    def absentees(self) -> list[Student]:
        """The gradebook's students who handed nothing in, except those with temporary names."""
        absent = {}
        for stored in self._stored:
            owner, student = stored.owner, stored.student
            is_temporary = owner and not owner.has_stable_id and _SUFFIX.search(student.name)
            # A name that a spreadsheet has garbled would create a duplicate student.
            is_intact = student.id == student_id(student.name)
            if is_intact and not (is_temporary or (owner and owner.is_anonymous)):
                absent[student.id] = student
        return [student for student in absent.values() if student.id not in self._taken]

    def _rows_of(self, submission: Submission, assignments: set[str]) -> list[_StoredRow]:
        """The rows that share this submission's platform id or upload id."""
        owner, rows = submission.owner, []
        names = {student_id(owner.name), student_id(f"{owner.name} ({owner.number})")}
        for platform_id in (owner.key, *sorted(submission.uploads)):
            for stored in self._by_platform_id.get(platform_id, []):
                assert stored.owner
                is_this_assignment = stored.row["assignment"] in assignments
                if platform_id != owner.key:
                    platforms = stored.owner.platform, owner.platform
                    is_same = is_this_assignment and platforms in [
                        (CANVAS_ANONYMOUS, CANVAS),
                        (CANVAS, CANVAS_ANONYMOUS),
                        (BLACKBOARD, BLACKBOARD),
                    ]
                else:
                    is_hidden = stored.owner.is_anonymous or owner.is_anonymous
                    is_named = is_hidden or stored.student.id in names
                    is_same = owner.has_stable_id or (is_this_assignment and is_named)
                rows += [stored] if is_same and stored not in rows else []
        return sorted(rows, key=lambda stored: stored.row["assignment"] not in assignments)

    def _place(self, owner: Owner, assignments: set[str], linked: list[_StoredRow]) -> Student:
        provisional = [stored for stored in linked if _has_provisional_name(stored, owner)]
        by_id = {each.id: each for each in _names(owner)}
        existing = [by_id.get(s.student.id, s.student) for s in linked if s not in provisional]
        student = next(
            student
            for student in chain(existing, self._new_names(owner))
            if self._is_free(student, owner, assignments, linked)
        )
        self._taken.add(student.id)
        for stored in provisional:
            self.renamed[row_key(stored.row)] = student
            self._by_id[stored.student.id].remove(stored)
            stored.student = student
            self._by_id[student.id].append(stored)
        self._warn_if_uncertain(student, owner, assignments)
        return student

    def _new_names(self, owner: Owner) -> Iterator[Student]:
        """Names to try in turn: NAME, NAME (NUMBER), NAME (NUMBER, 2) and so on."""
        plain, numbered = _names(owner)
        has_namesakes = plain.id in self._shared_names
        if owner.platform:
            is_hidden = owner.is_anonymous and owner.platform != CANVAS_ANONYMOUS
            may_be_plain = not (has_namesakes or is_hidden or self._by_id.get(numbered.id))
        else:
            may_be_plain = not (has_namesakes and any(s.owner for s in self._by_id[plain.id]))
        yield from [plain, numbered] if may_be_plain else [numbered]
        yield from (Student.named(f"{numbered.name[:-1]}, {n})") for n in count(2))

    def _is_free(
        self, student: Student, owner: Owner, assignments: set[str], linked: list[_StoredRow]
    ) -> bool:
        """Whether `owner` can take this name without getting another person's rows."""
        has_rows = any(s.student.id == student.id for s in linked)

        def is_anothers(stored: _StoredRow) -> bool:
            other = stored.owner
            if not (other and owner.platform) or other.key == owner.key or stored in linked:
                return False
            is_identified = other.has_stable_id and not other.is_username_guessed and not has_rows
            return stored.row["assignment"] in assignments or (
                is_identified and other.platform == owner.platform
            )

        return student.id not in self._taken and not any(map(is_anothers, self._by_id[student.id]))

    def _warn_if_uncertain(self, student: Student, owner: Owner, assignments: set[str]) -> None:
        here = [s for s in self._by_id[student.id] if s.row["assignment"] in assignments]
        same_number = [
            s for s in self._by_platform_id.get(owner.key, []) if s.row["assignment"] in assignments
        ]
        if owner.platform == CANVAS and student.name not in (n.name for n in _names(owner)):
            message = (
                f"Canvas now calls {student.name} {owner.name!r}, which may be their group. "
                f"The id is the same ({owner.number}), so the student is too. You may retype "
                "the name in the gradebook."
            )
        elif any(s.row["code_mark"] and bool(s.owner) != bool(owner.platform) for s in here):
            message = (
                f"{student.name} was joined to their earlier mark by name alone, since one of the "
                "two files was named by hand. If they are two people, rename it and grade both."
            )
        elif owner.platform == MOODLE and same_number and not here:
            message = (
                f"{student.name} and {same_number[0].student.name} both have Moodle's number "
                f"{owner.number}, and a row each, since one may be a group. If they are one "
                "person, move your marks to the new row and remove the old one."
            )
        else:
            return
        warnings.warn(message, EpibookWarning, stacklevel=2)


def _names(owner: Owner) -> list[Student]:
    return [Student.named(owner.name), Student.named(f"{owner.name} ({owner.number or 'no id'})")]


def _has_provisional_name(stored: _StoredRow, owner: Owner) -> bool:
    """Whether `owner` has a better name for a row that is anonymous or has a partial username."""
    assert stored.owner
    if stored.owner.is_anonymous:
        return not owner.is_anonymous
    is_better = not (owner.is_username_guessed and "from" in read_record(stored.row))
    return owner.platform == BLACKBOARD and is_better and stored.student.id != _names(owner)[0].id
