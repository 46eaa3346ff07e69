"""The released chapters and manual, which readers have copied, on today's package."""

import re
import shutil

import pytest
from books import CHECKOUT, EPIBOOK, command, contents, named_data
from epibook.publish.chapters.pages import read_page
from epibook.publish.chapters.parameters import with_values
from epibook.publish.chapters.sources import Sources
from snippets import follow

pytestmark = pytest.mark.slow


def test_the_released_book_builds_with_the_manuals_sixth_paper_in_it(released, tmp_path):
    sources = Sources(released).copy_to(tmp_path)
    shutil.copytree(CHECKOUT / "src", tmp_path / "src")
    today = {"PYTHONPATH": tmp_path / "src", "EPIBOOK_DATA": named_data() or ""}
    printed = follow(released / "book" / "manual" / "sixth_paper.md", tmp_path, **today)
    assert "steady-level: reproduced-with-correction" in printed

    # One date of forecasts takes the same path as five.
    fitting = with_values(read_page(sources, "book/methods/fitting"), {"weeks_fitted": [9]})
    (tmp_path / fitting.file).write_text(fitting.text, encoding="utf-8")
    printed = command(*EPIBOOK, "build", cwd=tmp_path, **today)
    # One exercise takes a step that is too long for its first rows, and is now told so.
    assert re.findall(r"(?m)^Warning: (\w+)", printed) == ["quarantine_seiqr"], printed
    html = tmp_path / "_build" / "html"
    assert all((html / f"{name}.html").is_file() for name in sources.docnames)
    assert "Example SIS" in (html / "book" / "findings.html").read_text(encoding="utf-8")
    written = contents(tmp_path / "_build" / "results", "*.csv")
    assert sum(bool(re.search(r"/(fig|table)-\d+\.", name)) for name in written) >= 47 + 10


@pytest.mark.parametrize("name", ["models", "solvers", "data"])
def test_a_page_of_the_released_manual_can_still_be_followed(released, name, tmp_path):
    assert follow(released / "book" / "manual" / f"{name}.md", tmp_path, MPLBACKEND="Agg")
