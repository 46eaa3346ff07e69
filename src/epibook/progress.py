"""A progress bar for long work, in a terminal or a notebook."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

from epibook import building

_QUIET_SECONDS = 2.0


class _Bar(tqdm):  # type: ignore[type-arg]
    monitor_interval = 0  # tqdm's monitor is a thread, and Python in a browser has none


@contextmanager
def progress(label: str) -> Iterator[Callable[[float], object]]:
    """Gives a function to call with the share of the work that is done. Quick work shows no bar."""
    in_notebook = "ipykernel" in sys.modules or sys.platform == "emscripten"
    in_build = building.shared_folder is not None  # the bar would end up on the page
    with _Bar(
        desc=label,
        total=1,
        bar_format="{desc}: {percentage:.0f}% after {elapsed_s:.0f} s",
        delay=_QUIET_SECONDS,
        mininterval=0.5,
        miniters=0,
        leave=False,
        # A notebook shows stderr in red, as if something were wrong.
        file=sys.stdout if in_notebook else sys.stderr,
        disable=in_build or (False if in_notebook else None),  # None: only on a terminal
    ) as bar:
        yield lambda share: bar.update(share - bar.n)
