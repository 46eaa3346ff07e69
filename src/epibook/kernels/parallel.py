"""Work shared among the cores. Kernels release the GIL, so threads are enough."""

import sys
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


def cores() -> int:
    """The number of cores to use. Python in a browser has no threads."""
    if sys.platform == "emscripten":
        return 1
    import joblib

    return int(joblib.cpu_count())


def parallel_map(function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """`map`, on every core. Work that has not begun is dropped if the caller stops early."""
    if (count := cores()) == 1:
        yield from map(function, items)
        return
    pool = ThreadPoolExecutor(count)
    try:
        yield from pool.map(function, items)
    finally:
        pool.shutdown(cancel_futures=True)
