"""Time a cold build of the book and an unchanged rebuild, one after the other.

    python benchmarks/build.py

Cold means an empty output folder. Numba's compiled kernels stay on disk between builds, so the
first run after installing is slower. The data is the build's usual: set EPIBOOK_DATA to name it.
"""

import platform
import subprocess
import sys
import tempfile
import time

import joblib

MAX_COLD_SECONDS = 75
MAX_REBUILD_SHARE = 1 / 5


def timed_build(out: str) -> float:
    start = time.perf_counter()
    subprocess.run([sys.executable, "-m", "epibook", "build", "--out", out], check=True)
    return time.perf_counter() - start


def main() -> int:
    with tempfile.TemporaryDirectory() as out:
        cold, again = timed_build(out), timed_build(out)
    print(f"\n{joblib.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    print(f"Cold build:        {cold:6.1f} s; target {MAX_COLD_SECONDS} s")
    print(f"Unchanged rebuild: {again:6.1f} s")
    print(f"Rebuild / cold:    {again / cold:6.3f}; target {MAX_REBUILD_SHARE}")
    return int(cold > MAX_COLD_SECONDS or again / cold > MAX_REBUILD_SHARE)


if __name__ == "__main__":
    sys.exit(main())
