"""The real book, built once for all the tests. A test that uses these fixtures is `slow`."""

import json
import os
import shutil
import signal
from pathlib import Path

import pytest

# First, since it keeps nbformat from loading a slow parser that no test needs.
import epibook.cli

# isort: split
from books import CHECKOUT, EPIBOOK, BuiltBook, command, named_data
from example_models import DECAY, every_scheme

import epibook as eb
from epibook.locking import locked
from epibook.project.sources import Sources


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_setupnodes(config):
    """Compile the solvers' loops once, before every worker and chapter sets about doing so."""
    if config.option.markexpr == "not slow":
        return
    for scheme in every_scheme():
        derivative, method = scheme.values
        eb.solve(DECAY, 1, 0.5, derivative=derivative, method=method)


@pytest.fixture(scope="session", autouse=True)
def heed_ctrl_c():
    """A background job ignores Ctrl-C, and so would the commands that these tests interrupt."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def once(tmp_path_factory):
    """`once(name, make)` gives a folder, and the JSON that `make(folder)` returned on filling it.

    Of the processes that share the tests, only the first to ask does the work.
    """
    shared = tmp_path_factory.getbasetemp()
    if "PYTEST_XDIST_WORKER" in os.environ:
        shared = shared.parent

    def made(name, make):
        folder, record = shared / name, shared / f"{name}.json"
        with locked(shared / f"{name}-lock"):
            if not record.is_file():
                if folder.exists():
                    pytest.fail(f"making {name} failed in an earlier test")
                folder.mkdir()
                record.write_text(json.dumps(make(folder)), encoding="utf-8")
        return folder, json.loads(record.read_text(encoding="utf-8"))

    return made


@pytest.fixture(scope="session")
def cold_build(once):
    def build(folder):
        before = {name: (CHECKOUT / name).stat().st_mtime_ns for name in Sources(CHECKOUT).files()}
        paths = [str(CHECKOUT / "tests" / "network_watch"), os.environ.get("PYTHONPATH")]
        printed = command(
            *(*EPIBOOK, "build", "--out", folder / "out"),
            cwd=CHECKOUT,
            EPIBOOK_DATA=named_data() or "",
            NETWORK_LOG=folder / "network",
            PYTHONPATH=os.pathsep.join(filter(None, paths)),
        )
        return {"printed": printed, "before": before}

    return once("book", build)


@pytest.fixture(scope="session")
def network_log(cold_build) -> Path:
    """The Python processes that built `built_book`, and the hosts that they contacted."""
    return cold_build[0] / "network"


@pytest.fixture(scope="session")
def checkout_before_build(cold_build) -> dict[str, int]:
    """When each source file was last changed, as `built_book` found it."""
    return cold_build[1]["before"]


@pytest.fixture(scope="session")
def built_book(cold_build) -> BuiltBook:
    """A cold build, with the data in EPIBOOK_DATA if that is set. Read it; do not alter it."""
    folder, record = cold_build
    return BuiltBook(folder / "out", named_data(), record["printed"])


@pytest.fixture(scope="session")
def built_book_with_data(built_book) -> BuiltBook:
    """`built_book`, for a test that is skipped unless it had the reported cases."""
    if built_book.data is None:
        pytest.skip("EPIBOOK_DATA does not name a folder of JHU's files")
    return built_book


@pytest.fixture(scope="session")
def built_book_without_data(once, built_book) -> BuiltBook:
    """The book with no reported cases. Only the chapters that ask for them are run again."""
    if built_book.data is None:
        return built_book

    def build(out):
        shutil.copytree(built_book.out / ".epibook" / "cache", out / ".epibook" / "cache")
        return command(*EPIBOOK, "build", "--out", out, cwd=CHECKOUT)

    out, printed = once("book-without-data", build)
    return BuiltBook(out, None, printed)
