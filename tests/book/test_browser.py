"""The built book as a reader meets it: in Chromium, opened from files, with no network."""

import re

import pytest
from browsing import DESKTOP, NEEDS_CHROMIUM, PHONE, SOURCES
from playwright.sync_api import expect

from epibook.project.pages import read_page

pytestmark = [pytest.mark.slow, NEEDS_CHROMIUM]

PAPERS = [name for name in SOURCES.docnames if name.startswith("book/papers/")]
MOST_BYTES = 3_000_000

UNFOLD = "document.querySelectorAll('article details').forEach(fold => fold.open = true)"
TEXT_OUTSIDE_CODE = """() => {
    const copy = document.body.cloneNode(true);
    copy.querySelectorAll("pre, code, script, style, mjx-container").forEach(e => e.remove());
    return copy.textContent;
}"""
# MathJax draws an unknown command in red, and a formula that it cannot read as an error.
BAD_MATHS = "mjx-container :is([data-mml-node=merror], [data-mml-node=mtext][fill=red])"
BAD_IMAGES = """[...document.images].filter(i => !i.naturalWidth || !i.hasAttribute("alt"))
    .map(i => i.outerHTML.slice(0, 200))"""
# The theme cuts off what is too wide, so look for what sticks out and has nothing to scroll in.
OUT_OF_REACH = """() => {
    const article = document.querySelector("article");
    const edge = Math.min(article.getBoundingClientRect().right, innerWidth) + 2;
    const scrolls = e => e !== article && (
        /auto|scroll/.test(getComputedStyle(e).overflowX) && e.getBoundingClientRect().right <= edge
        || scrolls(e.parentElement));
    return [...article.querySelectorAll("table, img, pre, code, a, mjx-container > svg")]
        .filter(e => e.getBoundingClientRect().right > edge && !e.closest(".margin") && !scrolls(e))
        .map(e => e.outerHTML.slice(0, 200));
}"""
LIGHTNESS = """e => ["color", "backgroundColor"].map(part =>
    getComputedStyle(e)[part].match(/[\\d.]+/g).slice(0, 3).reduce((a, b) => a + +b, 0) / 765)"""


@pytest.mark.parametrize("docname", [*SOURCES.docnames, "search", "genindex"])
def test_a_page_is_whole_at_both_widths(visit, built_book, docname):
    assert built_book.page(docname).stat().st_size < MOST_BYTES
    with visit(docname) as page:
        page.evaluate(UNFOLD)
        text = page.evaluate(TEXT_OUTSIDE_CODE)
        assert not re.findall(r"\\[(\[a-zA-Z].{0,40}|\$[^$\n]*[_^][^$\n]*\$|\{glue.{0,40}", text)
        assert page.locator(BAD_MATHS).count() == 0
        assert page.locator(".math:not(:has(mjx-container))").count() == 0
        assert not page.evaluate(BAD_IMAGES)
        for viewport in (DESKTOP, PHONE):
            page.set_viewport_size(viewport)
            page.wait_for_function(
                "document.documentElement.scrollWidth <= innerWidth", timeout=9e3
            )
            if page.locator("article").count():
                assert not page.evaluate(OUT_OF_REACH)


@pytest.mark.parametrize("docname", PAPERS)
def test_each_slider_of_a_papers_lab_changes_the_curves_from_the_keyboard(visit, docname):
    with visit(docname, PHONE) as page:
        lab = page.locator(".epibook-lab").first
        curve = lab.locator(".epibook-lab-plot .line.current").first
        expect(lab).to_have_attribute("data-state", "done", timeout=60_000)
        start = curve.get_attribute("d")
        assert all(
            box.input_value() for box in lab.locator("[type=number][value]:not([value=''])").all()
        )
        sliders = lab.get_by_role("slider").all()
        assert 0 < len(sliders) <= 5, "a lab shows a few controls, and folds the rest"
        for slider in sliders:
            low, high = (float(slider.get_attribute(end)) for end in ("min", "max"))
            slider.press("Home" if float(slider.input_value()) > (low + high) / 2 else "End")
            expect(curve).not_to_have_attribute("d", start, timeout=60_000)
            lab.get_by_role("button", name="Reset").press("Enter")
            expect(lab).to_have_attribute("data-state", "done", timeout=60_000)
            start = curve.get_attribute("d")


def test_the_index_leads_to_the_opening_page(browser, built_book):
    with browser.new_context(offline=True) as context:
        page = context.new_page()
        page.goto(built_book.page("index").as_uri(), wait_until="commit")
        page.wait_for_url(built_book.page(SOURCES.docnames[0]).as_uri())
        expect(page.locator("article h1")).to_be_visible()


def test_the_theme_switches_between_light_and_dark(visit):
    with visit(PAPERS[0]) as page:
        body = page.locator("body")
        ink, paper = body.evaluate(LIGHTNESS)
        assert ink < 0.3 < 0.9 < paper
        page.locator("button.theme-switch-button:visible").click()
        if (choice := page.locator("[data-mode=dark].dropdown-item:visible")).count():
            choice.click()
        expect(page.locator("html")).to_have_attribute("data-theme", "dark")
        ink, paper = body.evaluate(LIGHTNESS)
        assert paper < 0.2 < 0.7 < ink
        assert page.locator("article td").first.evaluate(LIGHTNESS)[0] > 0.7


def test_the_phone_menu_leads_to_a_chapter(visit, built_book):
    with visit(SOURCES.docnames[0], PHONE) as page:
        link = page.locator(f".bd-links a[href$='{PAPERS[-1].removeprefix('book/')}.html']")
        expect(link).not_to_be_in_viewport()
        page.locator("button.primary-toggle:visible").click()
        link.click()
        page.wait_for_url(built_book.page(PAPERS[-1]).as_uri())


def test_search_finds_a_chapter_from_the_keyboard(visit, built_book):
    title = read_page(SOURCES, PAPERS[-1]).title
    with visit(SOURCES.docnames[0]) as page:
        assert page.locator(".search-button-field:visible").count() == 1
        page.keyboard.press("Control+k")
        page.keyboard.type(max(re.findall("[A-Za-z]+", title), key=len))
        page.keyboard.press("Enter")
        page.locator(f"#search-results a[href*='{PAPERS[-1]}.html']").first.press("Enter")
        page.wait_for_url(f"{built_book.page(PAPERS[-1]).as_uri()}*")


def test_the_keyboard_skips_to_the_text_and_unfolds_a_solution(visit):
    with visit(PAPERS[0]) as page:
        page.keyboard.press("Tab")
        expect(page.locator(":focus")).to_have_text("Skip to main content")
        page.keyboard.press("Enter")
        page.keyboard.press("Tab")
        assert page.locator("main :focus").count() == 1
        solution = page.locator(".solution").first
        folded = solution.bounding_box()["height"]
        solution.locator("button.toggle-button").first.press("Enter")
        expect(solution).not_to_have_class(re.compile("toggle-hidden"))
        page.wait_for_function(
            "h => document.querySelector('.solution').offsetHeight > h + 20", arg=folded
        )


def test_a_chapter_prints_without_the_menus(visit):
    with visit(PAPERS[0]) as page:
        page.emulate_media(media="print")
        expect(page.locator(".bd-sidebar-primary")).to_be_hidden()
        expect(page.locator("article figure img").first).to_be_visible()
        page.evaluate("""() => {
            const root = document.documentElement;
            root.dataset.theme = "dark";
            addEventListener("beforeprint", () => window.printedTheme = root.dataset.theme);
        }""")
        assert len(re.findall(rb"/Type\s*/Page\b", page.pdf())) > 1
        assert page.evaluate("printedTheme") == "light"
        expect(page.locator("html")).to_have_attribute("data-theme", "dark")
