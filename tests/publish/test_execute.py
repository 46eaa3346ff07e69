"""What is run again, what is not, and how a failure is reported."""

import json
import re
import shutil
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from books import cell, chapter, write_book, write_data
from event_loops import closing_its_event_loops

from epibook import EpibookError, EpibookWarning
from epibook.project import fingerprint
from epibook.project.fingerprint import Fingerprint
from epibook.project.pages import read_chapters
from epibook.publish.running.book_files import BookFiles
from epibook.publish.running.cache import Cache
from epibook.publish.running.execute import execute

pytestmark = pytest.mark.slow

PLAIN = chapter("Plain", cell("print(6 * 7)"))
READER = chapter(
    "Reader",
    cell("""
from epibook.data.location import data_folder
print(data_folder() and next(data_folder().iterdir()).read_text())
"""),
)


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs made-up chapters, and returns what each printed."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "nothing downloaded"))
    # Reading every installed package's version is slow, and one test alone is about that.
    monkeypatch.setattr(fingerprint, "metadata", SimpleNamespace(distributions=list))

    def run(data=None, **pages):
        sources = write_book(tmp_path, **pages)
        cache = Cache(tmp_path / "cache", Fingerprint.take(data), BookFiles.scan(sources))
        entries = execute(sources, read_chapters(sources), data, cache)
        return [entries[f"book/{name}"].outputs()[0][0]["text"].strip() for name in pages]

    return run


def test_only_what_depends_on_a_change_is_run_again(run, tmp_path, capsys):
    def ran():
        lines = capsys.readouterr().out.splitlines()
        return {line.split()[1] for line in lines if line.startswith("Ran ")}

    pages = {"plain": PLAIN, "reader": READER}
    assert (run(**pages), ran()) == (["42", "None"], {"plain", "reader"})
    assert (run(**pages), ran()) == (["42", "None"], set())
    for text in ("first", "second"):
        data = write_data(tmp_path / "data", text)
        assert (run(data, **pages), ran()) == (["42", text], {"reader"})
    assert (run(**pages), ran()) == (["42", "None"], set())
    (kept,) = (tmp_path / "cache").glob("*/any/outputs.json")
    kept.write_text(kept.read_text(encoding="utf-8").replace("42", "41"), encoding="utf-8")
    assert (run(**pages), ran()) == (["42", "None"], {"plain"})
    pages["plain"] = PLAIN.replace("6 * 7", "6 * 8")
    assert (run(**pages), ran()) == (["48", "None"], {"plain"})


def test_a_chapter_is_run_again_when_a_file_that_it_read_changes(run, tmp_path, capsys):
    code = """
from pathlib import Path
from types import SimpleNamespace
text = Path("to" + "wn.csv").read_text()
Path("to" + "wn.csv").write_text("spoilt")
print(text, len(list(Path("mo" + "re").glob("*"))), Path("extra.csv").exists())
"""
    book = tmp_path / "book"
    (book / "more").mkdir(parents=True)
    (book / "more" / "first.csv").touch()

    def after_writing(name, text):
        (book / name).write_text(text, encoding="utf-8")
        printed = run(mine=chapter("Mine", cell(code)))
        return printed[0] if "Ran mine" in capsys.readouterr().out else "unchanged"

    assert after_writing("town.csv", "1") == "1 1 False"
    assert (book / "town.csv").read_text(encoding="utf-8") == "1"
    assert after_writing("unread.csv", "1") == "unchanged"
    assert after_writing("town.csv", "2") == "2 1 False"
    assert after_writing("more/a.csv", "") == "2 2 False"
    assert after_writing("extra.csv", "") == "2 2 True"


def test_a_run_outlasts_a_change_of_configuration_but_not_of_software(tmp_path, monkeypatch):
    sources = write_book(tmp_path, plain=PLAIN)
    (page,) = read_chapters(sources)
    monkeypatch.setattr(
        fingerprint, "PACKAGE", shutil.copytree(fingerprint.PACKAGE / "project", tmp_path / "p")
    )
    cache = Cache(tmp_path / "cache", Fingerprint.take(None), BookFiles.scan(sources))
    cache.store(page, cache.draft(page), [[]], [], reads_data=False)

    def found():
        return Cache(cache.folder, Fingerprint.take(None), BookFiles.scan(sources)).find(page)

    (tmp_path / "_config.yml").write_text("title: Another", encoding="utf-8")
    assert found()
    (tmp_path / "p" / "new_paper.py").touch()
    assert not found()
    (tmp_path / "p" / "new_paper.py").unlink()
    assert found()
    installed = tmp_path / "site" / "numpy-99.dist-info"
    installed.mkdir(parents=True)
    (installed / "METADATA").write_text("Name: numpy\nVersion: 99\n", encoding="utf-8")
    monkeypatch.syspath_prepend(installed.parent)
    assert not found()


def test_every_failure_names_its_chapter_and_cell(run, capsys):
    with pytest.raises(EpibookError) as failure:
        run(
            raises=chapter("A", cell("x = 0"), "Prose.", cell("1 / x")),
            dies=chapter("B", cell("import os; os._exit(1)")),
            exits=chapter("C", cell("raise SystemExit(0)"), cell("1")),
            refuses=chapter("D", cell("import epibook; raise epibook.EpibookError('Mend it.')")),
            plain=PLAIN,
        )
    message = str(failure.value)
    assert "raises, cell 2 (book/raises.md:15) failed" in message
    assert "ZeroDivisionError" in message
    assert re.search(r"refuses, cell 1 \S+ failed:\nMend it\.$", message, re.M)
    assert "dies, cell 1" in message
    assert "exits, cell 1" in message
    assert run(plain=PLAIN) == ["42"]
    assert "Unchanged: plain" in capsys.readouterr().out


def test_each_chapter_has_its_own_isolated_kernel(run, tmp_path, monkeypatch):
    rival = tmp_path / "jupyter" / "kernels" / "python3"
    rival.mkdir(parents=True)
    spec = {"argv": [sys.executable, "-c", "pass"], "display_name": "x", "language": "python"}
    (rival / "kernel.json").write_text(json.dumps(spec), encoding="utf-8")
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path / "jupyter"))
    monkeypatch.setenv("MPLBACKEND", "pdf")
    (tmp_path / "book").mkdir()
    (tmp_path / "book" / "town.csv").touch()
    report = """
import os, warnings, epibook
from epibook import building
print(building.has_read_files, os.getpid(), building.shared_folder, sep="\\n")
print(os.listdir(), os.getenv("EPIBOOK_RESULTS"), epibook.__path__[0])
print(os.getenv("OMP_NUM_THREADS"), os.getenv("PYTHONHASHSEED"), os.getenv("MPLBACKEND"))
"""
    read_data = "import epibook.data.location as x; x.data_folder()"
    warning = r"one, cell 2 .* stderr:\ncell:1: UserWarning: Mind"
    with closing_its_event_loops(), pytest.warns(EpibookWarning, match=warning):
        printed = run(
            one=chapter("One", cell(report), cell("warnings.warn('Mind')")),
            two=chapter("Two", cell(f"open('town.csv').close(){report}")),
            three=chapter("Three", cell(read_data + report)),
        )
    has_read, kernels, shared, paths, settings = zip(*map(str.splitlines, printed), strict=True)
    assert has_read == ("False", "True", "True")
    assert len(set(kernels)) == 3
    assert not [pid for pid in kernels if Path("/proc", pid).exists()]
    [folder] = map(Path, set(shared))
    assert folder.is_absolute()
    assert not folder.exists()
    assert set(paths) == {"['town.csv'] results epibook"}  # no path of this machine
    assert set(settings) == {"1 0 module://matplotlib_inline.backend_inline"}
