"""Grading what one student handed in for one assignment."""

from dataclasses import dataclass, field
from textwrap import shorten
from threading import Event

from epibook.classroom.authoring.assignment import Assignment, Catalogue
from epibook.classroom.authoring.cells import Role
from epibook.classroom.gradebook.rows import OTHER_SOURCES, figure
from epibook.classroom.grading.cache import Kept
from epibook.classroom.grading.entries import Entry
from epibook.classroom.grading.marking import Marks, explain, mark
from epibook.classroom.grading.notebooks import Work
from epibook.classroom.grading.restore import Restored, restore
from epibook.classroom.grading.similarity import likeness
from epibook.errors import EpibookError

LATE = "Canvas marks it as late."
CHANGED = "The sources are not as they were at its release."
_HELD_BACK = "Not graded yet: it was released from other sources. This is no fault in the work."


@dataclass
class Result:
    """What came of one notebook, or of having none.

    `cells` go into the gradebook. The student sees `notes`, but not `asides`.
    """

    cells: dict[str, str]
    notes: list[str] = field(default_factory=list)
    marks: Marks | None = None
    written: str = ""
    asides: list[str] = field(default_factory=list)


@dataclass
class Grader:
    catalogue: Catalogue
    seed: int | None
    usual: dict[str, int]
    timeout: float
    kept: Kept
    cancelled: Event = field(default_factory=Event)

    def grade(self, entry: Entry) -> Result:
        if not entry.candidates:
            return Result({"status": entry.status}, entry.notes)
        late = entry.submission.late
        # Of equal work, the copy that came in time counts.
        distinct: dict[tuple[str, ...], Work] = {}
        for work in sorted(entry.candidates, key=lambda work: work.file.path in late):
            distinct.setdefault(tuple(cell.source for cell in work.cells), work)
        results = [self._attempt(entry.assignment, work) for work in distinct.values()]
        best = max(results, key=lambda r: (r.marks.total if r.marks else -1, len(r.written)))
        if len(results) > 1:
            each = [
                f"{r.cells['file']} ({r.cells.get('code_mark', 'not graded')})" for r in results
            ]
            best.notes.insert(0, f"Several notebooks, of which the best counts: {', '.join(each)}.")
        best.notes += entry.notes
        best.asides += [LATE] if best.cells["file"] in late else []
        return best

    def _attempt(self, name: str, work: Work) -> Result:
        own_seed = self.usual.get(name, 0) if work.seed is None else work.seed
        assignment = self.catalogue.get(name, own_seed if self.seed is None else self.seed)
        cells = {"file": work.file.path, "seed": str(assignment.seed)}
        same_sources = work.came_from(self.catalogue.get(name, own_seed))
        if not (same_sources or self._are_meant(assignment, work)):
            return Result(cells | {"status": OTHER_SOURCES}, [_HELD_BACK])
        try:
            restored = restore(work.cells, assignment, same_sources=same_sources)
            marks = self._marks(restored, assignment)
        except EpibookError:
            raise  # a fault of this machine, which every student would share
        except Exception as error:  # whatever one notebook does, the rest of the class is graded
            return Result(cells | {"status": "not graded"}, [f"Grading failed: {error!r}."])
        notes = [*self._seed_notes(assignment, work), *restored.notes]
        notes += [
            f"{where} failed. {shorten(explain(outcome), 300)}"
            for where, outcome in marks.troubles[:6]
        ]
        if not restored.has_code:
            notes.append("No code was added to the notebook.")
        if assignment.marks(Role.WRITTEN) and not restored.written:
            notes.append("No written answer was found.")
        cells |= {
            "status": marks.status if restored.has_code or restored.written else "blank",
            "code_mark": figure(marks.total),
            "steps": " + ".join(figure(step.marks) for step in marks.steps) or "0",
        }
        asides = [f"Optional step {'tried' if s.hint else 'passed'}." for s in marks.optional]
        asides += [*likeness(restored, assignment), *([] if same_sources else [CHANGED])]
        return Result(cells, notes, marks, restored.written, asides)

    def _are_meant(self, assignment: Assignment, work: Work) -> bool:
        """Whether sources that differ from the notebook's were mended, or named on purpose."""
        if work.provenance:
            is_home = work.provenance.folder == assignment.provenance.folder
        else:
            is_home = not self.catalogue.is_installed_copy
        return is_home or self.catalogue.is_named

    def _marks(self, restored: Restored, assignment: Assignment) -> Marks:
        name = self.kept.name_for(restored.cells, assignment.key, self.timeout)
        if marks := self.kept.marks(name):
            return marks
        marks = mark(restored.cells, self.timeout, assignment.key, self.cancelled)
        if not self.cancelled.is_set():
            self.kept.keep_marks(name, marks)
        return marks

    def _seed_notes(self, assignment: Assignment, work: Work) -> list[str]:
        usual = self.usual.get(assignment.name) if self.seed is None else self.seed
        if work.seed is None:
            return [f"The notebook names no seed, and was graded with seed {assignment.seed}."]
        if work.seed == usual:
            return []
        return [
            f"The notebook has seed {work.seed}, but the class has {usual}. "
            f"It was graded with seed {assignment.seed}."
        ]
