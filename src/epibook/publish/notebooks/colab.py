"""A chapter's notebook for Colab, whose kernel cannot start again once its IPython is upgraded."""

import re
from importlib import metadata

from nbformat import NotebookNode, v4

from epibook.publish.notebooks.download import unrun

# What a chapter needs to run. Each of epibook's other requirements serves the build or a command.
TO_RUN = (
    *("charset-normalizer", "joblib", "matplotlib", "mpmath", "numba", "numpy", "openpyxl"),
    *("pandas", "pillow", "platformdirs", "pygments", "scipy", "sympy", "tqdm"),
)


def colab_notebook(notebook: NotebookNode, project: str) -> NotebookNode:
    """A copy without outputs, which begins by installing the package from the address given."""
    needed = [
        f'"{line}"'
        for line in metadata.requires("epibook") or []
        if ";" not in line and re.split(r"[^\w.-]", line)[0].lower() in TO_RUN
    ]
    install = (
        "# Installs only what a chapter needs, and leaves Colab's own kernel as it is.\n"
        f'%pip install --quiet --no-deps "{project}"\n'
        f"%pip install --quiet --no-warn-conflicts {' '.join(needed)}"
    )
    copy = unrun(notebook)
    copy.cells.insert(0, v4.new_code_cell(install, id="install"))  # type: ignore[no-untyped-call]
    return copy
