"""Students' notebooks for the classroom tests, made by editing a released one."""

import html
import io
import json
import re
import zipfile
from copy import deepcopy
from pathlib import Path

import nbformat

from epibook.classroom.authoring.assignment import Assignment, Catalogue
from epibook.classroom.authoring.cells import Role, label, role

NAMES = ["four_countries_seir", "nsfd_seir", "pakistan_sir", "quarantine_seiqr", "taylor_sird"]
# Code pages in which Excel saves, each with a made-up name and a remark that need it.
CODE_PAGES = [
    ("cp1252", "Zoë Søren", "Très bien – voilà"),
    ("mac_roman", "Zoë Müller", "Très bien, déjà"),
    ("cp850", "Zoë João", "Ótimo, parabéns"),
    ("cp1250", "Řehoř Šťastný", "Výborně, źle"),
    ("mac_latin2", "Łukasz Żak", "Dobrze, błąd"),
    ("cp1251", "Иван Петров", "Отлично, ещё"),
    ("mac_cyrillic", "Анна Юрьева", "Хорошо"),
    ("cp1253", "Νίκος Παπάς", "Άριστα"),
    ("cp1254", "Ayşe Yılmaz", "Çok güzel, doğru"),
    ("cp1255", "דוד כהן", "טוב מאוד"),
    ("cp1256", "علي حسن", "ممتاز"),
    ("cp1257", "Jānis Bērziņš", "Ļoti labi"),
    ("cp874", "สมชาย ใจดี", "ดีมาก"),
    ("cp932", "山田 ソウ", "表は、まあまあ"),
    ("gbk", "王 小明", "很好，继续"),
    ("cp949", "김 민준", "잘했습니다"),
    ("cp950", "許 功蓋", "很好，繼續"),
]
_MARKERS = {"BEGIN SOLUTION", "BEGIN HIDDEN TESTS"}


def answered(assignment: Assignment, **changes: str):
    """The released notebook with the model answers, each followed by its `changes`."""
    notebook = deepcopy(assignment.for_students)
    for cell, master in zip(notebook.cells, assignment.master.cells, strict=True):
        if role(cell) is Role.ANSWER:
            cell.source = f"{master.source}\n{changes.pop(label(cell), '')}"
        elif role(cell) is Role.WRITTEN:
            cell.source = changes.pop("written", "My own words.")
    assert not changes, f"no such answer: {changes}"
    return notebook


def position(notebook, name: str) -> int:
    return [label(cell) for cell in notebook.cells].index(name)


def cell_named(notebook, name: str):
    return notebook.cells[position(notebook, name)]


def insert_after(notebook, name: str, code: str) -> None:
    notebook.cells.insert(position(notebook, name) + 1, nbformat.v4.new_code_cell(code))


def save(content, path: Path) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(content if isinstance(content, str) else json.dumps(content), encoding="utf-8")
    return path


def save_zip(files: dict, path: Path, method: int = zipfile.ZIP_DEFLATED) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(path, "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content if isinstance(content, str) else json.dumps(content))
    return path


def private_lines(assignment: Assignment) -> set[str]:
    """The telling lines of the solutions, hidden tests and marking guide."""
    public = "\n".join(cell.source for cell in assignment.for_students.cells)
    lines = (line.strip() for cell in assignment.master.cells for line in cell.source.splitlines())
    return {line for line in lines if len(line) >= 40 and line not in public}


def squeezed(text: str) -> str:
    """Without what wrapping, JSON's escapes and Markdown's emphasis change."""
    return re.sub(r"""\\n|[\s\\"'*“”‘’-]""", "", text)


def texts(name: str, content: bytes):
    """A file's text, or that of every file in an archive, at any depth."""
    if zipfile.is_zipfile(io.BytesIO(content)):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            for member in archive.namelist():
                yield from texts(f"{name}/{member}", archive.read(member))
    elif not name.endswith((".png", ".pdf", ".woff", ".woff2", ".ttf")):
        text = content.decode(errors="replace")
        if name.endswith(".html"):  # highlighting cuts code into spans
            text = html.unescape(re.sub(r"<[^>]*>", "", text))
        yield name, squeezed(text)


def leaks(folder: Path) -> list[tuple[str, str]]:
    catalogue = Catalogue()
    private = _MARKERS.union(*(private_lines(catalogue.get(name)) for name in catalogue.names))
    needles = {squeezed(line): line for line in private}
    found = []
    for path in filter(Path.is_file, folder.rglob("*")):
        for name, text in texts(path.name, path.read_bytes()):
            found += [(name, line) for needle, line in needles.items() if needle in text]
    return found
