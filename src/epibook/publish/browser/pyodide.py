"""Pyodide, the Python that a browser runs: which files a reader fetches, and from where."""

import ast
import json
import shutil
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from epibook.errors import EpibookError
from epibook.hashing import file_hash
from epibook.project.pages import SourcePage

VERSION = "0.27.7"
ADDRESS = f"https://cdn.jsdelivr.net/pyodide/v{VERSION}/full/"
LOCK = "pyodide-lock.json"
RUNTIME = (LOCK, "pyodide.js", "pyodide.asm.js", "pyodide.asm.wasm", "python_stdlib.zip")
# The packages that are taken from Pyodide.
PACKAGES = ("ipython", "matplotlib", "micropip", "pandas", "scipy")
# Pure-Python packages that the site carries itself, at the versions that built the book.
REPACKED = (
    "charset_normalizer",
    "comm",
    "et_xmlfile",
    "mpmath",
    "openpyxl",
    "platformdirs",
    "sympy",
    "tqdm",
)
# Pyodide's lock gives no file sizes, and the build is offline. A test checks this list of them.
SIZES = Path(__file__).with_name("pyodide_sizes.json")

_REMEDY = (
    f"Download pyodide-{VERSION}.tar.bz2 from https://github.com/pyodide/pyodide/releases/tag/"
    f"{VERSION}, unpack it, and give --pyodide the folder that holds {LOCK}."
)
_NOTICE = f"""\
Pyodide {VERSION} is under the Mozilla Public License 2.0, https://www.mozilla.org/MPL/2.0/.
Its source is at https://github.com/pyodide/pyodide/tree/{VERSION}.
Each package here is unchanged, and under its own licence. The lock lists only these packages.
"""


def official_bytes() -> int:
    """What a reader fetches from the official address, before any compression."""
    return sum(json.loads(SIZES.read_bytes()).values())


@dataclass(frozen=True)
class LocalPyodide:
    """A checked copy of Pyodide on disk. Its `lock` lists only the packages that are needed."""

    folder: Path
    lock: dict[str, Any]

    @classmethod
    def load(cls, given: Path, chapters: Iterable[SourcePage] = ()) -> "LocalPyodide":
        """Check that a folder has the packages that epibook needs and that the chapters import."""
        folder = given.expanduser().resolve()
        lock = _read_lock(folder)
        imported = {name for page in chapters for name in _imports(page)}
        try:
            listed = lock["packages"]
            others = [n for n, entry in listed.items() if imported & set(entry["imports"])]
            needed = _with_dependencies(listed, {*PACKAGES, *others})
            hashes = {listed[n]["file_name"]: listed[n]["sha256"] for n in needed}
        except (KeyError, TypeError, AttributeError) as error:
            raise EpibookError(f"{folder / LOCK} lacks the entry {error}. {_REMEDY}") from None
        if missing := [name for name in (*RUNTIME, *hashes) if not _has_file(folder, name)]:
            more = f" and {len(missing) - 4} more" if len(missing) > 4 else ""
            raise EpibookError(
                f"The Pyodide in {folder} lacks {', '.join(missing[:4])}{more}. Its npm package "
                f"and pyodide-core have no packages, so take the full one. {_REMEDY}"
            )
        damaged = [name for name, digest in hashes.items() if file_hash(folder / name) != digest]
        if f'"{VERSION}"'.encode() not in (folder / "pyodide.js").read_bytes():
            damaged.append("pyodide.js")
        if damaged:
            raise EpibookError(
                f"{folder / damaged[0]} is damaged, or is from another Pyodide. {_REMEDY}"
            )
        return cls(folder, lock | {"packages": {name: listed[name] for name in needed}})

    @property
    def files(self) -> list[str]:
        return [*RUNTIME, *(entry["file_name"] for entry in self.lock["packages"].values())]

    def hashes(self) -> dict[str, str]:
        return {name: file_hash(self.folder / name) for name in self.files}

    def copy_to(self, target: Path) -> None:
        target.mkdir(parents=True)
        for name in self.files:
            shutil.copyfile(self.folder / name, target / name)
        (target / LOCK).write_text(json.dumps(self.lock), encoding="utf-8")
        (target / "NOTICE.txt").write_text(_NOTICE, encoding="utf-8")


def _read_lock(folder: Path) -> dict[str, Any]:
    if not folder.is_dir():
        fault = "is a file, not a folder" if folder.exists() else "does not exist"
        raise EpibookError(f"The Pyodide folder {folder} {fault}. {_REMEDY}")
    if not (folder / LOCK).is_file():
        within = next(folder.glob(f"*/{LOCK}"), None)
        remedy = f"Did you mean {within.parent}?" if within else _REMEDY
        raise EpibookError(f"{folder} holds no Pyodide: it lacks {LOCK}. {remedy}")
    try:
        lock: dict[str, Any] = json.loads((folder / LOCK).read_bytes())
        version = lock["info"].get("version", "of another version")
    except (ValueError, KeyError, TypeError, AttributeError):
        raise EpibookError(f"{folder / LOCK} is damaged. {_REMEDY}") from None
    if version != VERSION:
        raise EpibookError(
            f"{folder} holds Pyodide {version}, and the notebooks need {VERSION}. {_REMEDY}"
        )
    return lock


def _has_file(folder: Path, name: str) -> bool:
    path = folder / name
    return path.name == name and path.is_file() and path.stat().st_size > 0


def _with_dependencies(listed: dict[str, Any], names: set[str]) -> list[str]:
    """The named packages and all that they depend on, except those that the site repacks."""
    found: set[str] = set()
    while names := _lock_names(names) - _lock_names(REPACKED) - found:
        found |= names
        names = {other for name in names for other in listed[name]["depends"]}
    return sorted(found)


def _lock_names(names: Iterable[str]) -> set[str]:
    """The names as the lock's keys spell them."""
    return {name.replace("_", "-") for name in names}


def _imports(page: SourcePage) -> set[str]:
    """The top-level modules that a page imports. Like Pyodide, it skips a cell with a magic."""
    names = set()
    for _, cell in page.code:
        try:
            nodes = list(ast.walk(ast.parse(cell.source)))
        except SyntaxError:
            continue
        names |= {a.name for node in nodes if isinstance(node, ast.Import) for a in node.names}
        names |= {node.module or "" for node in nodes if isinstance(node, ast.ImportFrom)}
    return {name.partition(".")[0] for name in names}
