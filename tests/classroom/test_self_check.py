from pathlib import Path

import pytest
from coursework import answered, cell_named, insert_after, position, save

from epibook.classroom.grading.marking import mark_notebook
from epibook.classroom.grading.restore import restore


@pytest.mark.slow
def test_right_work_passes_despite_a_warning_and_is_not_changed(tiny, command):
    noisy = "def double(x):\n    __import__('warnings').warn('hm')\n    return 2 * x"
    path = save(answered(tiny.get("week_one"), double=noisy, written=""), Path("mine.ipynb"))
    before = path.read_bytes()
    result = command("check", path)
    assert result.exit_code == 0 and "2 of 2 steps pass" in result.output
    assert "written answer is still empty" in result.output
    assert path.read_bytes() == before


@pytest.mark.slow
def test_a_failure_gives_the_hint_or_the_error_behind_it(tiny, command):
    notebook = answered(tiny.get("week_one"), double="double = abs", half="oops(")
    result = command("check", save(notebook, Path("mine.ipynb")))
    assert result.exit_code == 1
    assert "Twice two is four." in result.output and "SyntaxError" in result.output


@pytest.mark.slow
def test_epibook_cannot_stand_in_for_an_answer(tiny):
    assignment = tiny.get("week_one")
    notebook = answered(
        assignment,
        double="def double(x): from epibook.model import declaration",
        half="from epibook import r0, solve\ndel half; half = r0(None).formula",
    )
    insert_after(notebook, "numbers", "from epibook import r0  # harmless until it is called")
    marks = mark_notebook(restore(notebook.cells, assignment).cells, 120, assignment.key)
    assert [step.marks for step in marks.steps] == [0, 0]
    assert all("epibook is switched off" in step.hint for step in marks.steps)
    assert not marks.steps[0].work[0][1].error


def test_editing_or_deleting_a_test_does_not_pass(tiny, command, no_kernel):
    notebook = answered(tiny.get("week_one"))
    cell_named(notebook, "test-double").source = "pass"
    del notebook.cells[position(notebook, "test-half")]
    result = command("check", save(notebook, Path("mine.ipynb")))
    assert result.exit_code == 1
    assert "test-half is missing" in result.output and "has been edited" in result.output


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ('{"cells": [', "damaged"),
        ("[" * 100_000, "damaged"),
        ("[1]", "not a Jupyter notebook"),
        ('{"cells": [1, {"source": null, "metadata": []}]}', "none of an assignment's test cells"),
        ('{"cells": [], "metadata": {"epibook": {"format": 2}}}', "newer epibook"),
    ],
    ids=lambda value: value[:20],
)
def test_other_files_get_a_clear_error(command, tmp_path, content, message):
    result = command("check", save(content, tmp_path / "mine.ipynb"))
    assert result.exit_code == 1 and message in result.output


def test_a_crash_is_a_failure_even_if_every_step_passes(tiny, command, no_kernel):
    result = command("check", save(answered(tiny.get("week_one"), half="1 / 0"), Path("a.ipynb")))
    assert result.exit_code == 1
    assert "ZeroDivisionError" in result.output and "2 of 2 steps pass" in result.output


@pytest.mark.slow
def test_an_error_is_traced_to_the_students_own_line(tiny, command):
    hints = {
        "def double(x)\n    pass": "SyntaxError: expected ':', at `def double(x)`.",
        "import json\ndef double(x):\n    return json.loads(x)": (
            "not int, at `return json.loads(x)`."
        ),
        "def twice(x):\n    2 * x\ndef double(x):\n    return 1 * twice(x)": (
            "at `return 1 * twice(x)`. Does a function lack its `return`?"
        ),
    }
    notebook = answered(tiny.get("week_one"))
    tries = [answered(tiny.get("week_one"), double=code) for code in hints]
    notebook.cells[:0] = [cell_named(t, name) for t in tries for name in ("double", "test-double")]
    printed = " ".join(command("check", save(notebook, Path("a.ipynb"))).output.split())
    assert [hint for hint in hints.values() if hint not in printed] == []
