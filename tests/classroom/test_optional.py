"""A step that carries no marks changes no mark, status or exit status."""

from pathlib import Path

import pytest
from coursework import answered, cell_named, insert_after, save

from epibook.classroom.authoring.assignment import Catalogue
from epibook.classroom.gradebook.storage import read_gradebook

STEP = """
+++ {"tags": ["optional"]}

## Optional step. Find it (no marks)

```{code-cell}
:nbgrader: {grade_id: find, solution: true}

### BEGIN SOLUTION
found = 7
### END SOLUTION
```

```{code-cell}
:nbgrader: {grade_id: test-find, grade: true, points: POINTS}

assert found == 7, "Look again."
```
"""


def add_step(points=0):
    path = Path("book/assignments/sources/week_one.md")
    save(path.read_text(encoding="utf-8") + STEP.replace("POINTS", str(points)), path)


@pytest.mark.parametrize(
    ("code", "line", "note"),
    [
        ("found = 7", "ok    Optional", "Optional step passed."),
        ("found = 1 / 0", "FAIL  Optional", "Optional step tried."),
        (None, "", ""),
    ],
)
def test_it_is_reported_only_if_tried(tiny, command, no_kernel, code, line, note):
    add_step()
    assignment = Catalogue().get("week_one")
    notebook = answered(assignment)
    cell_named(notebook, "find").source = code or cell_named(assignment.for_students, "find").source
    insert_after(notebook, "test-find", "scratch = 1")
    result = command("check", save(notebook, Path("in/A.ipynb")))
    assert result.exit_code == 0 and "2 of 2 steps pass" in result.output
    assert line in result.output and ("Optional" in result.output) == bool(code)
    command("grade", "in")
    (row,) = read_gradebook(Path("grades/gradebook.csv"))
    assert [row[c] for c in ("status", "steps", "out_of", "notes")] == [
        "graded",
        "2 + 3",
        "9",
        note,
    ]
    page = Path("grades/feedback/week_one/A.html").read_text(encoding="utf-8")
    assert ("Find it (no marks)" in page) == bool(code) and "scratch = 1" in page


def test_it_cannot_carry_marks(tiny, command):
    add_step(points=2)
    assert "remove the tag" in command("release").output
