"""Writing the notebooks for a class, without overwriting anyone's work."""

import json
from collections.abc import Sequence
from copy import deepcopy
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from epibook.classroom.authoring.assignment import Catalogue
from epibook.classroom.authoring.kit import is_kit, make_kit
from epibook.errors import EpibookError
from epibook.hashing import short_hash


def release_assignments(
    names: Sequence[str], seed: int, out: Path, *, solutions: bool = False, as_kit: bool = False
) -> list[Path]:
    """Write the named assignments, or all of them. If one is refused, none is written."""
    if solutions and as_kit:
        raise EpibookError("A kit is for students, and never holds solutions. Give one of the two.")
    catalogue = Catalogue()
    notebooks = {}
    for name in names or catalogue.names:
        assignment = catalogue.get(name, seed)
        if solutions:
            notebooks[out / f"{name}-solutions.ipynb"] = assignment.for_instructors
        else:
            notebooks[out / f"{name}.ipynb"] = assignment.for_students
    files = {path: _with_digest(notebook).encode() for path, notebook in notebooks.items()}
    if as_kit:
        folder = f"{next(iter(files)).stem if len(files) == 1 else 'epibook'}-kit"
        files = {
            out / f"{folder}.zip": make_kit(folder, {p.name: text for p, text in files.items()})
        }
    # Keep solutions out of the folder that is handed to students.
    endings = (".ipynb", "-kit.zip") if solutions else ("-solutions.ipynb",)
    others = [f"{name}{ending}" for name in (*catalogue.names, "epibook") for ending in endings]
    if any((out / other).exists() for other in others):
        raise EpibookError(
            f"{out} would hold both solutions and students' notebooks. Choose another with --out."
        )
    for path in files:
        if path.exists() and not (is_kit(path) if as_kit else _is_untouched(path)):
            raise EpibookError(
                f"{path} has been edited, or epibook did not write it, so nothing was released. "
                "Move it, or choose another folder with --out."
            )
    out.mkdir(parents=True, exist_ok=True)
    for path, content in files.items():
        path.write_bytes(content)
    return list(files)


def _cells_digest(cells: list[NotebookNode]) -> str:
    return short_hash(["".join(cell["source"]) for cell in cells])


def _with_digest(notebook: NotebookNode) -> str:
    """The notebook as JSON, with a digest of its cells that later shows whether it was edited."""
    notebook = deepcopy(notebook)
    notebook.metadata.epibook["seal"] = _cells_digest(notebook.cells)
    return f"{nbformat.writes(notebook)}\n"  # type: ignore[no-untyped-call]


def _is_untouched(path: Path) -> bool:
    try:
        notebook = json.loads(path.read_bytes())
        return bool(notebook["metadata"]["epibook"]["seal"] == _cells_digest(notebook["cells"]))
    except (OSError, ValueError, KeyError, TypeError):
        return False
