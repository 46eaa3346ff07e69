"""Embedding in a downloaded notebook the files that its chapter reads."""

import base64
import posixpath
import zlib
from collections.abc import Collection
from pathlib import Path

from nbformat import NotebookNode

from epibook.project.pages import SourcePage
from epibook.publish.notebooks.cells import code_cell, markdown_cell

MAX_BYTES = 5 * 10**6  # compressed, for all of a chapter's files

_UNPACK = """\
# Writes the files that this chapter reads. One that is already here is kept.
def _unpack(files):
    import base64, pathlib, zlib

    for name, packed in files.items():
        path, content = pathlib.Path(name), zlib.decompress(base64.b64decode(packed))
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
        elif path.read_bytes() != content:
            print(f"Your {name} differs from the book's, and is the one that will be read.")


"""


def file_cells(
    page: SourcePage, root: Path, needed: Collection[str], opened: Collection[str]
) -> list[NotebookNode]:
    """A note that lists the `needed` files, and a cell that writes those which can be embedded.

    A file is embedded only if the chapter `opened` it, it lies within the chapter's folder, and
    it fits in the size limit.
    """
    embedded, omitted, bytes_left = {}, [], MAX_BYTES
    for name in sorted(needed):
        path = posixpath.relpath(name, posixpath.dirname(page.docname))
        packed = None
        if name in opened and not path.startswith("../"):
            packed = _compressed(root / name, bytes_left)
        if packed is None:
            omitted.append(path)
        else:
            embedded[path], bytes_left = packed, bytes_left - len(packed)
    sentences = []
    if embedded:
        sentences.append(f"The next cell writes {_listed(embedded)}, which this chapter reads.")
    if omitted:
        sentences.append(
            f"This notebook does not hold {_listed(omitted)}. Take that from the book's sources, "
            "and put it at that path from the notebook's folder."
        )
    cells = []
    if sentences:
        cells.append(markdown_cell(" ".join(sentences), "files-note"))
    if embedded:
        cells.append(code_cell(_source(embedded), "files", folded=True))
    return cells


def _compressed(file: Path, bytes_left: int) -> bytes | None:
    """The compressed file, or None if it does not fit. A huge file is not read to its end."""
    packer, packed = zlib.compressobj(), b""
    with file.open("rb") as stream:
        while len(packed) <= bytes_left and (piece := stream.read(2**20)):
            packed += packer.compress(piece)
    packed += packer.flush()
    return packed if len(packed) <= bytes_left else None


def _source(files: dict[str, bytes]) -> str:
    entries = (
        f'    {name!r}: """\n{base64.encodebytes(x).decode()}""",\n' for name, x in files.items()
    )
    return _UNPACK + "_unpack({\n" + "".join(entries) + "})"


def _listed(names: Collection[str]) -> str:
    shown = [f"`` {name} ``" if "`" in name else f"`{name}`" for name in list(names)[:10]]
    return ", ".join(shown) + (f" and {len(names) - 10} more" if len(names) > 10 else "")
