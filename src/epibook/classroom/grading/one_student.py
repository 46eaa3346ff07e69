"""Grading what one student handed in for one assignment."""

from dataclasses import dataclass, field
from textwrap import shorten
from threading import Event

from epibook.classroom.authoring.assignment import Assignment, Catalogue
from epibook.classroom.authoring.cells import Role
from epibook.classroom.gradebook.rows import OTHER_SOURCES, format_mark
from epibook.classroom.grading.cache import GradingCache
from epibook.classroom.grading.entries import Entry
from epibook.classroom.grading.marking import Marks, explain, mark_notebook
from epibook.classroom.grading.notebooks import SubmittedNotebook
from epibook.classroom.grading.restore import RestoredNotebook, restore
from epibook.classroom.grading.similarity import similarity_notes
from epibook.errors import EpibookError

LATE = "Canvas marks it as late."
SOURCES_CHANGED = "The sources are not as they were at its release."
_NOT_GRADED_YET = (
    "Not graded yet: it was released from other sources. This is no fault in the work."
)


@dataclass
class EntryResult:
    """The result of grading one entry.

    `columns` are values for the gradebook's row. The student's feedback shows `notes`, but not
    `instructor_notes`.
    """

    columns: dict[str, str]
    notes: list[str] = field(default_factory=list)
    marks: Marks | None = None
    written: str = ""
    instructor_notes: list[str] = field(default_factory=list)


@dataclass
class EntryGrader:
    """`seed` overrules each notebook's own. `class_seeds` has each assignment's commonest."""

    catalogue: Catalogue
    seed: int | None
    class_seeds: dict[str, int]
    timeout: float
    cache: GradingCache
    cancelled: Event = field(default_factory=Event)

    def grade(self, entry: Entry) -> EntryResult:
        if not entry.candidates:
            return EntryResult({"status": entry.status}, entry.notes)
        late = entry.submission.late
        # Of identical notebooks, grade the one that was not late.
        distinct: dict[tuple[str, ...], SubmittedNotebook] = {}
        for work in sorted(entry.candidates, key=lambda work: work.file.path in late):
            distinct.setdefault(tuple(cell.source for cell in work.cells), work)
        results = [self._grade_notebook(entry.assignment, work) for work in distinct.values()]
        best = max(results, key=lambda r: (r.marks.total if r.marks else -1, len(r.written)))
        if len(results) > 1:
            each = [
                f"{r.columns['file']} ({r.columns.get('code_mark', 'not graded')})" for r in results
            ]
            best.notes.insert(0, f"Several notebooks, of which the best counts: {', '.join(each)}.")
        best.notes += entry.notes
        best.instructor_notes += [LATE] if best.columns["file"] in late else []
        return best

    def _grade_notebook(self, name: str, work: SubmittedNotebook) -> EntryResult:
        own_seed = self.class_seeds.get(name, 0) if work.seed is None else work.seed
        assignment = self.catalogue.get(name, own_seed if self.seed is None else self.seed)
        columns = {"file": work.file.path, "seed": str(assignment.seed)}
        same_sources = work.came_from(self.catalogue.get(name, own_seed))
        if not (same_sources or self._may_use_changed_sources(assignment, work)):
            return EntryResult(columns | {"status": OTHER_SOURCES}, [_NOT_GRADED_YET])
        try:
            restored = restore(work.cells, assignment, same_sources=same_sources)
            marks = self._marks(restored, assignment)
        except EpibookError:
            raise  # a fault of this machine, which every student would share
        except Exception as error:  # whatever one notebook does, the rest of the class is graded
            return EntryResult(columns | {"status": "not graded"}, [f"Grading failed: {error!r}."])
        notes = [*self._seed_notes(assignment, work), *restored.notes]
        notes += [
            f"{where} failed. {shorten(explain(outcome), 300)}"
            for where, outcome in marks.troubles[:6]
        ]
        if not restored.has_code:
            notes.append("No code was added to the notebook.")
        if assignment.marks(Role.WRITTEN) and not restored.written:
            notes.append("No written answer was found.")
        columns |= {
            "status": marks.status if restored.has_code or restored.written else "blank",
            "code_mark": format_mark(marks.total),
            "steps": " + ".join(format_mark(step.marks) for step in marks.steps) or "0",
        }
        instructor_notes = [
            f"Optional step {'tried' if s.hint else 'passed'}." for s in marks.optional
        ]
        instructor_notes += similarity_notes(restored, assignment)
        instructor_notes += [] if same_sources else [SOURCES_CHANGED]
        return EntryResult(columns, notes, marks, restored.written, instructor_notes)

    def _may_use_changed_sources(self, assignment: Assignment, work: SubmittedNotebook) -> bool:
        """Whether changed sources may be used: they were edited in place, or named by --sources."""
        if work.provenance:
            is_same_project = work.provenance.folder == assignment.provenance.folder
        else:
            is_same_project = not self.catalogue.is_installed_copy
        return is_same_project or self.catalogue.is_explicit

    def _marks(self, restored: RestoredNotebook, assignment: Assignment) -> Marks:
        name = self.cache.key_for(restored.cells, assignment.key, self.timeout)
        if marks := self.cache.load_marks(name):
            return marks
        marks = mark_notebook(restored.cells, self.timeout, assignment.key, self.cancelled)
        if not self.cancelled.is_set():
            self.cache.save_marks(name, marks)
        return marks

    def _seed_notes(self, assignment: Assignment, work: SubmittedNotebook) -> list[str]:
        usual = self.class_seeds.get(assignment.name) if self.seed is None else self.seed
        if work.seed is None:
            return [f"The notebook names no seed, and was graded with seed {assignment.seed}."]
        if work.seed == usual:
            return []
        return [
            f"The notebook has seed {work.seed}, but the class has {usual}. "
            f"It was graded with seed {assignment.seed}."
        ]
