"""The IPython extension that prepares a kernel for a chapter."""

import os
from pathlib import Path

from epibook import building
from epibook.publish.running import read_tracking
from epibook.publish.running.garbage_collection import collect_less_often

SHARED_VARIABLE = "EPIBOOK_SHARED_FOLDER"


def load_ipython_extension(shell: object) -> None:
    collect_less_often()
    read_tracking.start()
    building.shared_folder = Path(os.environ[SHARED_VARIABLE])
