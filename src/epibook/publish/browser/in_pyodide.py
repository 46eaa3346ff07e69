"""What runs in the browser's Python before its first cell. extension/worker.js calls it."""

import logging
import sys
from importlib import import_module

from epibook.publish.running.garbage_collection import collect_less_often


def start_kernel() -> None:
    collect_less_often()
    # Search the notebook's folder last. It is in the browser's storage, which is slow to read.
    sys.path[:] = [*filter(None, sys.path), ""]
    # Matplotlib builds its font cache on every visit, and its notice would be shown in red.
    logging.getLogger("matplotlib.font_manager").addFilter(
        lambda record: "building the font cache" not in record.getMessage()
    )
    import_module("pyodide_kernel").ipython_shell.Completer.use_jedi = False
