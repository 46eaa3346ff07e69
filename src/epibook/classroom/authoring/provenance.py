"""Which sources released a notebook, so that it is not marked against other questions."""

import re
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from nbformat import NotebookNode

from epibook.hashing import short_hash

_STAMP = re.compile(r"epibook sources ([0-9a-f]{12}) in ([0-9a-f]{12})")


@dataclass(frozen=True)
class Provenance:
    """Digests of a source's `content` and of its `folder`'s path, which students may see."""

    content: str
    folder: str

    @classmethod
    def of(cls, path: Path, cells: list[NotebookNode]) -> "Provenance":
        """The digest covers only what affects marks: code, graded cells and written questions."""
        relevant = [
            (cell.source.split(), cell.metadata.get("nbgrader"))
            for cell, after in pairwise([*cells, cells[-1]])
            if cell.cell_type == "code" or "nbgrader" in cell.metadata or _is_written(after)
        ]
        content = short_hash(path.stem, repr(relevant))
        return cls(content[:12], short_hash(str(path.parent.resolve()))[:12])

    @classmethod
    def find(cls, text: str) -> "Provenance | None":
        match = _STAMP.search(text)
        return cls(*match.groups()) if match else None

    def __str__(self) -> str:
        return f"epibook sources {self.content} in {self.folder}"


def _is_written(cell: NotebookNode) -> bool:
    return cell.cell_type == "markdown" and "nbgrader" in cell.metadata
