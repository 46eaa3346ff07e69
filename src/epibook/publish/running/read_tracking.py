"""Recording, inside a kernel, whether a chapter reads the case data, and which files it reads.

Searching the chapter's text would not be enough, since any function that it calls may read them.
"""

import json
import os
import sys
from functools import wraps
from pathlib import Path
from typing import Any

from epibook import building
from epibook.data import location

FLAG_VARIABLE = "EPIBOOK_DATA_FLAG"
ROOT_VARIABLE = "EPIBOOK_WATCHED_ROOT"
LOG_VARIABLE = "EPIBOOK_WATCH_LOG"


def start() -> None:
    """Begin tracking. The flag file exists afterwards only if the case data was asked for."""
    data_folder = location.data_folder
    flag = Path(os.environ[FLAG_VARIABLE])
    flag.unlink()  # the build creates it, so if tracking never starts the data counts as read

    @wraps(data_folder)
    def tracked(explicit: Path | None = None) -> Path | None:
        flag.touch()
        building.has_read_files = True
        return data_folder(explicit)

    location.data_folder = tracked
    _log_reads(os.environ[ROOT_VARIABLE] + os.sep, os.environ[LOG_VARIABLE])


def _log_reads(root: str, log_path: str) -> None:
    """Write a line for each file under `root` that is opened to read, and each folder listed."""
    log = os.open(log_path, os.O_WRONLY | os.O_CREAT | os.O_APPEND)
    seen: set[str] = set()

    def record(event: str, details: tuple[Any, ...]) -> None:
        is_listing = event in ("os.listdir", "os.scandir")
        if not (is_listing or event in ("open", "sqlite3.connect")):
            return
        target = "." if details[0] is None else details[0]
        if not isinstance(target, str | bytes | os.PathLike):
            return
        if event == "open" and details[2] & os.O_TRUNC:
            return
        # Ignore the listing of the working folder that every import makes.
        if is_listing and "importlib" in sys._getframe(1).f_globals.get("__name__", ""):
            return
        try:
            path = os.path.abspath(os.fsdecode(target)) + ("/" if is_listing else "")  # noqa: PTH100
        except (OSError, ValueError):  # an error here would be raised in the chapter's own call
            return
        if path.startswith(root) and path not in seen:
            seen.add(path)
            building.has_read_files = True
            os.write(log, f"{json.dumps(path.removeprefix(root).replace(os.sep, '/'))}\n".encode())

    sys.addaudithook(record)
