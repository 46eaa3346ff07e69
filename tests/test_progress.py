"""The progress bar shows only for long work, and only where somebody is watching."""

import io
import sys
import time

import pytest

from epibook import building, progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def work(monkeypatch):
    """`work(seconds, stderr)` reports 50% after that long, and returns (stdout, stderr) as text."""
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)

    def run(seconds, stderr):
        clock, stdout = [time.time()], io.StringIO()
        monkeypatch.setattr("tqdm.std.time", lambda: clock[0])
        monkeypatch.setattr(sys, "stdout", stdout)
        monkeypatch.setattr(sys, "stderr", stderr)
        with progress.progress("Work") as show:
            clock[0] += seconds
            show(0.5)
        return stdout.getvalue(), stderr and stderr.getvalue()

    return run


LINE = "Work: 50% after 3 s"
SHOWN_AND_ERASED = f"\r{LINE}\r{' ' * len(LINE)}\r"


def test_long_work_shows_on_a_terminal_and_is_erased(work):
    assert work(3, Terminal()) == ("", SHOWN_AND_ERASED)


def test_in_a_notebook_it_shows_on_stdout(work, monkeypatch):
    monkeypatch.setitem(sys.modules, "ipykernel", object())
    assert work(3, io.StringIO()) == (SHOWN_AND_ERASED, "")


def test_quick_work_is_silent(work):
    assert work(1.9, Terminal()) == ("", "")


def test_it_is_silent_where_stderr_is_a_file_or_missing(work):
    assert work(3, io.StringIO()) == ("", "")
    assert work(3, None) == ("", None)


def test_it_is_silent_in_a_build(work, monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "ipykernel", object())
    monkeypatch.setattr(building, "shared_folder", tmp_path)
    assert work(3, Terminal()) == ("", "")
