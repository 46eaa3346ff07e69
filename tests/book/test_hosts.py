"""What other software needs of the book: MathJax's licence, JupyterLab, Windows and Intel Macs."""

import asyncio
import sys

import jupytext
import pytest
from books import CHECKOUT
from ipykernel.kernelspec import get_kernel_dict
from packaging.markers import default_environment
from packaging.requirements import Requirement

from epibook.jupyter import kernel_threads
from epibook.project.pages import read_chapters
from epibook.project.sources import Sources


@pytest.mark.slow
def test_mathjax_has_its_licence_beside_it(built_book):
    script = built_book.html / "_static" / "tex-svg-full.js"
    assert script.is_file()
    text = script.with_suffix(".js.LICENSE.txt").read_text(encoding="utf-8")
    assert "MathJax Consortium" in text
    assert "END OF TERMS AND CONDITIONS" in text


@pytest.mark.parametrize("page", read_chapters(Sources(CHECKOUT)), ids=lambda page: page.name)
def test_saving_an_unchanged_chapter_in_jupyterlab_changes_nothing(page, tmp_path):
    (tmp_path / "chapter.md").write_text(page.text, encoding="utf-8")
    files = jupytext.TextFileContentsManager(root_dir=str(tmp_path))
    opened = files.get("chapter.md", type="notebook")
    # What JupyterLab adds once the kernel has started.
    metadata = opened["content"]["metadata"]
    metadata["kernelspec"]["display_name"] = get_kernel_dict()["display_name"]
    metadata["language_info"] = {"name": "python", "pygments_lexer": "ipython3"}
    files.save({"type": "notebook", "content": opened["content"]}, "chapter.md")
    assert (tmp_path / "chapter.md").read_text(encoding="utf-8") == page.text


def test_on_windows_the_kernels_threads_ask_for_a_selector_loop(monkeypatch):
    class Selector(asyncio.SelectorEventLoop):
        pass

    class Policy:
        new_event_loop = Selector

    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.setattr(asyncio, "WindowsSelectorEventLoopPolicy", Policy, raising=False)
    with kernel_threads(1) as pool:
        assert type(pool.submit(asyncio.get_event_loop).result()) is Selector


def test_the_lock_gives_an_intel_mac_the_last_numba_with_wheels_for_it():
    lines = (CHECKOUT / "requirements.lock").read_text(encoding="utf-8").splitlines()
    pins = [Requirement(line.rstrip(" \\")) for line in lines if line.startswith("numba==")]
    mac = default_environment() | {
        "sys_platform": "darwin",
        "platform_machine": "x86_64",
        "python_full_version": "3.12.0",
    }
    (pin,) = [pin for pin in pins if not pin.marker or pin.marker.evaluate(mac)]
    assert str(pin.specifier).startswith("==0.62.")
