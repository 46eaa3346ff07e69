"""Glued values, the notice of missing data, and what a page loads."""

import subprocess
import sys

import numpy as np
import pytest
from IPython.core.interactiveshell import InteractiveShell
from myst_nb.core.variables import format_plain_text
from myst_nb.ext import glue as myst_glue


def test_glue_is_what_myst_nb_would_write(page, shown, monkeypatch):
    def record(data, raw, metadata):
        shown.append((data, metadata))

    monkeypatch.setattr(myst_glue, "ipy_display", record)
    try:
        myst_glue.glue("r0", "2.03", display=False)
    finally:
        InteractiveShell.clear_instance()
    page.glue(r0=2.03017, digits=3)
    assert shown[1] == shown[0]


@pytest.mark.parametrize(
    ("value", "text"),
    [(1250, "1,250"), (np.str_("Côte d'Ivoire"), "Côte d'Ivoire"), ("[1e3]", "[1e3]")],
)
def test_glued_text_arrives_whole(page, shown, value, text):
    page.glue(name=value)
    (stored,) = shown[0][0].values()
    assert format_plain_text(stored, "s") == text


@pytest.mark.slow
def test_display_loads_neither_sphinx_nor_pyplot():
    code = "import sys, epibook.display; print({'sphinx', 'matplotlib.pyplot'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_the_notice_names_the_command(page, shown):
    page.missing_data("The <fit>")
    assert "The &lt;fit&gt; needs the reported cases" in shown.html
    assert "<code>epibook data download</code>" in shown.html
