"""The book's parts and headings, as its printed contents and as the PDF's bookmarks."""

import re
from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from html import escape

from bs4 import Tag
from pypdf import PdfWriter
from pypdf.generic import Destination, Fit, IndirectObject

from epibook.project.sources import TOC, Sources, read_mapping
from epibook.publish.pdf.articles import Article

_DEEPEST_PRINTED = 2


@dataclass(frozen=True)
class Entry:
    """A heading. Level 1 is a page's title, and level 0 a part, which starts where a page does."""

    level: int
    text: str
    html: str
    anchor: str


def parts_of(sources: Sources) -> dict[str, str]:
    """The caption of each part that has one, by the page that opens it."""
    found = {}
    for part in read_mapping(sources.root / TOC).get("parts") or []:
        files = [chapter["file"] for chapter in part["chapters"] if "file" in chapter]
        if files:
            found[str(files[0]).removesuffix(".md")] = str(part.get("caption") or "")
    return found


def entries_of(article: Article, part: str | None) -> Iterator[Entry]:
    """Each heading is given an anchor. `part` is the caption of the part that this page opens."""
    if part is not None:
        yield Entry(0, part, escape(part), article.start)
    title = article.body.find("h1")
    words = _words(title) if title else (article.docname, escape(article.docname))
    yield Entry(1, *words, article.start)
    for number, heading in enumerate(article.body.select("section > :is(h2, h3)")):
        anchor = heading.attrs.setdefault("id", f"{article.start}-{number}")
        yield Entry(int(heading.name[1]), *_words(heading), str(anchor))


def _words(heading: Tag) -> tuple[str, str]:
    """As plain text, and as HTML without the links and ids that cannot be repeated."""
    words = copy(heading)
    for element in words.find_all(True):
        element.attrs.pop("id", None)
        if element.name == "a":
            element.unwrap()
    html = words.decode_contents()
    for formula in words.select(".math"):
        formula.string = _plain(formula.get_text())
    return " ".join(words.get_text().split()), html


def _plain(tex: str) -> str:
    """Near enough for a bookmark, which cannot hold maths: R₀ for R_0, and beta for \\beta."""
    tex = re.sub(r"\\[()]|\\(?:math[a-z]+|text)\b|[{}]|\\", "", tex)
    return re.sub(r"_(\d)", lambda digit: "₀₁₂₃₄₅₆₇₈₉"[int(digit[1])], tex)


def contents_html(entries: Sequence[Entry], page_of: Mapping[str, int]) -> str:
    """It takes the same room whatever the numbers, so a draft without them has the same pages."""

    def line(entry: Entry) -> str:
        if entry.level == 0:
            return f'<p class="epibook-part">{entry.html}</p>'
        # Chromium records where an anchor is only if there is a link to it, seen or not.
        if entry.level > _DEEPEST_PRINTED:
            return f'<a href="#{entry.anchor}" hidden></a>'
        return (
            f'<a class="epibook-level-{entry.level}" href="#{entry.anchor}">'
            f"<span>{entry.html}</span> <span>{page_of.get(entry.anchor, 0)}</span></a>"
        )

    lines = "".join(map(line, entries))
    return f'<nav class="epibook-contents"><h1>Contents</h1><div>{lines}</div></nav>'


def add_bookmarks(
    pdf: PdfWriter,
    entries: Sequence[Entry],
    page_of: Mapping[str, int],
    places: Mapping[str, Destination],
) -> None:
    """Chromium's own have no parts, and say twice any heading at the top of a page."""
    pdf.add_outline_item(title="Contents", page_number=1)
    above: dict[int, IndirectObject] = {}
    for entry in entries:
        above = {level: mark for level, mark in above.items() if level < entry.level}
        if entry.text:
            above[entry.level] = pdf.add_outline_item(
                title=entry.text,
                page_number=page_of[entry.anchor] - 1,
                parent=above[max(above)] if above else None,
                fit=Fit.xyz(top=places[entry.anchor].top),
                is_open=entry.level == 0,
            )
    pdf.page_mode = "/UseOutlines"
