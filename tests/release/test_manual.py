"""The examples in the last release's manual, run on today's package."""

import shutil

import pytest
from books import CHECKOUT
from documented import load, names_in_tables
from snippets import follow

from epibook.project.sources import Sources

pytestmark = pytest.mark.slow

QUICK = ["manual/models", "manual/solvers", "manual/data", "manual/lab"]
LONG = ["manual/experiments", "manual/fits", "manual/rerunning"]
LONG += ["assignments/index", "assignments/instructors"]


@pytest.mark.parametrize(
    "name", [*QUICK, *(pytest.param(name, marks=pytest.mark.exhaustive) for name in LONG)]
)
def test_a_released_page_can_still_be_followed(last_release, name, tmp_path):
    assert follow(last_release / "book" / f"{name}.md", tmp_path, MPLBACKEND="Agg")


@pytest.mark.exhaustive
def test_a_sixth_paper_can_still_be_added_as_the_release_describes(last_release, tmp_path):
    Sources(CHECKOUT).copy_to(tmp_path)
    shutil.copytree(CHECKOUT / "src", tmp_path / "src")
    page = last_release / "book" / "manual" / "sixth_paper.md"
    printed = follow(page, tmp_path, PYTHONPATH=tmp_path / "src")
    assert "steady-level: reproduced-with-correction" in printed


def test_the_names_that_the_release_promised_to_authors_exist(last_release):
    page = (last_release / "book" / "manual" / "sixth_paper.md").read_text(encoding="utf-8")
    promised = names_in_tables(page)
    assert len(promised) > 50
    assert all(load(name) is not None for name in promised)
