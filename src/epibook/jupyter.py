"""Starting Jupyter kernels that ignore the user's Jupyter settings, and driving them in threads."""

import os
import sys
from asyncio import AbstractEventLoop
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType

from jupyter_client.kernelspec import KernelSpec
from jupyter_core.utils import ensure_event_loop

# Each is set to 1. The kernels already fill the cores, and a threaded sum may round differently.
_THREAD_COUNTS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


def isolated_kernel_spec(extension: ModuleType) -> KernelSpec:
    """A kernel that runs this interpreter, not the user's `python3`, and loads `extension`."""
    command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    options = [f"--ext={extension.__name__}", "--HistoryManager.enabled=False"]
    return KernelSpec(argv=[*command, *options], language="python")


def isolated_environment(scratch: Path) -> dict[str, str]:
    """A kernel's variables: one thread, inline figures, and a new IPython profile in `scratch`."""
    inherited = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    return {**inherited, **dict.fromkeys(_THREAD_COUNTS, "1"), "IPYTHONDIR": str(scratch)}


@contextmanager
def kernel_threads(count: int) -> Iterator[ThreadPoolExecutor]:
    """A thread pool for driving kernels. It closes the event loops that Jupyter would leak."""
    loops: list[AbstractEventLoop] = []

    def open_loop() -> None:
        # Windows' default loop cannot watch pyzmq's sockets, and pyzmq warns of that.
        loops.append(ensure_event_loop(prefer_selector_loop=True))

    pool = ThreadPoolExecutor(count, initializer=open_loop)
    try:
        yield pool
    finally:
        pool.shutdown()
        for loop in loops:
            loop.close()
