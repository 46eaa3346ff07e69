import ast
import re
from pathlib import Path

import pytest
from coursework import NAMES, answered, cell_named, save

from epibook.classroom.authoring.assignment import Catalogue
from epibook.classroom.authoring.cells import Role, role
from epibook.classroom.gradebook.storage import read_gradebook
from epibook.classroom.grading import similarity as module
from epibook.classroom.grading.restore import restore
from epibook.classroom.grading.similarity import similarity_notes

catalogue = Catalogue()


def notes(assignment, notebook):
    return " ".join(similarity_notes(restore(notebook.cells, assignment), assignment))


@pytest.mark.parametrize("name", NAMES)
def test_the_model_answer_is_noticed_through_new_names_and_layout(name):
    assignment = catalogue.get(name)
    notebook = answered(assignment)
    for cell in notebook.cells:
        if role(cell) is Role.ANSWER:
            renamed = re.sub(r"\b(states|force|infections|found|S_free)\b", r"my_\1", cell.source)
            cell.source = ast.unparse(ast.parse(renamed))
    assert "matches the model answer in" in notes(assignment, notebook)
    assert "written" not in notes(assignment, notebook)
    assert "and the written answer" in notes(assignment, assignment.for_instructors)
    assert notes(assignment, assignment.for_students) == ""


def test_one_step_alike_is_chance_unless_it_has_the_markers():
    assignment = catalogue.get("nsfd_seir")
    notebook = answered(assignment)
    for name in ("rhs", "euler", "denominator", "solve", "better"):
        cell_named(notebook, name).source = "pass"
    assert "1 of the 4 longer steps (nsfd)" in notes(assignment, notebook)
    cell = cell_named(notebook, "nsfd")
    cell.source = re.sub("###.*", "", cell.source)
    assert notes(assignment, notebook) == ""


def test_only_the_instructor_hears_of_it_and_the_mark_stands(tiny, command, no_kernel, monkeypatch):
    monkeypatch.setattr(module, "_FEWEST_TOKENS", 3)
    save(answered(tiny.get("week_one")), Path("in/A.ipynb"))
    assert "matches the model answer" in command("grade", "in").output
    (row,) = read_gradebook(Path("grades/gradebook.csv"))
    assert "matches the model answer" in row["notes"] and row["total"] == "5"
    assert "model answer" not in Path("grades/feedback/week_one/A.html").read_text("utf-8")
