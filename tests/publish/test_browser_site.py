"""Making and serving html/lite. test_browser_notebooks.py uses it in a browser."""

import hashlib
import json
import os
import re
import signal
import subprocess
from urllib.request import ProxyHandler, build_opener

import nbformat
import pytest
from books import CHECKOUT, EPIBOOK, cell, chapter, environment, write_book
from click.testing import CliRunner
from coursework import answered
from readers import PYODIDE

from epibook.classroom.authoring.assignment import Catalogue
from epibook.cli import main
from epibook.errors import EpibookError
from epibook.project.pages import SourcePage
from epibook.project.sources import Sources
from epibook.publish.browser import pyodide
from epibook.publish.browser.contents import ASSIGNMENTS, read_assignments
from epibook.publish.browser.pyodide import LOCK, LocalPyodide
from epibook.publish.serving import open_server


@pytest.fixture
def folder(tmp_path):
    """The shape of a Pyodide, in a few bytes."""
    folder = tmp_path / "unpacked" / "pyodide"
    folder.mkdir(parents=True)
    packages = {}
    for name in (*pyodide.PACKAGES, "numpy", "scikit-learn", "sympy", "charset-normalizer"):
        (folder / f"{name}.whl").write_text(name)
        packages[name] = {
            "file_name": f"{name}.whl",
            "sha256": hashlib.sha256(name.encode()).hexdigest(),
            "depends": ["numpy"] if name == "scipy" else [],
            "imports": [name.replace("scikit-", "sk").replace("-", "_")],
        }
    for name in pyodide.RUNTIME:
        (folder / name).write_text(f'"{pyodide.VERSION}"')
    (folder / LOCK).write_text(json.dumps({"info": {"version": "0.27.7"}, "packages": packages}))
    return folder


def replace(path, old, new):
    path.write_text(path.read_text().replace(old, new))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda f: f / "nothing", "does not exist"),
        (lambda f: f / "numpy.whl", "is a file"),
        (lambda f: f.parent, r"Did you mean .*pyodide\?"),
        (lambda f: (f / LOCK).unlink(), f"lacks {LOCK}"),
        (lambda f: replace(f / LOCK, "}}", ""), "is damaged"),
        (lambda f: replace(f / LOCK, "0.27.7", "0.28.0"), "holds Pyodide 0.28.0.* need 0.27.7"),
        (lambda f: replace(f / LOCK, '"pandas":', '"other":'), "lacks the entry 'pandas'"),
        (lambda f: replace(f / "pyodide.js", "0.27.7", "0.26.4"), "from another Pyodide"),
        (lambda f: (f / "numpy.whl").unlink(), "lacks numpy.whl"),
        (lambda f: (f / "pyodide.asm.wasm").unlink(), "lacks pyodide.asm.wasm"),
        (lambda f: replace(f / "scipy.whl", "py", ""), "scipy.whl is damaged"),
    ],
)
def test_a_wrong_pyodide_is_refused_before_any_work(folder, tmp_path, monkeypatch, spoil, message):
    monkeypatch.chdir(write_book(tmp_path / "mine", one=chapter("One", cell("1"))).root)
    result = CliRunner().invoke(main, ["build", "--pyodide", str(spoil(folder) or folder)])
    assert result.exit_code == 1
    assert re.search(message, result.output)
    assert not (tmp_path / "mine" / "_build").exists()


def test_only_the_packages_that_are_needed_are_copied(folder, tmp_path):
    needed = {*pyodide.PACKAGES, "numpy"}
    assert LocalPyodide.load(folder).lock["packages"].keys() == needed
    code = [cell("%time 1"), cell("import sympy, charset_normalizer\nfrom sklearn.svm import SVC")]
    local = LocalPyodide.load(folder, [SourcePage("book/one", chapter("One", *code))])
    local.copy_to(tmp_path / "copy")
    listed = json.loads((tmp_path / "copy" / LOCK).read_bytes())["packages"].keys()
    assert {p.stem for p in (tmp_path / "copy").glob("*.whl")} == listed
    assert listed == needed | {"scikit-learn"}


@pytest.mark.skipif(not PYODIDE, reason="EPIBOOK_PYODIDE does not name a folder with Pyodide")
def test_the_recorded_sizes_are_those_of_pyodides_files():
    sizes = {name: (PYODIDE / name).stat().st_size for name in LocalPyodide.load(PYODIDE).files}
    assert json.loads(pyodide.SIZES.read_bytes()) == sizes


@pytest.mark.slow
def test_the_practice_notebooks_are_those_that_the_sources_release():
    def cells(notebook):  # the stamp also has a digest of the folder that it was released from
        return [
            (
                re.sub(r" in \w{12} -->", "", c.source),
                {**c.metadata, "nbgrader": {**c.metadata.nbgrader, "checksum": None}},
            )
            for c in notebook.cells
        ]

    catalogue = Catalogue(CHECKOUT)
    released = {f"assignments/{n}.ipynb": catalogue.get(n).for_students for n in catalogue.names}
    published = read_assignments(Sources(CHECKOUT))
    assert {path: cells(notebook) for path, notebook in published.items()} == {
        path: cells(notebook) for path, notebook in released.items()
    }, f"run: epibook assignments release --out {ASSIGNMENTS}"


@pytest.mark.parametrize("kind", ["solutions", "answered", "not JSON", "not a notebook"])
def test_a_notebook_with_answers_or_damage_is_not_published(tmp_path, kind):
    catalogue = Catalogue(CHECKOUT)
    assignment = catalogue.get(catalogue.names[0])
    text = {
        "solutions": nbformat.writes(assignment.for_instructors),
        "answered": re.sub("### (BEGIN|END) SOLUTION", "", nbformat.writes(answered(assignment))),
        "not JSON": "{",
        "not a notebook": "[]",
    }[kind]
    (tmp_path / ASSIGNMENTS).mkdir(parents=True)
    (tmp_path / ASSIGNMENTS / "week.ipynb").write_text(text, encoding="utf-8")
    with pytest.raises(EpibookError, match="is damaged" if "not" in kind else "holds answers"):
        read_assignments(Sources(tmp_path))


def test_serve_names_a_missing_book_and_a_port_that_is_taken(tmp_path):
    result = CliRunner().invoke(main, ["serve", "--out", str(tmp_path)])
    assert "holds no built book. Run `epibook build`" in result.output
    (tmp_path / "index.html").touch()
    with open_server(tmp_path, 0) as other:
        port = str(other.server_port)
        result = CliRunner().invoke(main, ["serve", "--out", str(tmp_path), "--port", port])
    assert f"Port {port} cannot be used" in result.output


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
def test_serve_gives_the_books_files_until_ctrl_c(tmp_path):
    (tmp_path / "_build" / "html").mkdir(parents=True)
    for name in ("index.html", "a.wasm"):
        (tmp_path / "_build" / "html" / name).write_text(name)
    words = [*EPIBOOK, "serve", "--port", "0"]
    piped = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen(words, cwd=tmp_path, env=environment(), **piped) as server:
        try:
            address = re.search(r"http://127\.0\.0\.1:\d+/", server.stdout.readline())[0]
            fetch = build_opener(ProxyHandler({})).open
            with fetch(address) as page, fetch(f"{address}a.wasm") as code:
                assert page.read() == b"index.html"
                assert code.headers["Content-Type"] == "application/wasm"
        finally:
            server.send_signal(signal.SIGINT)
        assert (server.communicate()[0], server.returncode) == ("", 0)
