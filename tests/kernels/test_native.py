"""The cache of compiled kernels on disk."""

import math
import runpy
import shutil
import sys
from types import ModuleType

import numba
import pytest
from books import CHECKOUT, command

KERNEL = """
import settings
from epibook.kernels.compiled import INTEGER, kernel

@kernel(INTEGER)
def scaled(count):
    return count * settings.FACTOR
"""


@pytest.fixture
def scaled(tmp_path, monkeypatch):
    """Load a kernel afresh, as a new process would, and call it with `settings.FACTOR` set."""
    (path := tmp_path / "loop.py").write_text(KERNEL, encoding="utf-8")
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setitem(sys.modules, "settings", settings := ModuleType("settings"))
    monkeypatch.setitem(sys.modules, "loop", ModuleType("loop"))  # Numba looks the module up

    def call(count, factor):
        settings.FACTOR = factor
        return runpy.run_path(path, run_name="loop")["scaled"](count)

    return call


def test_with_nowhere_to_write_it_runs_without_the_cache(scaled, tmp_path, monkeypatch):
    # A file in each folder's place stops even the administrator from writing there.
    (blocked := tmp_path / "__pycache__").touch()
    for name in ("HOME", "XDG_CACHE_HOME", "LOCALAPPDATA"):
        monkeypatch.setenv(name, str(blocked))
    assert scaled(7, factor=2) == 14
    assert not list(tmp_path.rglob("*.nbi"))


def test_a_changed_constant_in_another_file_is_not_served_from_the_cache(scaled, tmp_path):
    assert scaled(7, factor=2) == 14
    assert list(tmp_path.rglob("loop*.nbi"))
    assert scaled(7, factor=3) == 21


@pytest.mark.slow
@pytest.mark.exhaustive
def test_a_new_entry_in_the_table_of_functions_reaches_a_cached_kernel(tmp_path):
    source, ignored = CHECKOUT / "src" / "epibook", shutil.ignore_patterns("__pyc*")
    package = shutil.copytree(source, tmp_path / "epibook", ignore=ignored)

    def integral(rate):
        script = (
            "import epibook as eb\n"
            f"model = eb.Model.from_equations({{'y': {rate!r}}}, initial={{'y': 0}})\n"
            "print(eb.solve(model, 1, 0.05, method='taylor').y[-1, 0])"
        )
        variables = {"PYTHONPATH": tmp_path, "NUMBA_CACHE_DIR": ""}
        return float(command(sys.executable, "-c", script, cwd=tmp_path, **variables))

    assert integral("exp(t)") == pytest.approx(math.e - 1)
    assert list(package.rglob("taylor*.nbi"))
    table, start = package / "model" / "functions.py", "\nFUNCTIONS = (\n"
    entry = 'Function("asinh", sp.asinh, np.arcsinh, increasing=True),\n'
    table.write_text(table.read_text("utf-8").replace(start, start + entry), "utf-8")
    assert integral("exp(t) + asinh(t)") == pytest.approx(math.e + math.asinh(1) - math.sqrt(2))


@pytest.mark.slow
@pytest.mark.exhaustive
def test_the_kernels_run_as_plain_python(tmp_path):
    script = (
        "import epibook as eb\n"
        "model = eb.Model.from_equations({'y': '-y'}, initial={'y': 1})\n"
        "for options in {}, {'method': 'taylor'}, {'derivative': eb.Caputo(1)}:\n"
        "    print(eb.solve(model, 1, 0.05, **options).y[-1, 0])"
    )
    printed = command(sys.executable, "-c", script, cwd=tmp_path, NUMBA_DISABLE_JIT="1")
    assert [*map(float, printed.split())] == pytest.approx([math.exp(-1)] * 3)
