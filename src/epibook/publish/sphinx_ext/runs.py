"""The chapters' runs, as the parts of the Sphinx extension see them."""

from pathlib import Path

from nbformat import NotebookNode, from_dict
from sphinx.application import Sphinx
from sphinx.errors import SphinxError

from epibook.project.pages import Page, code_cells
from epibook.publish.running.cache import Entry


class BookError(SphinxError):
    """Sphinx reports an error of this kind as a fault of the book, not of an extension."""

    category = "epibook"


def chapter_runs(app: Sphinx) -> dict[str, Entry]:
    return {name: Entry(Path(folder)) for name, folder in app.config.epibook_runs.items()}


def executed_notebook(page: Page, run: Entry | None) -> NotebookNode:
    """The page's cells, with the outputs of its run."""
    notebook = page.notebook()
    # MyST-NB and MyST each add one to these, to count from 1.
    notebook.metadata["source_map"] = [start - 1 for start in notebook.metadata["source_map"]]
    if run:
        cells = zip(code_cells(notebook), run.outputs(), strict=True)
        for count, (cell, outputs) in enumerate(cells, start=1):
            cell.execution_count = count
            cell.outputs = from_dict(outputs)  # type: ignore[no-untyped-call]
        notebook.metadata["language_info"] = {"name": "python", "pygments_lexer": "ipython3"}
    return notebook
