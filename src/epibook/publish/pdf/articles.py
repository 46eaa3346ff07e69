"""The body of each page of the site, prepared for printing in one document."""

import ipaddress
import posixpath
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import quote, unquote, urljoin, urlsplit

from bs4 import BeautifulSoup, Tag

from epibook.errors import EpibookError, EpibookWarning

_NOT_PRINTED = ", ".join(
    [
        "script, template, dialog, iframe, video, audio, .d-print-none, .toctree-wrapper",
        "a.headerlink, .epibook-claims th a[href^='#claim-']",
        "details.hide.above-input",  # folded code
        ".epibook-lab-live, .epibook-lab-still > p:last-child",  # the note on JavaScript
        # A summary's evidence, which is printed again in the chapter that it links to.
        ".epibook-findings:has(a[href$='.html#claims']) dl",
    ]
)
_ID_REFERENCES = ("for", "headers", "aria-labelledby", "aria-describedby")


@dataclass
class Article:
    """One page's body.

    `start` is the id of its wrapper in the joined document. `anchors` maps each id that it has on
    the site to its id in that document.
    """

    docname: str
    body: Tag
    start: str
    anchors: dict[str, str] = field(default_factory=dict)


def parse_html(site: Path, docname: str) -> BeautifulSoup:
    return BeautifulSoup((site / f"{docname}.html").read_text(encoding="utf-8"), "html.parser")


def site_file(docname: str, address: str) -> str:
    """The path within the site that a relative address on this page leads to."""
    path = unquote(urlsplit(address).path)
    if not path:
        return f"{docname}.html"
    return posixpath.normpath(posixpath.join(posixpath.dirname(docname), path))


def read_articles(site: Path, docnames: Sequence[str], published_at: str) -> list[Article]:
    """Read the pages, and point their links into the joined document.

    `published_at` is the site's address on the web, or "" if that is not known.
    """
    articles = [_read(site, name, f"epibook-page-{n}") for n, name in enumerate(docnames)]
    taken: set[str] = set()
    for article in articles:
        _make_ids_unique(article, taken)
    by_file = {f"{article.docname}.html": article for article in articles}
    by_file.setdefault("index.html", articles[0])
    for article in articles:
        for link in article.body.select("a[href]"):
            if address := _link_target(str(link["href"]), article, by_file, published_at):
                link["href"] = address
            else:
                link.name = "span"
                del link["href"]
    return articles


def _read(site: Path, docname: str, start: str) -> Article:
    body = parse_html(site, docname).find("article")
    if not isinstance(body, Tag):
        raise EpibookError(f"{docname} has no <article> to print. The PDF needs the book's theme.")
    for element in body.select(_NOT_PRINTED):
        element.extract()
    for element in body.find_all(["noscript", "button", "details", "img"]):
        if element.name == "details":
            element["open"] = ""
            element.attrs.pop("name", None)  # of those that share a name, only one can be open
        elif element.name == "img":
            _resolve_image(element, site, docname)
        elif element.name == "noscript" or element.find("img"):  # the pages' scripts do not run
            element.unwrap()
        else:
            element.extract()
    return Article(docname, body, start)


def _resolve_image(image: Tag, site: Path, docname: str) -> None:
    image.attrs.pop("loading", None)  # a lazy one would never be loaded
    address = str(image.get("src", "data:"))
    if address.startswith("data:"):
        return
    if urlsplit(address).netloc:
        message = f"The PDF lacks {address} in {docname}, as a build uses no network."
        warnings.warn(f"{message} Put a copy under book/.", EpibookWarning, stacklevel=2)
    else:
        image["src"] = (site / site_file(docname, address)).as_uri()


def _make_ids_unique(article: Article, taken: set[str]) -> None:
    """Rename the ids that are `taken`. The first use keeps its name, which a style may need."""
    for element in article.body.find_all(id=True):
        name = unique = str(element["id"])
        if name in taken:
            unique = f"{name}--{len(taken)}"
        taken.add(unique)
        element["id"] = unique
        article.anchors.setdefault(name, unique)

    def renamed(name: re.Match[str]) -> str:
        return article.anchors.get(name[0], name[0])

    for element in article.body.find_all(True):
        for attribute, value in element.attrs.items():
            text = value if isinstance(value, str) else " ".join(value)
            if attribute in _ID_REFERENCES:
                element[attribute] = re.sub(r"\S+", renamed, text)
            elif "url(#" in text or (attribute.endswith("href") and element.name != "a"):
                # An SVG refers to its own elements in these two ways.
                element[attribute] = re.sub(r"(?:(?<=^#)|(?<=url\(#))[^)]+", renamed, text)


def _link_target(
    address: str, article: Article, by_file: dict[str, Article], published_at: str
) -> str | None:
    """Where a link leads from the PDF, or None if that would be a place on this computer."""
    try:
        parts = urlsplit(address)
    except ValueError:
        return None
    if parts.scheme or parts.netloc:
        on_web = parts.scheme in ("http", "https", "ftp") and not _is_local(parts.hostname or "")
        return address if on_web or parts.scheme == "mailto" else None
    file = site_file(article.docname, address)
    if target := by_file.get(file):
        return "#" + quote(target.anchors.get(unquote(parts.fragment), target.start))
    if published_at:
        page = f"{published_at.rstrip('/')}/{quote(article.docname)}.html"
        return _link_target(urljoin(page, address), article, by_file, "")
    return None


def _is_local(host: str) -> bool:
    try:
        number = ipaddress.ip_address(host)
    except ValueError:
        return host.rpartition(".")[2] in ("", "localhost")
    return number.is_loopback or number.is_unspecified
