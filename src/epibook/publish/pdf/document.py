"""The one HTML document that is printed: a title page, the contents, and every page in turn."""

from collections.abc import Iterator, Mapping
from html import escape
from pathlib import Path

from epibook import __version__
from epibook.project.sources import Sources
from epibook.publish.pdf.articles import Article, parse_html, read_articles, site_file
from epibook.publish.pdf.contents import contents_html, headings_of, part_captions

_HERE = Path(__file__).parent
# The document may load nothing from the network, whatever a page holds.
_POLICY = "default-src file: data: 'unsafe-inline'"
# paper.js replaces this title once the document is ready, so a PDF that has it is incomplete.
UNFINISHED = "epibook has not finished"


class Document:
    """The pages of a built site, joined in the order of the book."""

    def __init__(self, sources: Sources, site: Path) -> None:
        self._address = str((sources.config.get("html") or {}).get("baseurl") or "")
        self._assets = "\n".join(_assets(site, sources.docnames[0]))
        articles = read_articles(site, sources.docnames, self._address)
        parts = part_captions(sources)
        self.headings = [x for each in articles for x in headings_of(each, parts.get(each.docname))]
        self.title = str(sources.config.get("title") or self.headings[0].text)
        self.author = str(sources.config.get("author") or "")
        self._pages = "\n".join(_page(each, parts.get(each.docname)) for each in articles)

    def html(self, page_of: Mapping[str, int]) -> str:
        """The whole document. `page_of` gives each heading's page number, by its anchor."""
        return f"""<!DOCTYPE html>
<html lang="en" data-theme="light" data-mode="light">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<title>{UNFINISHED}</title>
{self._assets}
<style>
{(_HERE / "paper.css").read_text(encoding="utf-8")}
{self._running_heads()}
</style>
</head>
<body>
{self._title_page()}
{contents_html(self.headings, page_of)}
<main class="bd-content">{self._pages}</main>
</body>
</html>"""

    def _title_page(self) -> str:
        address = escape(self._address)
        site = f'<a href="{address}">{address}</a>' if "://" in address else "the book’s site"
        return f"""<header class="epibook-title-page">
<p class="epibook-title">{escape(self.title)}</p>
<p class="epibook-author">{escape(self.author)}</p>
<p class="epibook-edition">Built with epibook {__version__}. Proofs and solutions are printed in
full. For the code that is folded away, the files to download and all that is interactive, see
{site}.</p>
</header>"""

    def _running_heads(self) -> str:
        rules = [f"@page {{ @top-left {{ content: {_css_text(self.title)} }} }}"]
        rules += [
            f"@page {heading.anchor} {{ @top-right {{ content: {_css_text(heading.text)} }} }}"
            for heading in self.headings
            if heading.level == 1 and heading.text != self.title
        ]
        return "\n".join(rules)


def _assets(site: Path, docname: str) -> Iterator[str]:
    """The site's styles, and its MathJax with the book's settings. No other script is wanted."""
    page = parse_html(site, docname)

    def address(relative: object) -> str:
        return escape((site / site_file(docname, str(relative))).as_uri())

    for sheet in page.select("head link[rel=stylesheet]"):
        yield f'<link rel="stylesheet" href="{address(sheet["href"])}">'
    yield from (str(s) for s in page.select("head script") if "window.MathJax =" in s.text)
    yield f"<script>{(_HERE / 'paper.js').read_text(encoding='utf-8')}</script>"
    for script in page.select("head script[src*='tex-svg']"):
        yield f'<script src="{address(script["src"])}"></script>'


def _page(article: Article, part: str | None) -> str:
    label = f'<p class="epibook-part">{escape(part)}</p>' if part else ""
    name = article.start
    return f'<div id="{name}" style="page: {name}">{label}{article.body}</div>'


def _css_text(text: str) -> str:
    return '"' + "".join(c if c.isalnum() else f"\\{ord(c):06x} " for c in text) + '"'
