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
class Heading:
    """A line of the contents. Level 0 is a part, 1 a page's title, and 2 and 3 its sections."""

    level: int
    text: str
    html: str
    anchor: str


def part_captions(sources: Sources) -> dict[str, str]:
    """The caption of each part that has one, by the page that opens it."""
    found = {}
    for part in read_mapping(sources.root / TOC).get("parts") or []:
        files = [chapter["file"] for chapter in part["chapters"] if "file" in chapter]
        if files:
            found[str(files[0]).removesuffix(".md")] = str(part.get("caption") or "")
    return found


def headings_of(article: Article, part: str | None) -> Iterator[Heading]:
    """A page's headings, each given an id. `part` is the caption of a part that the page opens."""
    if part is not None:
        yield Heading(0, part, escape(part), article.start)
    title = article.body.find("h1")
    words = _text_and_html(title) if title else (article.docname, escape(article.docname))
    yield Heading(1, *words, article.start)
    for number, heading in enumerate(article.body.select("section > :is(h2, h3)")):
        anchor = heading.attrs.setdefault("id", f"{article.start}-{number}")
        yield Heading(int(heading.name[1]), *_text_and_html(heading), str(anchor))


def _text_and_html(heading: Tag) -> tuple[str, str]:
    """A heading as plain text, and as HTML without its links and ids."""
    words = copy(heading)
    for element in words.find_all(True):
        element.attrs.pop("id", None)
        if element.name == "a":
            element.unwrap()
    html = words.decode_contents()
    for formula in words.select(".math"):
        formula.string = _tex_as_text(formula.get_text())
    return " ".join(words.get_text().split()), html


def _tex_as_text(tex: str) -> str:
    """Plain text for a bookmark, which cannot hold maths: R₀ for R_0, and beta for \\beta."""
    tex = re.sub(r"\\[()]|\\(?:math[a-z]+|text)\b|[{}]|\\", "", tex)
    return re.sub(r"_(\d)", lambda digit: "₀₁₂₃₄₅₆₇₈₉"[int(digit[1])], tex)


def contents_html(headings: Sequence[Heading], page_of: Mapping[str, int]) -> str:
    """The table of contents. Its size does not depend on the page numbers, which a draft lacks."""

    def line(heading: Heading) -> str:
        if heading.level == 0:
            return f'<p class="epibook-part">{heading.html}</p>'
        # Chromium records where an anchor is only if there is a link to it, seen or not.
        if heading.level > _DEEPEST_PRINTED:
            return f'<a href="#{heading.anchor}" hidden></a>'
        return (
            f'<a class="epibook-level-{heading.level}" href="#{heading.anchor}">'
            f"<span>{heading.html}</span> <span>{page_of.get(heading.anchor, 0)}</span></a>"
        )

    lines = "".join(map(line, headings))
    return f'<nav class="epibook-contents"><h1>Contents</h1><div>{lines}</div></nav>'


def add_bookmarks(
    pdf: PdfWriter,
    headings: Sequence[Heading],
    page_of: Mapping[str, int],
    places: Mapping[str, Destination],
) -> None:
    """Write the PDF's outline. Chromium's own omits parts, and repeats a heading atop a page."""
    pdf.add_outline_item(title="Contents", page_number=1)
    ancestors: dict[int, IndirectObject] = {}
    for heading in headings:
        ancestors = {level: mark for level, mark in ancestors.items() if level < heading.level}
        if heading.text:
            ancestors[heading.level] = pdf.add_outline_item(
                title=heading.text,
                page_number=page_of[heading.anchor] - 1,
                parent=ancestors[max(ancestors)] if ancestors else None,
                fit=Fit.xyz(top=places[heading.anchor].top),
                is_open=heading.level == 0,
            )
    pdf.page_mode = "/UseOutlines"
