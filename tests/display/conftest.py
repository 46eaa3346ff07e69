import shutil
from pathlib import Path

import IPython.display
import pytest
from playwright.sync_api import sync_playwright

import epibook as eb
from epibook.display import Page
from epibook.display.figure import images

STATIC = Path(images.__file__).parent / "static"


class Outputs(list):
    """What a cell has shown, as (data, metadata) pairs."""

    @property
    def html(self) -> str:
        return self[-1][0]["text/html"]


@pytest.fixture
def shown(monkeypatch) -> Outputs:
    outputs = Outputs()

    def display(data, *, metadata, raw):
        assert raw
        outputs.append((data, metadata))

    monkeypatch.setattr(IPython.display, "display", display)
    return outputs


@pytest.fixture
def page(tmp_path, monkeypatch, shown) -> Page:
    monkeypatch.setenv("EPIBOOK_RESULTS", str(tmp_path))
    return Page("chapter")


@pytest.fixture
def undrawn(monkeypatch) -> None:
    monkeypatch.setattr(images, "render", lambda draw, stem: [])


@pytest.fixture
def sheets(monkeypatch) -> list[images.Sheet]:
    """The drawings that a test makes, kept so that it can measure them."""
    drawn, render = [], images.render

    def keep(draw):
        drawn.append(draw())
        return drawn[-1]

    monkeypatch.setattr(images, "render", lambda draw, stem: render(lambda: keep(draw), stem))
    return drawn


@pytest.fixture(scope="session")
def sir() -> eb.Model:
    return eb.Model(
        [eb.Flow("S", "I", "beta*S*I", infection=True), eb.Flow("I", "R", "gamma*I")],
        {"beta": 0.3, "gamma": 0.1},
        {"S": 0.99, "I": 0.01, "R": 0},
    )


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium")):
        pytest.skip("there is no chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def visit(browser, shown, tmp_path):
    """Opens the last output from a file, on a phone, and fails on any complaint or request."""
    tab, faults = browser.new_page(viewport={"width": 375, "height": 800}), []
    tab.on("pageerror", faults.append)
    tab.on("console", lambda line: line.type in ("error", "warning") and faults.append(line.text))
    tab.on("request", lambda sent: sent.url.startswith("http") and faults.append(sent.url))

    def open_with(*libraries):
        scripts = (*libraries, *STATIC.glob("*.js"))
        head = "".join(f'<script src="{script.as_uri()}"></script>' for script in scripts)
        head += f'<link rel="stylesheet" href="{(STATIC / "display.css").as_uri()}">'
        path = tmp_path / "page.html"
        path.write_text(f'<!doctype html><meta charset="utf-8">{head}{shown.html}', "utf-8")
        tab.goto(path.as_uri())
        return tab

    yield open_with
    tab.close()
    assert not faults
