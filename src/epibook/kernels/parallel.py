"""Work shared among the cores. Kernels release the GIL, so threads are enough."""

import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from threading import Event
from typing import TypeVar

from epibook.kernels.interrupts import cancel_with

Item = TypeVar("Item")
Result = TypeVar("Result")


def cores() -> int:
    """The number of cores to use. Python in a browser has no threads."""
    if sys.platform == "emscripten":
        return 1
    import joblib

    return int(joblib.cpu_count())


def parallel_map(function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """`map`, on every core. If the caller stops early, as on Ctrl-C, the rest is cancelled."""
    if (count := cores()) == 1:
        yield from map(function, items)
        return
    cancelled = Event()
    pool = ThreadPoolExecutor(count, initializer=cancel_with, initargs=(cancelled,))
    waiting: deque[Future[Result]] = deque()
    try:
        waiting.extend(pool.submit(function, item) for item in items)
        while waiting:
            # On Windows, Ctrl-C does not end a wait that has no time limit.
            if waiting[0].done() or wait([waiting[0]], timeout=0.1).done:
                yield waiting.popleft().result()
    finally:
        cancelled.set()
        # A worker that is compiling cannot stop at once, so it is not waited for.
        pool.shutdown(wait=not waiting, cancel_futures=True)
