"""Naming and writing the files of a chapter's figures and tables."""

import numbers
import os
import re
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from epibook.display import markup
from epibook.display.figure import images
from epibook.errors import EpibookError
from epibook.spreadsheet import write_csv


def results_folder(chapter: str) -> Path:
    """$EPIBOOK_RESULTS/CHAPTER, or else _build/results/CHAPTER in the book or working folder."""
    if given := os.environ.get("EPIBOOK_RESULTS"):
        return Path(given) / chapter
    here = Path.cwd()
    root = next(
        (folder for folder in (here, *here.parents) if (folder / "_toc.yml").is_file()), here
    )
    return root / "_build" / "results" / chapter


def slug(name: object) -> str:
    """Return the name, after checking that it is safe in a file's name and in a URL."""
    if not isinstance(name, str) or not re.fullmatch(r"\w[\w-]*", name):
        raise EpibookError(f"{name!r} cannot name a file. Use letters, digits, - and _ only.")
    return name


def figure_names(name: int | str) -> tuple[str, str]:
    """A figure's stem, and the label that opens its caption."""
    if isinstance(name, numbers.Integral):
        return f"fig-{name:02d}", f"Fig. {name}"
    return f"fig-{slug(name)}", "Our figure"


def table_names(name: int | str) -> tuple[str, str]:
    """A table's stem, and the label that opens its caption."""
    if isinstance(name, numbers.Integral):
        return f"table-{name}", f"Table {name}"
    return f"table-{slug(name)}", "Our table"


def save_table(folder: Path, stem: str, frame: pd.DataFrame, *other_extensions: str) -> str:
    """Write STEM.csv in a chapter's folder. Return HTML links to it and to the other files."""
    folder.mkdir(parents=True, exist_ok=True)
    write_csv(frame, folder / f"{stem}.csv")
    return markup.downloads(f"{folder.name}/{stem}", *other_extensions, "csv")


def save_figure(
    folder: Path, stem: str, frame: pd.DataFrame, draw: Callable[[], images.Sheet]
) -> tuple[list[images.Picture], str]:
    """Write STEM.csv, STEM.png and STEM.pdf. Return the page's pictures, and links to the files."""
    links = save_table(folder, stem, frame, "png", "pdf")
    return images.render(draw, folder / stem), links
