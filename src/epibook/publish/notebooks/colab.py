"""A chapter's notebook for Colab.

It installs only what a chapter needs, since Colab's kernel cannot restart if IPython is upgraded.
"""

import re
from importlib import metadata

from nbformat import NotebookNode

from epibook.publish.notebooks.cells import code_cell
from epibook.publish.notebooks.download import without_results

# epibook's other requirements serve only the build or a command.
_CHAPTER_REQUIREMENTS = (
    *("charset-normalizer", "joblib", "matplotlib", "mpmath", "numba", "numpy", "openpyxl"),
    *("pandas", "pillow", "platformdirs", "pygments", "scipy", "sympy", "tqdm"),
)


def colab_notebook(notebook: NotebookNode, project: str) -> NotebookNode:
    """A copy without outputs, which begins by installing the package from the address given."""
    needed = [
        f'"{line}"'
        for line in metadata.requires("epibook") or []
        if ";" not in line and re.split(r"[^\w.-]", line)[0].lower() in _CHAPTER_REQUIREMENTS
    ]
    install = (
        "# Installs only what a chapter needs, and leaves Colab's own kernel as it is.\n"
        f'%pip install --quiet --no-deps "{project}"\n'
        f"%pip install --quiet --no-warn-conflicts {' '.join(needed)}"
    )
    copy = without_results(notebook)
    copy.cells.insert(0, code_cell(install, "install"))
    return copy
