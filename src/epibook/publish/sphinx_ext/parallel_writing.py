"""Writing the pages on every core.

Sphinx works in parallel by forking. That is unsafe on macOS, and while another thread is running.
A thread assembles html/lite while the pages are read, so only their writing is parallel.
"""

import sys

import joblib
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment

_MIN_PAGES = 6


def _write_in_parallel(app: Sphinx, env: BuildEnvironment) -> None:
    cores = joblib.cpu_count()
    if sys.platform == "linux" and cores > 1 and len(env.found_docs) >= _MIN_PAGES:
        app.parallel = cores + 1  # one process only hands out the pages


def setup(app: Sphinx) -> None:
    app.connect("env-updated", _write_in_parallel, priority=900)
