"""The notebooks in JupyterLite's list of files."""

import hashlib
import json
import posixpath
import re
from collections import defaultdict
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode

from epibook.errors import EpibookError
from epibook.project.sources import Sources, read_text
from epibook.publish.browser.jupyterlite import write

# The students' notebooks, from `epibook assignments release`. The build never reads their sources.
ASSIGNMENTS = "book/assignments/notebooks"
_PRIVATE_PART = re.compile("BEGIN (SOLUTION|HIDDEN TESTS|MARK SCHEME)")
_KERNEL = {"name": "python", "display_name": "Python (Pyodide)", "language": "python"}


def read_assignments(sources: Sources) -> dict[str, NotebookNode]:
    """The practice notebooks, by their paths in JupyterLite. One with an answer is refused."""
    notebooks = {}
    for name in sources.files():
        if posixpath.dirname(name) != ASSIGNMENTS or not name.endswith(".ipynb"):
            continue
        text = read_text(sources.root / name)
        remedy = f"Remove it, and run: epibook assignments release --out {ASSIGNMENTS}"
        try:
            notebook = nbformat.reads(text, as_version=4)  # type: ignore[no-untyped-call]
            answers = [c for c in notebook.cells if c.metadata.get("nbgrader", {}).get("solution")]
            is_blank = all(re.search("YOUR (CODE|ANSWER) HERE", cell.source) for cell in answers)
        except (ValueError, AttributeError, TypeError, nbformat.ValidationError):
            raise EpibookError(f"{name} is damaged, or is not a notebook. {remedy}") from None
        if not is_blank or _PRIVATE_PART.search(text):
            raise EpibookError(f"{name} holds answers, which the site would publish. {remedy}")
        notebooks[f"assignments/{posixpath.basename(name)}"] = notebook
    return notebooks


def write_notebook(lite: Path, path: str, notebook: NotebookNode, **about: str) -> None:
    """Write a notebook into the site, with a hash of its cells and `about` in its metadata.

    extension/saved_copies.js reads them to tell whether a reader's copy is edited or outdated.
    """
    text = "\0".join(cell.source for cell in notebook.cells)
    notebook.metadata |= {
        "kernelspec": _KERNEL,
        "language_info": {"name": "python"},
        "epibook_edition": {"text": hashlib.sha256(text.encode()).hexdigest(), **about},
    }
    # nbformat would split each text into lines, and JupyterLite does not join an output's.
    write(lite / "files" / path, json.dumps(notebook, indent=1, ensure_ascii=False))


def write_listings(lite: Path) -> None:
    """Write each folder's listing, in the form that a Jupyter server would give it."""
    files, listings = lite / "files", defaultdict[str, list[dict[str, Any]]](list)
    for path in sorted(files.rglob("*")):
        name = path.relative_to(files).as_posix()
        entry = _entry(name, "directory" if path.is_dir() else "notebook")
        size = path.stat().st_size if path.is_file() else None
        listings[posixpath.dirname(name)].append(entry | {"size": size})
    for folder, entries in listings.items():
        listing = _entry(folder, "directory") | {"content": entries, "format": "json"}
        write(lite / "api" / "contents" / folder / "all.json", json.dumps(listing))


def _entry(path: str, kind: str) -> dict[str, Any]:
    """One item of a listing. It has no dates, so that the same sources give the same site."""
    return {
        **{"name": posixpath.basename(path), "path": path, "type": kind, "writable": True},
        **dict.fromkeys(("content", "format", "mimetype", "created", "last_modified")),
    }
