"""Turning MyST prose into the Markdown that a notebook can show."""

import pytest

from epibook.prose import filled
from epibook.publish.notebooks.plain_markdown import PlainMarkdown

GLUED = {"peak": {"text/plain": "0.12345"}, "name": {"text/plain": "'<b>*x*'"}}
PLAIN = PlainMarkdown(GLUED, works={"kermack1927": "Kermack and McKendrick (1927)"})


@pytest.mark.parametrize(
    ("myst", "markdown"),
    [
        ("It is {glue:text}`peak:.2f`, or {glue}`peak`.", "It is 0.12, or 0.12345."),
        ("{glue:text}`name`", r"\<b\>\*x\*"),
        ("By {cite:t}`kermack1927`.", "By Kermack and McKendrick (1927)."),
        ("See [the\nfindings](../findings.md#x), {doc}`a <b>`.", "See the\nfindings, a."),
        (
            "[site](https://example.org/a.md) `[a](b.md)`",
            "[site](https://example.org/a.md) `[a](b.md)`",
        ),
        ("(label)=\n## Heading\n% a comment\n$$a$$ (eq-1)", "## Heading\n$$a$$"),
        ("```{math}\n:label: x\na=b\n```", "$$\na=b\n$$"),
        (
            "```{exercise} Peak\n:label: x\n\nFind {math}`x`.\n```",
            "> **Exercise: Peak**\n>\n> Find $x$.",
        ),
        ("```{solution-start} x\n:class: dropdown\n```\nSo:", "> **Solution**\n\nSo:"),
        ("[R₀](#basics-r0), [](#basics-r0)", "R₀, `basics-r0`"),
        ("```{solution-end}\n```", ""),
        ("::::{note}\n:::{tip}\nIn.\n:::\n::::", "> **Note**\n>\n> > **Tip**\n> >\n> > In."),
        ("```python\n% {glue}`peak`\n```", "```python\n% {glue}`peak`\n```"),
    ],
)
def test_myst_becomes_what_jupyterlab_can_show(myst, markdown):
    assert filled(PLAIN.convert(myst), GLUED) == markdown
