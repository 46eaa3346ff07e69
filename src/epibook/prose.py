"""Text in a reader's notebook that shows the numbers of the reader's own run.

A Markdown cell cannot change, so in a reader's notebook each passage with a glued value is a code
cell that calls `show`. A value may be glued further down, so passages are redrawn as values arrive.
A blank for a value is written ⟦name⟧ or ⟦name:format⟧. Notebooks that readers have saved contain
such blanks, and calls of `begin` and `show`, so those must not change.
"""

import re
import uuid
from ast import literal_eval
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from epibook import building

Bundle = Mapping[str, Any]

BLANK = re.compile(r"⟦([^⟦⟧]+)⟧")
_EXPLANATION = (
    "*The computed numbers in the text follow this run, and show as … until it has reached them. "
    "The words around them were written for the book's own values.*"
)


def escaped(text: str) -> str:
    """Text that Markdown and MathJax will show as it is."""
    marked = re.sub(r"[\\`*_\[\]<>|&~]", r"\\\g<0>", " ".join(text.splitlines()))
    return marked.replace("$", '<span class="tex2jax_ignore">\\$</span>')


def filled(text: str, values: Mapping[str, Bundle]) -> str:
    """The Markdown with a value in each blank, or … where there is none yet."""

    def value(blank: re.Match[str]) -> str:
        name, _, style = blank[1].partition(":")
        return _as_markdown(values[name], style) if name in values else "…"

    return BLANK.sub(value, text)


def _as_markdown(bundle: Bundle, style: str) -> str:
    """A glued value, formatted as MyST-NB would. That package cannot be imported in a browser."""
    for rich in ("text/markdown", "text/latex"):
        if rich in bundle and not style:
            return str(bundle[rich])
    value = bundle.get("text/plain", "…")
    with suppress(SyntaxError, ValueError, TypeError):
        value = literal_eval(value)
    kinds = {"s": str} | dict.fromkeys("bcdoxX", int) | dict.fromkeys("eEfFgGn%", float)
    with suppress(ValueError, TypeError):  # a new run may give words where the book had a number
        value = format(kinds[style[-1]](value) if style[-1:] in kinds else value, style)
    return escaped(str(value))


@dataclass
class _KernelState:
    """The values that one kernel has glued, and the display id of each passage that it shows."""

    values: dict[str, Bundle] = field(default_factory=dict)
    displays: dict[str, str] = field(default_factory=dict)
    has_live_text: bool = False

    def redraw(self, name: str | None = None) -> None:
        """Update the passages that use the value `name`, or else all of them."""
        for text, display_id in self.displays.items():
            if name is None or name in (blank.partition(":")[0] for blank in BLANK.findall(text)):
                _display(filled(text, self.values), display_id=display_id, update=True)


@cache
def _state_of(shell: Any) -> _KernelState:
    """This kernel's state. The first call starts to watch the kernel's outputs for glued values.

    Watching the outputs catches MyST-NB's own `glue`, as well as `Page.glue`.
    """
    state, publish = _KernelState(), shell.display_pub.publish

    def recording(data: Bundle, metadata: Bundle | None = None, *more: Any, **options: Any) -> None:
        publish(data, metadata, *more, **options)
        if scrap := (metadata or {}).get("scrapbook"):
            prefix = scrap.get("mime_prefix", "")
            state.values[scrap["name"]] = {kind.removeprefix(prefix): data[kind] for kind in data}
            state.redraw(scrap["name"])

    shell.display_pub.publish = recording
    return state


def _notebook_state() -> _KernelState | None:
    """The running kernel's state. It is None outside a notebook, and in a build of the book."""
    from IPython.core.getipython import get_ipython

    shell = get_ipython()
    in_notebook = hasattr(shell, "kernel") and building.shared_folder is None
    return _state_of(shell) if in_notebook else None


def _display(text: str, **options: object) -> None:
    from IPython.display import display

    publish: Any = display
    publish({"text/markdown": text, "text/plain": text}, metadata={}, raw=True, **options)


def begin() -> None:
    """Start a run. Forget the last run's values, so that none is left over if this one fails."""
    if state := _notebook_state():
        state.has_live_text = True
        state.values.clear()
        state.redraw()
        _display(_EXPLANATION)


def show(passage: str) -> None:
    """Show Markdown with this run's values in its blanks."""
    if state := _notebook_state():
        passage = passage.strip("\n")
        state.has_live_text = True
        display_id = state.displays.setdefault(passage, uuid.uuid4().hex)
        _display(filled(passage, state.values), display_id=display_id)


def announce(values: Mapping[str, str]) -> None:
    """Show the values under the cell, if the notebook's text cannot show them. Call before gluing.

    That is so when a chapter's Markdown file is opened as a notebook, in JupyterLab or on Binder.
    """
    state = _notebook_state()
    given = "; ".join(escaped(f"{name} = {value}") for name, value in values.items() if value)
    if state and given and not state.has_live_text:
        _display(f"**In this run,** whatever the text says: {given}")
