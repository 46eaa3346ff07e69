"""The two pipelines: the whole book, and one chapter with a reader's parameters."""

import re
import shutil
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from epibook.errors import EpibookError, EpibookWarning
from epibook.hashing import key_of
from epibook.project.fingerprint import Fingerprint, folder_hashes
from epibook.project.pages import Page, read_chapters
from epibook.project.parameters import with_values
from epibook.project.sources import TOC, Sources
from epibook.publish.browser.pyodide import LocalPyodide
from epibook.publish.destination import Destination
from epibook.publish.pdf import PDF_FILE
from epibook.publish.pdf.browser import Browser, first_that_prints, installed_browsers
from epibook.publish.running.book_files import BookFiles
from epibook.publish.running.cache import Cache
from epibook.publish.running.garbage import collected_seldom


@dataclass(frozen=True)
class _Alone:
    """The one page of a run, and the book's pages, to which it may link."""

    page: Page
    docnames: list[str]


def build_book(
    sources: Sources,
    out: Path,
    data: Path | None,
    *,
    pdf: bool = False,
    pyodide: Path | None = None,
) -> Path:
    """Build into `out`, and return the opening page. A failure leaves the last book as it was."""
    destination = _destination(sources, out, "build")
    browsers = installed_browsers() if pdf else []
    local = LocalPyodide.checked(pyodide, read_chapters(sources)) if pyodide else None
    with destination.opened():
        stage = sources.copy_to(destination.work / "stage")
        for name in stage.files():
            unlisted = name.endswith(".md") and name.removesuffix(".md") not in stage.docnames
            if unlisted and "/_" not in name:
                message = f"{name} is left out of the book. To include it, list it in {TOC}."
                warnings.warn(message, EpibookWarning, stacklevel=2)
        _make(destination, stage, data, None, browsers=browsers, pyodide=local)
    return destination.folder / "html" / "index.html"


def run_chapter(
    sources: Sources, page: Page, values: Mapping[str, Any], out: Path, data: Path | None
) -> Path:
    """Run one page with changed values, and return it. No other page is read."""
    destination = _destination(sources, out, "run")
    changed = with_values(page, values)
    with destination.opened():
        stage = sources.copy_to(destination.work / "stage")
        toc = yaml.safe_dump({"format": "jb-book", "root": page.docname})
        (stage.root / TOC).write_text(toc, encoding="utf-8")
        (stage.root / page.file).write_text(_standing_alone(changed, values), encoding="utf-8")
        _make(destination, stage, data, _Alone(changed, sources.docnames))
    return destination.folder / "html" / "index.html"


def _destination(sources: Sources, out: Path, kind: str) -> Destination:
    folder = out.expanduser().resolve()
    if folder.is_relative_to(sources.root / "book"):
        raise EpibookError(f"{out} is among the book's sources. Give --out a folder outside book/.")
    return Destination(folder, kind)


def _standing_alone(page: Page, values: Mapping[str, Any]) -> str:
    """The page's text with its own references, and a notice under its title if it is a re-run."""
    text = page.text
    if values:
        listing = "".join(f"{name} = {value!r}\n" for name, value in values.items())
        notice = (
            "\n````{admonition} A re-run with changed values\n:class: warning\n\n"
            "This is not the book's own page. Its results were computed with the values below, "
            "but its prose was written for the book's values.\n\n"
            f"```python\n{listing}```\n````\n\n"
        )
        title = re.search(rf"^# {re.escape(page.title)}\n", text, flags=re.MULTILINE)
        cut = title.end() if title else len(text)
        text = text[:cut] + notice + text[cut:]
    if "{cite" in text and "{bibliography}" not in text:
        text += "\n\n## References\n\n```{bibliography}\n```\n"
    return text


@collected_seldom()
def _make(
    destination: Destination,
    stage: Sources,
    data: Path | None,
    alone: _Alone | None,
    *,
    browsers: Sequence[Browser] = (),
    pyodide: LocalPyodide | None = None,
) -> None:
    """With `browsers`, one of them prints the PDF."""
    fingerprint = Fingerprint.take(data)
    others = alone.docnames if alone else []
    options = {"others": others, "pdf": bool(browsers), "pyodide": pyodide and pyodide.hashes()}
    key = key_of(folder_hashes(stage.root), fingerprint.software, fingerprint.data, options)
    if destination.is_current(key):
        print("Nothing has changed.")
        return
    browser = first_that_prints(browsers, destination.work) if browsers else None
    # papermill and Sphinx take seconds to import, which an unchanged build is spared.
    from epibook.publish.render import render
    from epibook.publish.running.execute import execute

    chapters = [page for page in [alone.page] if page.code] if alone else read_chapters(stage)
    cache = Cache(destination.cache, fingerprint, BookFiles.take(stage))
    entries = execute(stage, chapters, data, cache)

    print("Rendering the pages", flush=True)
    site, new = destination.work / "html", destination.work / "new"
    settings = {
        "epibook_runs": {docname: str(entry.folder) for docname, entry in entries.items()},
        "epibook_data": str(data or ""),
        "epibook_other_pages": others,
        "epibook_pdf": browser is not None,
        "epibook_pyodide": pyodide,
    }
    problems = render(stage, site, settings)
    if problems and not alone:
        raise EpibookError(f"The book was not published, because of these warnings:\n{problems}")
    if browser:
        from epibook.publish.pdf.printing import write_pdf

        print("Printing the PDF", flush=True)
        write_pdf(stage, site, site / PDF_FILE, browser, destination.work)

    new.mkdir()
    for entry in entries.values():
        shutil.copytree(entry.results, new / "results", dirs_exist_ok=True)
    if alone and chapters:
        notebook = site / "_sources" / f"{alone.page.docname}.ipynb"
        shutil.copyfile(notebook, new / notebook.name)
    site.rename(new / "html")
    sound = not problems and all(entry.is_intact() for entry in entries.values())
    destination.publish(new, key if sound else "")
    cache.prune(chapters)
    if problems:  # whoever is writing the page needs to see it, faults and all
        page = destination.folder / "html" / "index.html"
        raise EpibookError(f"{page} was written, but with these warnings:\n{problems}")
