"""A progress bar for long work, in a terminal or a notebook."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TextIO

from tqdm import tqdm

from epibook import building

_QUIET_SECONDS = 2.0


class _Bar(tqdm):  # type: ignore[type-arg]
    monitor_interval = 0  # tqdm's monitor is a thread, and Python in a browser has none


# tqdm's own lock is multiprocessing's, and making one fixes the program's start method.
_Bar.set_lock(threading.RLock())


@contextmanager
def progress(label: str) -> Iterator[Callable[[float], object]]:
    """Yield a function to call with the fraction of the work that is done.

    The bar appears only after two seconds, and is erased at the end.
    """
    stream = _watched_stream()
    with _Bar(
        desc=label,
        total=1,
        bar_format="{desc}: {percentage:.0f}% after {elapsed_s:.0f} s",
        delay=_QUIET_SECONDS,
        mininterval=0.5,
        miniters=0,
        leave=False,
        file=stream,
        disable=stream is None,
    ) as bar:
        yield lambda fraction: bar.update(fraction - bar.n)


def _watched_stream() -> TextIO | None:
    """A notebook's output or a terminal, if there is one."""
    if building.shared_folder is not None:  # in a build, the bar would end up on the page
        return None
    if "ipykernel" in sys.modules or sys.platform == "emscripten":
        return sys.stdout  # a notebook shows stderr in red, as if something were wrong
    return sys.stderr if sys.stderr is not None and sys.stderr.isatty() else None
