"""A cache of marks and written answers, so that a repeated run skips unchanged notebooks."""

import json
import os
import re
from contextlib import suppress
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from threading import get_ident
from typing import Any

from nbformat import NotebookNode

from epibook.classroom.gradebook.rows import Row, answer_digest, read_record
from epibook.classroom.grading.marking import Marks, Step
from epibook.classroom.grading.runner import Outcome
from epibook.hashing import short_hash
from epibook.locking import STATE_FOLDER
from epibook.project.fingerprint import Fingerprint


class GradingCache:
    """Marks are stored under a digest of the code, the tests and every installed version."""

    def __init__(self, out: Path) -> None:
        self._folder = out / STATE_FOLDER / "kept"

    @cached_property
    def _software(self) -> str:
        return Fingerprint.take(None).software

    def key_for(self, cells: list[NotebookNode], key: str, timeout: float) -> str:
        code = [(cell.source, cell.metadata) for cell in cells if cell.cell_type == "code"]
        return short_hash(self._software, code, key, timeout)

    def load_marks(self, name: str) -> Marks | None:
        with suppress(TypeError, KeyError, ValueError):  # then the notebook is simply run
            fields = self._read(name)
            steps, optional = (
                [Step(**step | {"work": _outcomes(step["work"])}) for step in fields[part]]
                for part in ("steps", "optional")
            )
            return Marks(
                steps, _outcomes(fields["troubles"]), _outcomes(fields["later_work"]), optional
            )
        return None

    def save_marks(self, name: str, marks: Marks) -> None:
        if marks.status == "graded":  # a crash or a time-out may not happen again
            self._write(name, asdict(marks))

    def load_answer(self, row: Row) -> str:
        """The row's written answer, which an earlier run may have stored."""
        digest = read_record(row).get("answer", "")
        return str(self._read(digest) or "") if re.fullmatch(r"[0-9a-f]+", digest) else ""

    def save_answer(self, text: str) -> None:
        self._write(answer_digest(text), text)

    def _read(self, name: str) -> Any:
        with suppress(OSError, ValueError):
            return json.loads((self._folder / f"{name}.json").read_bytes())
        return None

    def _write(self, name: str, content: object) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)
        draft = self._folder / f"draft-{os.getpid()}-{get_ident()}"
        draft.write_text(json.dumps(content), encoding="utf-8")
        with suppress(PermissionError):  # on Windows, if another thread is reading it
            draft.replace(self._folder / f"{name}.json")


def _outcomes(pairs: list[tuple[str, dict[str, Any]]]) -> list[tuple[str, Outcome]]:
    return [(text, Outcome(**outcome)) for text, outcome in pairs]
