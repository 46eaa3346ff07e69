"""Finding each person's rows in the gradebook, and a name of their own for each newcomer."""

import re
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, count

from epibook.classroom.gradebook.rows import Row, Student, record, row_key, student_id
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
    """Who the platform said it was. A row that records nobody may tell by its file's name."""
    *folders, name = row["file"].split("/")
    titles = [row["assignment"]]
    named = [*(platform_owner(f, is_folder=True) for f in folders), platform_owner(name, titles)]
    if not (key := record(row).get("from")):
        return named[0]
    owner = Owner.from_key(_SUFFIX.sub("", row["student"]), key)
    # An anonymous download may have been graded again after the row took its name.
    platforms = {owner.platform, CANVAS_ANONYMOUS if owner.platform == CANVAS else ""}
    same = next((each for each in named if each and each.platform in platforms), owner)
    is_vague = same.is_doubtful or (same.is_anonymous and not owner.is_anonymous)
    return replace(owner, name=owner.name if is_vague else same.name, upload=same.upload)


@dataclass
class _Stored:
    row: Row
    student: Student
    owner: Owner | None


class Roster:
    """Names are unique: where two people share one, the platform's number is added to it."""

    def __init__(self, rows: list[Row]) -> None:
        self._stored = [_Stored(r, Student(r["student"], r["id"]), owner_of(r)) for r in rows]
        self._by_id: dict[str, list[_Stored]] = defaultdict(list)
        self._by_clue: dict[str, list[_Stored]] = defaultdict(list)
        self._suffixed: set[str] = set()
        for stored in self._stored:
            self._by_id[stored.student.id].append(stored)
            if owner := stored.owner:
                for clue in {owner.key, owner.upload} - {""}:
                    self._by_clue[clue].append(stored)
                if _SUFFIX.search(stored.student.name):
                    self._suffixed.add(student_id(_SUFFIX.sub("", stored.student.name)))
        self._taken: set[str] = set()
        self.renamed: dict[tuple[str, str], Student] = {}

    def place(self, class_: Sequence[tuple[Submission, set[str]]]) -> list[Student]:
        """The student behind each submission, which is for the assignments beside it.

        Anonymous work whose row has since taken a name is given that row's owner.
        """
        bearers = Counter(student_id(submission.owner.name) for submission, _ in class_)
        self._suffixed |= {name for name, number in bearers.items() if number > 1}
        links = [self._rows_of(*each) for each in class_]
        for (submission, _), linked in zip(class_, links, strict=True):
            named = [s.owner for s in linked if s.owner and not s.owner.is_anonymous]
            if submission.owner.is_anonymous and named:
                submission.owner = named[0]
        # Those who have rows choose first, so that no newcomer takes their name.
        order = sorted(range(len(class_)), key=lambda n: not links[n])
        placed = {n: self._place(class_[n][0].owner, class_[n][1], links[n]) for n in order}
        return [placed[n] for n in range(len(class_))]

    def absentees(self) -> list[Student]:
        """Those who are known by a name that lasts, and were not placed."""
        absent = {}
        for stored in self._stored:
            owner, student = stored.owner, stored.student
            is_passing = owner and not owner.is_lasting and _SUFFIX.search(student.name)
            # A name that a spreadsheet has damaged would make a second student of the first.
            is_whole = student.id == student_id(student.name)
            if is_whole and not (is_passing or (owner and owner.is_anonymous)):
                absent[student.id] = student
        return [student for student in absent.values() if student.id not in self._taken]

    def _rows_of(self, submission: Submission, assignments: set[str]) -> list[_Stored]:
        """The rows that the platform's own evidence ties to this person."""
        owner, rows = submission.owner, []
        names = {student_id(owner.name), student_id(f"{owner.name} ({owner.number})")}
        for clue in (owner.key, *sorted(submission.uploads)):
            for stored in self._by_clue.get(clue, []):
                assert stored.owner
                is_here = stored.row["assignment"] in assignments
                if clue != owner.key:
                    platforms = stored.owner.platform, owner.platform
                    is_same = is_here and platforms in [
                        (CANVAS_ANONYMOUS, CANVAS),
                        (CANVAS, CANVAS_ANONYMOUS),
                        (BLACKBOARD, BLACKBOARD),
                    ]
                else:
                    is_hidden = stored.owner.is_anonymous or owner.is_anonymous
                    is_named = is_hidden or stored.student.id in names
                    is_same = owner.is_lasting or (is_here and is_named)
                rows += [stored] if is_same and stored not in rows else []
        return sorted(rows, key=lambda stored: stored.row["assignment"] not in assignments)

    def _place(self, owner: Owner, assignments: set[str], linked: list[_Stored]) -> Student:
        stopgaps = [stored for stored in linked if _has_stopgap_name(stored, owner)]
        whole = {each.id: each for each in _names(owner)}
        kept = [whole.get(s.student.id, s.student) for s in linked if s not in stopgaps]
        student = next(
            student
            for student in chain(kept, self._new_names(owner))
            if self._is_free(student, owner, assignments, linked)
        )
        self._taken.add(student.id)
        for stored in stopgaps:
            self.renamed[row_key(stored.row)] = student
            self._by_id[stored.student.id].remove(stored)
            stored.student = student
            self._by_id[student.id].append(stored)
        self._tell_of_doubts(student, owner, assignments)
        return student

    def _new_names(self, owner: Owner) -> Iterator[Student]:
        plain, numbered = _names(owner)
        has_namesakes = plain.id in self._suffixed
        if owner.platform:
            is_hidden = owner.is_anonymous and owner.platform != CANVAS_ANONYMOUS
            may_be_plain = not (has_namesakes or is_hidden or self._by_id.get(numbered.id))
        else:
            may_be_plain = not (has_namesakes and any(s.owner for s in self._by_id[plain.id]))
        yield from [plain, numbered] if may_be_plain else [numbered]
        yield from (Student.named(f"{numbered.name[:-1]}, {n})") for n in count(2))

    def _is_free(
        self, student: Student, owner: Owner, assignments: set[str], linked: list[_Stored]
    ) -> bool:
        has_rows = any(s.student.id == student.id for s in linked)

        def is_anothers(stored: _Stored) -> bool:
            other = stored.owner
            if not (other and owner.platform) or other.key == owner.key or stored in linked:
                return False
            is_firm = other.is_lasting and not other.is_doubtful and not has_rows
            return stored.row["assignment"] in assignments or (
                is_firm and other.platform == owner.platform
            )

        return student.id not in self._taken and not any(map(is_anothers, self._by_id[student.id]))

    def _tell_of_doubts(self, student: Student, owner: Owner, assignments: set[str]) -> None:
        here = [s for s in self._by_id[student.id] if s.row["assignment"] in assignments]
        same_number = [
            s for s in self._by_clue.get(owner.key, []) if s.row["assignment"] in assignments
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


def _has_stopgap_name(stored: _Stored, owner: Owner) -> bool:
    """Whether the row is anonymous no longer, or has only a part of a Blackboard username."""
    assert stored.owner
    if stored.owner.is_anonymous:
        return not owner.is_anonymous
    is_better = not (owner.is_doubtful and "from" in record(stored.row))
    return owner.platform == BLACKBOARD and is_better and stored.student.id != _names(owner)[0].id
