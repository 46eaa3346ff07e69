"""Rendering the package's docstrings, which are in NumPy's style."""

from sphinx.application import Sphinx
from sphinx.ext.napoleon.docstring import NumpyDocstring


def _convert(
    app: Sphinx, what: str, name: str, thing: object, options: object, lines: list[str]
) -> None:
    # Napoleon, as an extension, would take an attribute's words before a colon for its type.
    if what not in ("attribute", "property"):
        lines[:] = [*NumpyDocstring(lines, what=what, name=name, obj=thing).lines(), ""]


def setup(app: Sphinx) -> None:
    app.setup_extension("sphinx.ext.autodoc")
    app.connect("autodoc-process-docstring", _convert)
