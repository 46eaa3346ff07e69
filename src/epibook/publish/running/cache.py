"""Chapters that have been run, kept under a hash of all that they depend on."""

import json
import shutil
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from epibook.hashing import key_of
from epibook.project.fingerprint import Fingerprint, folder_hashes
from epibook.project.pages import Page
from epibook.publish.running.book_files import BookFiles

_SEAL = ".hashes.json"
_INPUTS = "inputs.json"
_ANY_DATA = "any"


@dataclass(frozen=True)
class Entry:
    """One run of a chapter: its cells' outputs, and the files that it wrote."""

    folder: Path

    @property
    def results(self) -> Path:
        return self.folder / "results"

    @property
    def reads_data(self) -> bool:
        """Whether the chapter asked for the case data."""
        return self.folder.name != _ANY_DATA

    def outputs(self) -> list[list[dict[str, Any]]]:
        outputs: list[list[dict[str, Any]]] = json.loads(
            (self.folder / "outputs.json").read_bytes()
        )
        return outputs

    def touched(self) -> list[str]:
        """What the chapter opened or listed among the book's files, whether or not it was there."""
        return list(json.loads((self.folder / _INPUTS).read_bytes())["touched"])

    def inputs(self) -> dict[str, str]:
        """The `BookFiles.state` that it ran on."""
        return dict(json.loads((self.folder / _INPUTS).read_bytes())["state"])

    def files_read(self) -> dict[str, str]:
        return {name: digest for name, digest in self.inputs().items() if not name.endswith("/")}

    def is_intact(self) -> bool:
        try:
            return bool(
                json.loads((self.folder / _SEAL).read_bytes()) == folder_hashes(self.folder)
            )
        except (OSError, ValueError):
            return False

    def distrust(self) -> None:
        """Let the present build use this run, but no later one."""
        (self.folder / _SEAL).unlink()


@dataclass(frozen=True)
class Cache:
    """Entries are `KEY/any` or, for a chapter that asked for the case data, `KEY/DATA`.

    The key covers the package's source, so no other version of epibook ever reads an entry.
    """

    folder: Path
    fingerprint: Fingerprint
    files: BookFiles

    def _home(self, page: Page) -> Path:
        return self.folder / key_of(page.docname, page.text, self.fingerprint.software)

    def find(self, page: Page) -> Entry | None:
        entries = (Entry(self._home(page) / name) for name in (_ANY_DATA, self.fingerprint.data))
        for entry in entries:
            if entry.is_intact() and entry.inputs() == self.files.state(page, entry.touched()):
                return entry
        return None

    def draft(self, page: Page) -> Entry:
        """An empty entry for a chapter to write its results in."""
        entry = Entry(self._home(page) / "draft")
        shutil.rmtree(entry.folder, ignore_errors=True)
        entry.results.mkdir(parents=True)
        return entry

    def keep(
        self, page: Page, draft: Entry, outputs: object, touched: list[str], *, reads_data: bool
    ) -> Entry:
        inputs = {"touched": touched, "state": self.files.state(page, touched)}
        (draft.folder / _INPUTS).write_text(json.dumps(inputs), encoding="utf-8")
        (draft.folder / "outputs.json").write_text(json.dumps(outputs), encoding="utf-8")
        (draft.folder / _SEAL).write_text(json.dumps(folder_hashes(draft.folder)), encoding="utf-8")
        target = draft.folder.with_name(self.fingerprint.data if reads_data else _ANY_DATA)
        shutil.rmtree(target, ignore_errors=True)
        return Entry(draft.folder.rename(target))

    def prune(self, pages: Iterable[Page]) -> None:
        """Drop the runs of older text and software."""
        for home in set(self.folder.glob("*")) - {self._home(page) for page in pages}:
            shutil.rmtree(home, ignore_errors=True)
