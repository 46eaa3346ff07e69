"""Ctrl-C inside a kernel.

Python runs a signal's handler only between its own instructions, and only in the main thread. So a
kernel calls back into Python every so often, and whatever that call raises ends the kernel.
"""

import threading
from concurrent.futures import CancelledError
from time import perf_counter
from typing import Any

from epibook.kernels.generated import scalar

_INTERVAL = 0.02  # seconds between polls
_worker = threading.local()


def cancel_with(event: threading.Event) -> None:
    """Make this thread's kernels raise `CancelledError` once the event is set."""
    _worker.cancelled = event


def poll() -> None:
    """Raise if this thread's work is cancelled. Merely being called lets a signal's handler run."""
    if hasattr(_worker, "cancelled") and _worker.cancelled.is_set():
        raise CancelledError


@scalar
def allow_interrupt() -> None:
    """Poll from compiled code. A loop that calls no equations should, a few times a second."""
    return


class Polling:
    """Compiled equations, for one call of a kernel, which polls after every `calls` calls of them.

    A call may come with a few additions or with an LU factorisation, so `calls` follows the clock.
    """

    __slots__ = ("_code", "_polled", "address", "calls")
    _numba_type_: Any

    def __init__(self, code: Any, size: int) -> None:
        self._code, self.address, self._polled = code, code.address, perf_counter()
        self.calls = 2**24 // (size + 8) ** 3 + 1

    def __call__(self) -> int:
        poll()
        before, self._polled = self._polled, perf_counter()
        speed_up = _INTERVAL / max(self._polled - before, _INTERVAL / 4)
        self.calls = int(self.calls * speed_up) + 1
        return self.calls
