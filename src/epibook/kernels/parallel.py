"""Work shared among the cores. Kernels release the GIL, so threads are enough."""

import sys
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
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
    try:
        yield from pool.map(function, items)
    finally:
        cancelled.set()
        pool.shutdown(cancel_futures=True)
