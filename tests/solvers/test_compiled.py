"""The cache of compiled loops, in a copy of the package."""

import shutil
import sys

import pytest
from books import CHECKOUT, command

pytestmark = pytest.mark.slow

DECAY = """
import epibook as eb
model = eb.Model.from_equations({"y": "-y"}, initial={"y": 1})
print(round(eb.solve(model, 1, 0.5, method="METHOD").y[-1, 0], 6))
"""


@pytest.fixture
def package(tmp_path):
    source = CHECKOUT / "src" / "epibook"
    return shutil.copytree(source, tmp_path / "epibook", ignore=shutil.ignore_patterns("__pyc*"))


def decay(package, method, **variables):
    script = DECAY.replace("METHOD", method)
    folder = package.parent
    return float(command(sys.executable, "-c", script, cwd=folder, PYTHONPATH=folder, **variables))


def test_with_nowhere_to_write_it_runs_without_the_cache(package):
    # A file in each folder's place stops even the administrator from writing there.
    (blocked := package / "solvers" / "fixed_step" / "__pycache__").touch()
    homes = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "LOCALAPPDATA"), blocked)
    assert decay(package, "euler", NUMBA_CACHE_DIR="", **homes) == 0.25
    assert not list(package.parent.rglob("*.nbi"))


def test_a_changed_constant_in_another_file_is_not_served_from_the_cache(package):
    assert decay(package, "taylor", NUMBA_CACHE_DIR="") == 0.367879
    assert list(package.rglob("taylor*.nbi"))
    tape = package / "kernels" / "tape.py"
    text = tape.read_text(encoding="utf-8")
    assert "GIVEN, ADD, MULTIPLY," in text
    swapped = text.replace("GIVEN, ADD, MULTIPLY,", "GIVEN,  MULTIPLY, ADD,")
    tape.write_text(swapped, encoding="utf-8")
    assert decay(package, "taylor", NUMBA_CACHE_DIR="") == 0.367879
