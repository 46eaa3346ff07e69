"""How long each of the book's labs takes from a slider's move to the new curve. Needs Chromium."""

import shutil
import statistics
import sys
from collections.abc import Iterator

from playwright.sync_api import Locator, sync_playwright
from timing import Line, report

from epibook.data.location import data_folder
from epibook.publish.build import build_book
from epibook.publish.chapters.sources import build_folder, find_sources

TARGET, MOVES = 50, 20  # ms, and moves of each slider
REACH = 1000  # ms for a hand to reach the first slider, in which the lab rehearses
DERIVATIVES = ("caputo", "atangana-baleanu", "caputo-fabrizio")

# From the event to the end of the first frame that has the new curve, for each move of a drag.
DRAG = """async (lab, moves) => {
    const times = [], plot = lab.querySelector(".epibook-lab-plot");
    const settled = async () => {
        while (lab.dataset.state !== "done") await new Promise((go) => setTimeout(go, 20));
    };
    for (const slider of lab.querySelectorAll("[type=range]")) {
        if (!slider.checkVisibility()) continue;
        await settled();
        const box = slider.parentElement.querySelector("[type=number]"), before = box.value;
        const upwards = slider.valueAsNumber < (+slider.min + +slider.max) / 2;
        for (let k = 0; k < moves; k++) {
            const drawn = new Promise((go) => {
                const watch = new MutationObserver(() => go(watch.disconnect()));
                watch.observe(plot, { childList: true });
            });
            const start = performance.now();
            if (upwards) slider.stepUp(); else slider.stepDown();
            slider.dispatchEvent(new Event("input", { bubbles: true }));
            await drawn;
            await new Promise((go) => requestAnimationFrame(() => setTimeout(go)));
            times.push(performance.now() - start);
        }
        box.value = before;
        box.dispatchEvent(new Event("input", { bubbles: true }));
    }
    return times;
}"""

# The target is a time, so the machine's own pace is given beside it.
PACE = """() => {
    const [row, other] = [1, 1e-9].map((x) => new Float64Array(100).fill(x));
    const subtract = () => { for (let j = 0; j < row.length; j++) row[j] -= 0.5 * other[j]; };
    const start = performance.now();
    for (let k = 0; k < 1e6; k++) subtract();
    return (performance.now() - start) / 100;
}"""


def timed(what: str, lab: Locator) -> Line:
    lab.page.wait_for_timeout(REACH)
    times = lab.evaluate(DRAG, MOVES)
    median, slow = statistics.median(times), statistics.quantiles(times, n=20)[-1]
    return Line(what, f"median {median:.0f} ms, 19 in 20 under {slow:.0f} ms", slow < TARGET)


def labs() -> Iterator[Line]:
    sources = find_sources()
    site = build_book(sources, build_folder(), data_folder()).parent
    with sync_playwright() as playwright:
        tab = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        yield Line("A multiplication and subtraction in a loop", f"{tab.evaluate(PACE):.1f} ns")
        for name in sources.docnames:
            page = site / f"{name}.html"
            if 'class="epibook-lab"' not in page.read_text(encoding="utf-8"):
                continue
            tab.goto(page.as_uri())
            tab.evaluate("window.MathJax?.startup?.promise")
            lab = tab.locator(".epibook-lab").first
            lab.scroll_into_view_if_needed()
            yield timed(f"{page.stem}, as it opens", lab)
            for derivative in DERIVATIVES:
                settings = f"derivative={derivative}&order=0.8&method=adaptive"
                tab.goto(f"{page.as_uri()}#lab&{settings}")
                yield timed(f"{page.stem}, {derivative} 0.8, adaptive", lab)


if __name__ == "__main__":
    sys.exit(report(labs))
