"""The "Run in your browser" buttons, and the site that they lead to."""

import re
from collections.abc import Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any
from urllib.parse import quote
from weakref import WeakKeyDictionary

from docutils import nodes
from markdown_it import MarkdownIt
from nbformat import NotebookNode
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

from epibook.project.pages import SourcePage
from epibook.project.sources import Sources
from epibook.publish.browser import contents
from epibook.publish.browser.site import CREDIT, FOLDER, Site, assemble
from epibook.publish.notebooks.cells import markdown_cell
from epibook.publish.notebooks.download import without_results
from epibook.publish.sphinx_ext.runs import as_sphinx_error, chapter_runs

_LIST_PLACEHOLDER = "<!-- epibook: the assignments -->"
_FILE_ADVICE = (
    '<p class="epibook-run-advice" tabindex="-1" hidden>This page was opened from a file, and '
    "a notebook needs a web server. In the folder where you built the book, run "
    "<code>epibook serve</code>, and open the address that it prints.</p>"
)


@dataclass(frozen=True)
class _Assembly:
    """The site that a thread is assembling, and the assignments that will go in it."""

    site: Future[Site]
    assignments: Mapping[str, NotebookNode]


_assemblies: WeakKeyDictionary[Sphinx, _Assembly] = WeakKeyDictionary()


class AssignmentButtons(SphinxDirective):
    """`{assignment-buttons}` gives a button for each notebook in book/assignments/notebooks."""

    def run(self) -> list[nodes.Node]:
        return [nodes.raw("", _LIST_PLACEHOLDER, format="html")]


def _start(app: Sphinx) -> None:
    """Begin assembling html/lite in a thread, while Sphinx reads the pages."""
    if app.builder.format != "html" or app.config.epibook_other_pages:  # `epibook run` makes none
        return
    with as_sphinx_error():
        assignments = contents.read_assignments(Sources(Path(app.srcdir)))
    runs = chapter_runs(app).values()
    if runs or assignments:
        has_data = app.config.epibook_data and any(run.reads_data for run in runs)
        data = Path(app.config.epibook_data) if has_data else None
        pool = ThreadPoolExecutor(1)
        site = pool.submit(assemble, Path(app.outdir, FOLDER), data, app.config.epibook_pyodide)
        pool.shutdown(wait=False)
        _assemblies[app] = _Assembly(site, assignments)


def _wait(app: Sphinx, *_: object) -> None:
    """Wait for the thread before any page is written, since the pages state the download size."""
    if assembly := _assemblies.get(app):
        with as_sphinx_error():
            assembly.site.result()


def _address(context: dict[str, Any], file: str) -> str:
    return str(context["pathto"](f"{FOLDER}/{quote(file)}", True))


def _button(context: dict[str, Any], path: str, name: str) -> str:
    address = f"{_address(context, 'notebooks/index.html')}?path={quote(path)}"
    return (
        f'<a class="epibook-run-button" href="{escape(address)}" '
        f'aria-label="Run in your browser: {escape(name)}">Run in your browser</a>'
    )


def _box(buttons: str, site: Site, more: str = "") -> str:
    host = f", mostly from {site.host}" if site.host else ""
    size = f"Nothing to install. The first visit downloads up to {site.megabytes} MB{host}."
    inside = f"{buttons}<small>{size}{more}</small>{_FILE_ADVICE}"
    return f'<div class="epibook-run d-print-none">{inside}</div>'


def add_chapter(
    app: Sphinx, page: SourcePage, notebook: NotebookNode, context: dict[str, Any]
) -> None:
    """Publish the chapter's notebook, and put its button under the page's title."""
    if not (assembly := _assemblies.get(app)):
        return
    site, path = assembly.site.result(), f"{page.name}.ipynb"
    about = {"software": site.software, "page": app.builder.get_target_uri(page.docname)}
    notebook, credit = without_results(notebook), ""
    if app.config.epibook_data and chapter_runs(app)[page.docname].reads_data:
        credit = f" {MarkdownIt().renderInline(CREDIT)}"
        notebook.cells.append(markdown_cell(CREDIT, "credit"))
    contents.write_notebook(Path(app.outdir, FOLDER), path, notebook, **about)
    title = re.search("</h1>", context["body"])
    cut = title.end() if title else 0
    box = _box(_button(context, path, page.name), site, credit)
    context["body"] = context["body"][:cut] + box + context["body"][cut:]


def _list_assignments(
    app: Sphinx, docname: str, template: str, context: dict[str, Any], doctree: object
) -> None:
    assembly = _assemblies.get(app)
    if not (assembly and assembly.assignments and _LIST_PLACEHOLDER in context.get("body", "")):
        return
    items = []
    for path, notebook in assembly.assignments.items():
        name = Path(path).stem
        title = re.match("# (.+)", "".join(cell.source for cell in notebook.cells[:1]))
        items.append(
            f"<li>{_button(context, path, name)}"
            f"<span><code>{escape(name)}</code> {escape(title[1] if title else '')}</span></li>"
        )
    box = _box(f"<ul>{''.join(items)}</ul>", assembly.site.result())
    context["body"] = context["body"].replace(_LIST_PLACEHOLDER, box)


def _finish(app: Sphinx, error: Exception | None) -> None:
    if not (assembly := _assemblies.pop(app, None)):
        return
    # exception() waits for the thread, so it cannot write after a failed build has ended.
    if assembly.site.exception() is None and error is None:
        lite = Path(app.outdir, FOLDER)
        for path, notebook in assembly.assignments.items():
            contents.write_notebook(lite, path, notebook)
        contents.write_listings(lite)


def setup(app: Sphinx) -> None:
    app.add_config_value("epibook_pyodide", None, "")
    app.add_directive("assignment-buttons", AssignmentButtons)
    app.connect("builder-inited", _start, priority=600)  # after the chapters have run
    app.connect("env-updated", _wait)
    app.connect("html-page-context", _list_assignments)
    app.connect("build-finished", _finish)
