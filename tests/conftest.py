"""The order of the test files, the real book, and Chromium.

The book is built once for all the tests. A test that uses it or the browser is `slow`.
"""

import json
import os
import shutil
import signal
from collections import defaultdict
from pathlib import Path

import pytest

# First, since it keeps nbformat from loading a slow parser that no test needs.
import epibook.cli

# isort: split
from books import CHECKOUT, EPIBOOK, BuiltBook, command, named_data
from browsing import CHROMIUM, NO_CHROMIUM
from example_models import DECAY, every_scheme
from playwright.sync_api import sync_playwright
from readers import launch

import epibook as eb
from epibook.locking import locked
from epibook.project.sources import Sources

pytest.register_assert_rewrite("page_checks")

# One worker compiles the solvers and builds the book. The other starts on a long file that needs
# neither.
FIRST_FILES = ["tests/book/test_build.py", "tests/publish/test_browser_notebooks.py"]


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    """Order the files so that no worker waits for the book, or is left with a long file at the end.

    The Makefile has xdist hand out whole files, in this order.
    """
    files = defaultdict(list)
    for item in items:
        files[item.nodeid.partition("::")[0]].append(item)

    def rank(name):
        if name in FIRST_FILES:
            return 0
        if any("built_book" in item.fixturenames for item in files[name]):
            return 2
        return 1 if any(item.get_closest_marker("slow") for item in files[name]) else 3

    items[:] = [item for name in sorted(files, key=rank) for item in files[name]]


@pytest.fixture(scope="session", autouse=True)
def heed_ctrl_c():
    """A background job ignores Ctrl-C, and so would the commands that these tests interrupt."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="module")
def browser():
    """Closed after each file, since no other event loop can run in a thread beside Playwright's."""
    if not CHROMIUM:
        pytest.skip(NO_CHROMIUM)
    with sync_playwright() as playwright, launch(playwright) as chromium:
        yield chromium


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


def compile_solvers():
    """Fill Numba's cache, or chapters that run side by side would each compile the same loops."""
    for scheme in every_scheme():
        derivative, method = scheme.values
        eb.solve(DECAY, 1, 0.5, derivative=derivative, method=method)


@pytest.fixture(scope="session")
def book_build(once, request):
    """The folder in which `epibook build` ran, and a record of the run.

    A copy of the output is saved in pytest's cache. If no selected test needs a cold build, the
    build starts from that copy. It cannot be stale: the command compares hashes of the sources,
    package, dependencies, data and output, and builds again whatever has changed.
    """
    cache = getattr(request.config, "cache", None)  # `-p no:cacheprovider` takes it away
    saved = cache and cache.mkdir("book")
    cold = any("cold_build" in item.fixturenames for item in request.session.items)

    def build(folder):
        if saved and not cold:
            with locked(saved):
                if (saved / "out").is_dir():
                    shutil.copytree(saved / "out", folder / "out")
        compile_solvers()
        before = {name: (CHECKOUT / name).stat().st_mtime_ns for name in Sources(CHECKOUT).files()}
        paths = [str(CHECKOUT / "tests" / "network_watch"), os.environ.get("PYTHONPATH")]
        printed = command(
            *(*EPIBOOK, "build", "--out", folder / "out"),
            cwd=CHECKOUT,
            EPIBOOK_DATA=named_data() or "",
            NETWORK_LOG=folder / "network",
            PYTHONPATH=os.pathsep.join(filter(None, paths)),
        )
        if saved:
            with locked(saved):
                shutil.rmtree(saved / "out", ignore_errors=True)
                shutil.copytree(folder / "out", saved / "out")
        return {"printed": printed, "before": before}

    return once("book", build)


@pytest.fixture(scope="session")
def cold_build(book_build):
    """`book_build`, for a test of the build itself. It then starts from an empty folder."""
    return book_build


@pytest.fixture(scope="session")
def network_log(cold_build) -> Path:
    """The Python processes that built `built_book`, and the hosts that they contacted."""
    return cold_build[0] / "network"


@pytest.fixture(scope="session")
def checkout_before_build(cold_build) -> dict[str, int]:
    """When each source file was last changed, as `built_book` found it."""
    return cold_build[1]["before"]


@pytest.fixture(scope="session")
def built_book(book_build) -> BuiltBook:
    """The book, with the data in EPIBOOK_DATA if that is set. Read it; do not alter it."""
    folder, record = book_build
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
