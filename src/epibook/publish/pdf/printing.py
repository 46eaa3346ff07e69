"""Printing the document twice, so that its contents give the true page numbers."""

import logging
from pathlib import Path

from pypdf import PdfReader, PdfWriter
from pypdf.generic import Destination

from epibook import __version__
from epibook.errors import EpibookError
from epibook.project.sources import Sources
from epibook.publish.pdf.browser import Browser
from epibook.publish.pdf.contents import add_bookmarks
from epibook.publish.pdf.document import UNFINISHED, Document


def write_pdf(sources: Sources, site: Path, pdf: Path, browser: Browser, scratch: Path) -> None:
    """Print the site as one PDF. CSS cannot give a heading's page, so a draft is printed first."""
    document = Document(sources, site)

    def printed(page_of: dict[str, int], *, draft: bool) -> PdfReader:
        page, copy = scratch / "book.html", scratch / "book.pdf"
        page.write_text(document.html(page_of), encoding="utf-8")
        browser.print(page, copy, draft=draft)
        reader = PdfReader(copy)
        if reader.metadata is None or reader.metadata.title == UNFINISHED:
            raise EpibookError("The PDF was not written, because MathJax could not set its maths.")
        return reader

    page_of = _page_numbers(printed({}, draft=True), document)
    final = printed(page_of, draft=False)
    if _page_numbers(final, document) != page_of:
        raise EpibookError(
            f"{browser.program} broke the pages differently each time, so the contents would be "
            "wrong. Try another browser, or build without --pdf."
        )
    # Copying a PDF adds objects to it, which pypdf would warn of as a fault in the original.
    logging.getLogger("pypdf._writer").setLevel(logging.ERROR)
    writer = PdfWriter(clone_from=final)
    writer.pdf_header = final.pdf_header
    add_bookmarks(writer, document.headings, page_of, _named_destinations(final))
    writer.add_metadata(
        {"/Title": document.title, "/Author": document.author, "/Creator": f"epibook {__version__}"}
    )
    writer.write(pdf)


def _named_destinations(pdf: PdfReader) -> dict[str, Destination]:
    return {name.removeprefix("/"): place for name, place in pdf.named_destinations.items()}


def _page_numbers(pdf: PdfReader, document: Document) -> dict[str, int]:
    """The page, counted from 1, on which each heading stands."""
    places, numbers = _named_destinations(pdf), {}
    for heading in document.headings:
        place = places.get(heading.anchor)
        number = None if place is None else pdf.get_destination_page_number(place)
        if number is None:
            raise EpibookError(f"A style hides the heading {heading.text!r} in print. Let it show.")
        numbers[heading.anchor] = number + 1
    return numbers
