"""A notebook that is run again shows no number of an earlier run as its own."""

import sys
from pathlib import Path

import nbformat
import pytest
from books import command
from nbformat import v4

from epibook.prose import filled
from epibook.publish.notebooks.download import without_results
from epibook.publish.notebooks.live_text import SAVED, with_live_text

BOOKS = {"early": {"text/plain": "'3.76'"}, "late": {"text/plain": "7.52"}}
GLUE = """\
from epibook.display import Page
Page("mine").glue(early=rate)
assert rate > 0
"""
# As MyST-NB's own `glue` writes it.
FOREIGN = """\
from IPython.display import display
scrap = {"scrapbook": {"name": "late", "mime_prefix": "x/"}}
display({"x/text/plain": repr(2 * rate)}, metadata=scrap, raw=True)
"""


def notebook_of(*cells):
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    return v4.new_notebook(cells=list(cells), metadata={"kernelspec": kernel})


def downloaded():
    cells = [
        v4.new_markdown_cell("# Title\n\nFirst ⟦early⟧, then ⟦late:.1f⟧."),
        v4.new_code_cell("rate = 3.76", metadata={"tags": ["parameters"]}),
        v4.new_code_cell(GLUE),
        v4.new_code_cell(FOREIGN),
        v4.new_markdown_cell("Again ⟦early⟧."),
    ]
    return notebook_of(*with_live_text(cells, BOOKS))


def text_of(notebook):
    parts = []
    for cell in notebook.cells:
        parts += [cell.source] if cell.cell_type == "markdown" else []
        parts += [o.get("data", {}).get("text/markdown", "") for o in cell.get("outputs", [])]
    return "\n".join(parts)


def run_again(notebook, rate, folder, succeeds=True):
    nbformat.write(notebook, folder / "in.ipynb")
    papermill = (sys.executable, "-m", "papermill", "in.ipynb", "out.ipynb", "-p", "rate", rate)
    this_python = Path(sys.prefix, "share", "jupyter")
    command(*papermill, cwd=folder, succeeds=succeeds, JUPYTER_PATH=this_python)
    return text_of(nbformat.read(folder / "out.ipynb", 4))


def test_the_saved_numbers_say_so_and_an_unrun_notebook_has_none():
    nbformat.validate(downloaded())
    assert f"First 3.76, then 7.5.\n\n{SAVED}" in text_of(downloaded())
    assert text_of(without_results(downloaded())) == "# Title\nFirst …, then ….\nAgain …."


@pytest.mark.slow
def test_papermill_gives_the_text_its_own_numbers_even_those_computed_further_down(tmp_path):
    text = run_again(downloaded(), 3.54, tmp_path)
    assert "First 3.54, then 7.1." in text
    assert "Again 3.54." in text
    assert not [stale for stale in ("3.76", "7.5", SAVED, "In this run") if stale in text]


@pytest.mark.slow
def test_a_second_run_in_one_kernel_that_fails_leaves_no_number_of_the_first(tmp_path):
    first, second = downloaded(), downloaded()
    for cell in second.cells:
        cell.id, cell.source = f"second-{cell.id}", cell.source.replace("3.76", "-1.5")
    text = run_again(notebook_of(*first.cells, *second.cells), 3.54, tmp_path, succeeds=False)
    assert "First −1.5, then …." in text
    assert not [stale for stale in ("3.54", "7.1", "3.76") if stale in text]


@pytest.mark.slow
def test_a_notebook_with_fixed_text_as_the_release_wrote_shows_this_runs_values(tmp_path):
    kept = notebook_of(v4.new_code_cell(GLUE), v4.new_markdown_cell("It is 3.76."))
    assert "whatever the text says: early = 3.54" in run_again(kept, 3.54, tmp_path)


@pytest.mark.parametrize(
    "passage",
    [
        "- one\n\n- two ⟦early⟧\n\n  more",
        "| a |\n|---|\n| ⟦early⟧ |",
        "> quoted\n>\n> ⟦early⟧",
        "$$\na\n\nb\n$$\nwith ⟦early⟧",
        'Ends ⟦early⟧ with a quote"',
        'Holds """ and ⟦early⟧\\',
        ">>> ⟦early⟧\n%time \\alpha",
    ],
)
def test_a_block_with_a_number_stays_whole_and_the_rest_stays_markdown(passage):
    cell = v4.new_markdown_cell(f"## Before\n\n{passage}\n\nAfter.")
    before, _, live, after = without_results(notebook_of(*with_live_text([cell], BOOKS))).cells
    assert (before.source, after.source) == ("## Before", "After.")
    assert live.outputs[0].data["text/markdown"] == filled(passage, {})


def test_words_where_the_book_had_a_number_are_shown_as_they_are():
    assert filled("⟦peak:.2f⟧", {"peak": {"text/plain": "'none'"}}) == "none"
