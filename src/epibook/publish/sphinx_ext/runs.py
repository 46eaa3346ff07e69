"""The chapters' runs, as the parts of the Sphinx extension see them."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from nbformat import NotebookNode, from_dict
from sphinx.application import Sphinx
from sphinx.errors import SphinxError

from epibook.errors import EpibookError
from epibook.project.pages import SourcePage, code_cells
from epibook.publish.running.cache import ChapterRun


class _BookError(SphinxError):
    """Sphinx reports an error of this kind as a fault of the book, not of an extension."""

    category = "epibook"


@contextmanager
def as_sphinx_error() -> Iterator[None]:
    """Have Sphinx report an EpibookError by its message, and not as a crash."""
    try:
        yield
    except EpibookError as error:
        raise _BookError(error) from None


def chapter_runs(app: Sphinx) -> dict[str, ChapterRun]:
    return {name: ChapterRun(Path(folder)) for name, folder in app.config.epibook_runs.items()}


def executed_notebook(page: SourcePage, run: ChapterRun | None) -> NotebookNode:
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
