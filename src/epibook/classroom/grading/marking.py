"""Running a notebook's cells and giving each step its marks."""

import re
from dataclasses import dataclass
from threading import Event

from nbformat import NotebookNode
from nbgrader.utils import determine_grade  # type: ignore[import-untyped]

from epibook.classroom.authoring.cells import Role, is_optional, label, make_node, role, split_tests
from epibook.classroom.grading import in_kernel
from epibook.classroom.grading.runner import (
    DIED,
    NOT_RUN,
    TIMED_OUT,
    CellRunner,
    Outcome,
    open_runner,
)

_STOPPED = (TIMED_OUT, DIED, NOT_RUN)
_UNFINISHED = "NotImplementedError"
_CELL_FILE = re.compile(r" \(\S+, line \d+\)$")  # a name that the kernel made up


@dataclass(frozen=True)
class Step:
    """`hint` is empty if the step passed. `work` is the student's code and what it showed."""

    title: str
    marks: float
    out_of: float
    hint: str
    work: list[tuple[str, Outcome]]


@dataclass(frozen=True)
class Marks:
    """The marks for one notebook.

    `troubles` has a description and the outcome of each cell that crashed or was stopped.
    `later_work` is the student's code after the last test. `optional` has the optional steps
    that were tried, which count in neither `steps` nor `troubles`.
    """

    steps: list[Step]
    troubles: list[tuple[str, Outcome]]
    later_work: list[tuple[str, Outcome]]
    optional: list[Step]

    @property
    def total(self) -> float:
        return sum(step.marks for step in self.steps)

    @property
    def status(self) -> str:
        errors = {outcome.error for _, outcome in self.troubles}
        return next(
            (e for e in (TIMED_OUT, DIED) if e in errors), "crashed" if errors else "graded"
        )


def explain(outcome: Outcome) -> str:
    """A cell's error, as a hint for the student."""
    if outcome.error == _UNFINISHED:
        return "Not finished: this step, or one that it needs, still raises NotImplementedError."
    if outcome.error in (*_STOPPED, "AssertionError") and outcome.message:
        return outcome.message
    hint = f"{outcome.error}: {_CELL_FILE.sub('', outcome.message)}".removesuffix(": ")
    if outcome.line:
        hint = f"{hint.removesuffix('.')}, at `{outcome.line}`."
    if "'NoneType'" in outcome.message:
        hint += " Does a function lack its `return`?"
    return hint


def mark_notebook(
    cells: list[NotebookNode], timeout: float, key: str = "", cancelled: Event | None = None
) -> Marks:
    """Run the cells, and mark each step: the cells up to a test cell.

    `key` is code that runs before each step's hidden tests.
    """
    steps: list[Step] = []
    optional: list[Step] = []
    troubles: list[tuple[str, Outcome]] = []
    work: list[tuple[str, Outcome]] = []
    answer_outcome = Outcome(_UNFINISHED)
    with open_runner(timeout, cancelled or Event()) as runner:
        in_optional = False
        for cell in cells:
            in_optional |= is_optional(cell)
            if cell.cell_type != "code" or not cell.source.strip():
                continue
            if role(cell) is Role.TEST:
                title = cell.metadata.get("step") or label(cell)
                outcome, hint = _run_tests(runner, cell.source, key, answer_outcome)
                if outcome.error in (TIMED_OUT, DIED) and not in_optional:
                    troubles.append((f"The tests of step {len(steps) + 1}", outcome))
                # nbgrader would take the marks away for a mere warning, so it sees errors only.
                errors = [{"output_type": "error"}] if outcome.error else []
                marks, out_of = determine_grade(make_node(**cell | {"outputs": errors}))
                step = Step(title, marks, out_of, hint, work)
                if not in_optional:
                    steps.append(step)
                elif hint != explain(Outcome(_UNFINISHED)):
                    optional.append(step)
                work, answer_outcome, in_optional = [], Outcome(_UNFINISHED), False
                continue
            outcome = runner.run(cell.source)
            is_given = role(cell) is Role.GIVEN
            if not is_given:
                work.append((cell.source, outcome))
                answer_outcome = (
                    outcome if role(cell) is Role.ANSWER or not work[:-1] else answer_outcome
                )
            elif outcome.images:
                (steps[-1].work if steps and not work else work).append(("", outcome))
            # A given cell fails only because of a wrong answer, which its test already reports.
            crashed = outcome.error not in ("", _UNFINISHED, NOT_RUN) and not is_given
            if role(cell) is Role.OWN and outcome.message == in_kernel.SWITCHED_OFF:
                continue  # students are invited to compare their results with epibook's
            if (crashed or outcome.error in (TIMED_OUT, DIED)) and not in_optional:
                first_line = cell.source.strip().partition("\n")[0][:40]
                troubles.append((f"The cell that begins {first_line!r}", outcome))
    return Marks(steps, troubles, work, optional)


def _run_tests(
    runner: CellRunner, source: str, key: str, answer_outcome: Outcome
) -> tuple[Outcome, str]:
    visible, hidden = split_tests(source)
    outcome = runner.run(visible)
    if outcome.error:
        # If a name is missing because the answer's cell failed, report that cell's error.
        cause = answer_outcome if outcome.error == "NameError" and answer_outcome.error else outcome
        return outcome, explain(cause)
    if not hidden:
        return outcome, ""
    code = f"{key}\n{hidden}"
    call = f"__import__('sys').modules[{in_kernel.__name__!r}].run_hidden({code!r}, globals())"
    outcome = runner.run(call, remember=False)
    if not outcome.error:
        return outcome, ""
    is_safe = outcome.error in (*_STOPPED, in_kernel.HiddenTestFailed.__name__)
    reason = outcome.message if is_safe else f"Other inputs led to {outcome.error}."
    hint = f"The visible tests passed, but a hidden one failed. {reason}"
    return Outcome(outcome.error, reason), hint
