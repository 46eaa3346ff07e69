"""The cells by which a downloaded notebook brings along the files that its chapter reads."""

import base64
import posixpath
import zlib
from collections.abc import Collection
from pathlib import Path

from nbformat import NotebookNode, v4

from epibook.project.pages import Page

MOST_BYTES = 5 * 10**6  # compressed, for all of a chapter's files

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
    page: Page, root: Path, needed: Collection[str], opened: Collection[str]
) -> list[NotebookNode]:
    """A note on the `needed` files, and a cell that writes those which can be carried.

    A file that the chapter only names is not published, and none is written outside the
    notebook's folder.
    """
    carried, left, room = {}, [], MOST_BYTES
    for name in sorted(needed):
        path = posixpath.relpath(name, posixpath.dirname(page.docname))
        packed = None
        if name in opened and not path.startswith("../"):
            packed = _packed(root / name, room)
        if packed is None:
            left.append(path)
        else:
            carried[path], room = packed, room - len(packed)
    sentences = []
    if carried:
        sentences.append(f"The next cell writes {_listed(carried)}, which this chapter reads.")
    if left:
        sentences.append(
            f"This notebook does not hold {_listed(left)}. Take that from the book's sources, and "
            "put it at that path from the notebook's folder."
        )
    cells = []
    if sentences:
        cells.append(v4.new_markdown_cell(" ".join(sentences), id="files-note"))  # type: ignore[no-untyped-call]
    if carried:
        hidden = {"jupyter": {"source_hidden": True}, "cellView": "form"}  # JupyterLab, and Colab
        cells.append(v4.new_code_cell(_source(carried), id="files", metadata=hidden))  # type: ignore[no-untyped-call]
    return cells


def _packed(file: Path, room: int) -> bytes | None:
    packer, packed = zlib.compressobj(), b""
    with file.open("rb") as stream:
        while len(packed) <= room and (piece := stream.read(2**20)):
            packed += packer.compress(piece)
    packed += packer.flush()
    return packed if len(packed) <= room else None


def _source(files: dict[str, bytes]) -> str:
    entries = (
        f'    {name!r}: """\n{base64.encodebytes(x).decode()}""",\n' for name, x in files.items()
    )
    return _UNPACK + "_unpack({\n" + "".join(entries) + "})"


def _listed(names: Collection[str]) -> str:
    shown = [f"`` {name} ``" if "`" in name else f"`{name}`" for name in list(names)[:10]]
    return ", ".join(shown) + (f" and {len(names) - 10} more" if len(names) > 10 else "")
