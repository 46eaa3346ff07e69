"""`epibook build --pdf`, on a small book that has one of everything."""

import re
import shutil
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import pytest
import yaml
from books import CHECKOUT, EPIBOOK, cell, chapter, command, contents, write_book
from browsing import NEEDS_CHROMIUM
from PIL import Image
from pypdf import PdfReader

pytestmark = [pytest.mark.slow, NEEDS_CHROMIUM]

TITLE = 'Tiny "book" </style> & co'
WIDE = "\n".join(
    "|" + "|".join(f"{word}{n}" if word else "-" for n in range(16)) + "|"
    for word in ("Heading", "", "Widevalue")
)
INTRO = """# Opening

See [the second summary](second.md#summary), [the first](first.md#summary), [a page](second.md),
[the web](https://example.org/page), [a server](http://127.0.0.1:8000/), <http://localhost:8000>,
and {download}`a file <dot.png>`.

![A red dot](dot.png)

![From a server](SERVER/dot.png)
"""
FIRST = chapter(
    "First chapter",
    cell("print('Shown ' + 'output')  # foldedcode", "hide-input"),
    "```{dropdown} A proof\nFolded proof.\n```",
    "```{exercise}\n:label: one\nA question.\n```",
    "```{solution} one\n:class: dropdown\nFolded solution.\n```",
    WIDE,
    *["Filler, to reach another page."] * 60,
    "## Summary\n\nOf the first.",
)
SECOND = "# Second chapter\n\n## About $R_0$\n\n$$\\beta^2$$\n\n### Deep\n\n## Summary\n\nThe end."


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    root, asked = tmp_path_factory.mktemp("pdf-book"), []

    class Server(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(404)

    with HTTPServer(("127.0.0.1", 0), Server) as server:
        intro = INTRO.replace("SERVER", f"http://127.0.0.1:{server.server_port}")
        write_book(root, intro=intro, first=FIRST, second=SECOND)
        shutil.copytree(CHECKOUT / "book" / "_static", root / "book" / "_static")
        Image.new("RGB", (40, 40), "red").save(root / "book" / "dot.png")
        config = yaml.safe_load((root / "_config.yml").read_text(encoding="utf-8"))
        (root / "_config.yml").write_text(yaml.safe_dump(config | {"title": TITLE}))
        part = {"caption": "A part", "chapters": [{"file": "book/first"}]}
        part["chapters"].append({"file": "book/second"})
        toc = {"format": "jb-book", "root": "book/intro", "parts": [part]}
        (root / "_toc.yml").write_text(yaml.safe_dump(toc))
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            printed = command(*EPIBOOK, "build", "--pdf", "--out", "out #1 é", cwd=root)
        finally:
            server.shutdown()

    html = root / "out #1 é" / "html"
    pdf = PdfReader(html / "epibook.pdf", strict=True)
    pages = [" ".join(page.extract_text().split()) for page in pdf.pages]

    def page_with(words):
        [number] = [n for n, text in enumerate(pages, start=1) if words in text]
        return number

    return SimpleNamespace(
        root=root, html=html, pdf=pdf, pages=pages, page=page_with, printed=printed, asked=asked
    )


def links_on(book, number):
    """Where each link leads: a page's number, or an address."""
    places = book.pdf.named_destinations
    links = [link.get_object() for link in book.pdf.pages[number - 1].get("/Annots", [])]
    found = [
        book.pdf.get_destination_page_number(places[link["/Dest"]]) + 1
        if "/Dest" in link
        else link["/A"]["/URI"]
        for link in links
    ]
    return list(dict.fromkeys(found))


def test_it_has_a_title_page_and_then_numbered_pages(book):
    assert book.pages[0].startswith(TITLE)
    assert book.pdf.metadata.title == TITLE
    assert len(book.pages) >= 6
    for number, text in enumerate(book.pages[1:], start=2):
        assert re.match(rf"{re.escape(TITLE)} ?(Opening|\w+ chapter)? {number} ", text)
    assert "First chapter" in book.pages[book.page("Of the first.") - 1]


def test_the_contents_give_the_pages_that_the_headings_are_on(book):
    start, middle, end = map(book.page, ("Shown output", "Of the first.", "The end."))
    assert start < middle < end
    expected = f"Opening 3 A PART First chapter {start} Summary {middle} Second chapter {end}"
    assert expected in book.pages[1]
    assert links_on(book, 2) == [3, start, middle, end]


def test_the_bookmarks_follow_the_parts_and_headings(book):
    def named(marks):
        page = book.pdf.get_destination_page_number
        return [named(x) if isinstance(x, list) else (x.title, page(x) + 1) for x in marks]

    start, middle, end = map(book.page, ("Shown output", "Of the first.", "The end."))
    second = [("About R₀", end), [("Deep", end)], ("Summary", end)]
    part = [("First chapter", start), [("Summary", middle)], ("Second chapter", end), second]
    assert named(book.pdf.outline) == [("Contents", 2), ("Opening", 3), ("A part", start), part]


def test_links_lead_within_it_or_to_the_web_and_never_to_this_computer(book):
    summaries = [book.page("The end."), book.page("Of the first.")]
    assert links_on(book, 3) == [*summaries, "https://example.org/page"]
    assert "a server" in book.pages[2]
    assert b"file:" not in (book.html / "epibook.pdf").read_bytes()


def test_folds_are_open_but_folded_code_is_left_out(book):
    assert book.page("Folded proof.") == book.page("Folded solution.") == book.page("Shown output")
    assert "foldedcode" not in " ".join(book.pages)


def test_a_wide_table_fits_the_paper(book):
    page, starts = book.pdf.pages[book.page("Widevalue15") - 1], []

    def note(text, outer, inner, *font):
        if "Widevalue" in text:
            starts.append(inner[4] * outer[0] + outer[4])

    page.extract_text(visitor_text=note)
    assert re.findall(r"Widevalue(\d+)", page.extract_text()) == [str(n) for n in range(16)]
    assert 0 < max(starts) < page.mediabox.width - 57  # the margin, in points


def test_it_is_tagged_and_describes_its_pictures_and_maths(book):
    def descriptions(node):
        node = node.get_object()
        if isinstance(node, list):
            return [text for child in node for text in descriptions(child)]
        if not isinstance(node, dict):
            return []
        return [node.get("/Alt"), *(descriptions(node["/K"]) if "/K" in node else [])]

    assert {"A red dot", r"\beta^2"} <= {*descriptions(book.pdf.root_object["/StructTreeRoot"])}
    assert (40, 40) in [picture.image.size for picture in book.pdf.pages[2].images]
    assert "beta" not in " ".join(book.pages)


def test_a_picture_on_a_server_is_named_and_not_fetched(book):
    assert re.search(r"The PDF lacks http://\S+/dot.png in book/intro", book.printed)
    assert book.asked == []


def test_the_site_offers_it_only_while_it_exists(book, tmp_path):
    def offering():
        return {
            name for name, text in contents(html, "*.html").items() if b"../epibook.pdf" in text
        }

    html = shutil.copytree(book.html.parent, tmp_path / "out") / "html"
    build = (*EPIBOOK, "build", "--out", html.parent)
    assert offering() == {"book/intro.html", "book/first.html", "book/second.html"}
    assert "whole book as a PDF" not in " ".join(book.pages)
    assert "Nothing has changed" in command(*build, "--pdf", cwd=book.root)
    assert "Unchanged: first" in command(*build, cwd=book.root)
    assert not offering()
    assert not (html / "epibook.pdf").exists()
