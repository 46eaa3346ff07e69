"""Which of the book's files a chapter is given, and which its notebook embeds."""

import random

from books import cell, chapter, contents, write_book

from epibook.project.pages import SourcePage
from epibook.project.sources import PRIVATE
from epibook.publish.notebooks import embedded_files
from epibook.publish.running.book_files import BookFiles

PAGE = SourcePage("book/part/one", chapter("One", cell("!cat town.csv\nread('reports')")))


def put(root, files):
    for name, content in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_bytes(content)


def test_a_chapter_gets_data_files_and_no_solutions(tmp_path):
    sources = write_book(tmp_path / "sources", intro="# Hello")
    data = ["book/part/old_town.csv", "book/part/reports/a.csv", "book/part/town.csv"]
    put(sources.root, dict.fromkeys([*data, f"{PRIVATE}key.csv", "book/_static/a.css"], b""))
    files = BookFiles.scan(sources)
    assert files.copy_for(PAGE, tmp_path / "work") == tmp_path / "work" / "book" / "part"
    assert sorted(contents(tmp_path / "work")) == data
    assert files.named_by(PAGE) == data[1:]


def test_a_notebook_embeds_what_it_can_and_overwrites_nothing(tmp_path, monkeypatch, capsys):
    embedded = {"l'été.csv": b"\xff\0\r\n", "reports/a.csv": b"1", "town.csv": b"2"}
    files = {f"book/part/{name}": content for name, content in embedded.items()}
    files |= {"book/above.csv": b"3", "book/part/big.bin": random.Random(0).randbytes(2000)}
    put(tmp_path, files | {"book/part/only named.csv": b"4", "here/town.csv": b"mine"})
    monkeypatch.setattr(embedded_files, "MAX_BYTES", 1000)
    note, code = embedded_files.file_cells(
        PAGE, tmp_path, [*files, "book/part/only named.csv"], files
    )
    assert "does not hold `../above.csv`, `big.bin`, `only named.csv`" in note.source

    monkeypatch.chdir(tmp_path / "here")
    exec(code.source, {})
    assert contents(tmp_path / "here") == embedded | {"town.csv": b"mine"}
    assert "Your town.csv differs" in capsys.readouterr().out
    assert embedded_files.file_cells(PAGE, tmp_path, [], []) == []
