"""A notebook that is run again shows no number of an earlier run as its own."""

import sys
from pathlib import Path

import nbformat
import papermill
import pytest
from nbformat import v4

from epibook.jupyter import kernel_threads
from epibook.prose import filled
from epibook.publish.notebooks.download import without_results
from epibook.publish.notebooks.live_text import SAVED, with_live_text

BOOK_VALUES = {"early": {"text/plain": "'3.76'"}, "late": {"text/plain": "7.52"}}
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
    return notebook_of(*with_live_text(cells, BOOK_VALUES))


def text_of(notebook):
    parts = []
    for cell in notebook.cells:
        parts += [cell.source] if cell.cell_type == "markdown" else []
        parts += [o.get("data", {}).get("text/markdown", "") for o in cell.get("outputs", [])]
    return "\n".join(parts)


@pytest.fixture
def run_again(tmp_path, monkeypatch):
    """Runs a notebook by papermill, with rate = 3.54. Returns its text, and the error if any."""
    monkeypatch.setenv("JUPYTER_PATH", str(Path(sys.prefix, "share", "jupyter")))
    monkeypatch.chdir(tmp_path)

    def run(notebook):
        nbformat.write(notebook, "in.ipynb")
        options = {"progress_bar": False, "request_save_on_cell_execute": False}
        with kernel_threads(1) as pool:
            job = ("in.ipynb", "out.ipynb", {"rate": 3.54})
            error = pool.submit(papermill.execute_notebook, *job, **options).exception()
        return text_of(nbformat.read("out.ipynb", 4)), error

    return run


def test_the_saved_numbers_say_so_and_a_notebook_without_results_has_none():
    nbformat.validate(downloaded())
    assert f"First 3.76, then 7.5.\n\n{SAVED}" in text_of(downloaded())
    assert text_of(without_results(downloaded())) == "# Title\nFirst …, then ….\nAgain …."


@pytest.mark.slow
def test_papermill_gives_the_text_its_own_numbers_even_those_computed_below(run_again):
    text, error = run_again(downloaded())
    assert error is None
    assert "First 3.54, then 7.1." in text
    assert "Again 3.54." in text
    assert not [stale for stale in ("3.76", "7.5", SAVED, "In this run") if stale in text]


@pytest.mark.slow
def test_a_second_run_in_one_kernel_that_fails_leaves_no_number_of_the_first(run_again):
    first, second = downloaded(), downloaded()
    for cell in second.cells:
        cell.id, cell.source = f"second-{cell.id}", cell.source.replace("3.76", "-1.5")
    text, error = run_again(notebook_of(*first.cells, *second.cells))
    assert error.ename == "AssertionError"
    assert "First −1.5, then …." in text
    assert not [stale for stale in ("3.54", "7.1", "3.76") if stale in text]


@pytest.mark.slow
def test_a_chapter_opened_from_its_source_shows_its_values_under_their_cells(run_again):
    source = notebook_of(v4.new_code_cell(GLUE), v4.new_markdown_cell("It is {glue}`early`."))
    text, error = run_again(source)
    assert error is None
    assert "early = 3.54" in text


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
    before, _, live, after = without_results(
        notebook_of(*with_live_text([cell], BOOK_VALUES))
    ).cells
    assert (before.source, after.source) == ("## Before", "After.")
    assert live.outputs[0].data["text/markdown"] == filled(passage, {})


def test_words_where_the_book_had_a_number_are_shown_as_they_are():
    assert filled("⟦peak:.2f⟧", {"peak": {"text/plain": "'none'"}}) == "none"
