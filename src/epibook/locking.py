"""One writer at a time in an output folder."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from epibook.errors import EpibookError

# The hidden folder, within an output folder, that holds its lock and its caches.
STATE_FOLDER = ".epibook"


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold the folder's lock, after waiting for any other command that has it.

    The operating system frees the lock when its process ends, so a crash leaves none behind.
    """
    lock = FileLock(folder / STATE_FOLDER / "lock")
    try:
        (folder / STATE_FOLDER).mkdir(parents=True, exist_ok=True)
        lock.acquire(blocking=False)
    except Timeout:
        print(f"Waiting for another epibook command in {folder}", file=sys.stderr, flush=True)
        lock.acquire()
    except OSError as error:
        raise EpibookError(
            f"epibook cannot write in {folder} ({error}). Choose another folder with --out."
        ) from None
    try:
        yield
    finally:
        lock.release()
