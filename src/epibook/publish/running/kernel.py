"""Running one chapter through papermill, in a kernel of its own."""

import json
import os
import re
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import papermill
import zmq
from jupyter_client.manager import AsyncKernelManager
from nbformat import NotebookNode

from epibook.errors import EpibookError, SolverError
from epibook.jupyter import own_environment, own_kernel_spec
from epibook.project.pages import Page, code_cells
from epibook.project.sources import PACKAGE
from epibook.publish.running import data_watch, in_kernel
from epibook.publish.running.book_files import BookFiles

_LONGEST_SOCKET_PATH = 90
_COLOUR = re.compile(r"\x1b\[[\d;]*m")


@dataclass(frozen=True)
class Execution:
    """What running a chapter gave: a list of outputs for each code cell."""

    outputs: list[list[dict[str, Any]]]
    reads_data: bool
    touched: list[str]  # as `BookFiles` names them


class Kernel:
    """Runs a chapter in its place within a copy of the book's data files."""

    def __init__(
        self,
        page: Page,
        files: BookFiles,
        data: Path | None,
        shared: Path,
        on_cell: Callable[[], object],
    ) -> None:
        self._page = page
        self._files = files
        self._data = data
        self._shared = shared
        self._on_cell = on_cell
        self._position = -1
        self._manager: AsyncKernelManager | None = None
        self._stopped = False

    def stop(self) -> None:
        """End the run, from another thread."""
        self._stopped = True
        provisioner = self._manager.provisioner if self._manager else None
        if process := getattr(provisioner, "process", None):
            process.kill()

    def run(self, results: Path) -> Execution:
        """Run every cell. The chapter's files go to `results`/CHAPTER."""
        with tempfile.TemporaryDirectory(prefix="epibook-", ignore_cleanup_errors=True) as name:
            scratch = Path(name).resolve()
            folder = self._files.copy_for(self._page, scratch / "work")
            (scratch / "reads-data").touch()
            with (scratch / "log").open("w+", encoding="utf-8", errors="replace") as log:
                notebook = self._execute(scratch, results, log)
            asked = (scratch / "reads-data").exists() or "EPIBOOK_DATA" in self._page.text
            touched = self._touched(scratch / "touched")
        places = {results: "results", scratch / "work": "sources", folder: ".", PACKAGE: "epibook"}
        places |= {Path(sys.prefix): "python", Path(sys.base_prefix): "python"}
        if self._data:
            places[self._data] = "data"
        outputs = [_without(places, cell.outputs) for cell in code_cells(notebook)]
        return Execution(outputs, asked, touched)

    def _touched(self, log: Path) -> list[str]:
        if not log.exists():
            raise EpibookError(f"{self._page.name} ran, but what it read could not be watched.")
        return sorted(map(json.loads, log.read_bytes().splitlines()))

    def _execute(self, scratch: Path, results: Path, log: IO[str]) -> NotebookNode:
        notebook = self._page.notebook()
        for node in (notebook, *notebook.cells):
            node.metadata["papermill"] = {}
        try:
            executed: NotebookNode = papermill.execute_notebook(
                notebook,
                None,
                progress_bar=False,
                start_timeout=300,
                request_save_on_cell_execute=False,
                kernel_manager_class=self._manager_class(scratch, results, log),
                shutdown_kernel="immediate",
                on_cell_start=self._start_cell,
                coalesce_streams=True,
            )
        except papermill.PapermillExecutionError as error:
            if error.ename in (EpibookError.__name__, SolverError.__name__):
                # These name the cause and the remedy, which a traceback would only bury.
                raise EpibookError(f"{self._place()} failed:\n{error.evalue}") from None
            trace = _COLOUR.sub("", "\n".join(error.traceback)).strip("-\n")
            raise EpibookError(f"{self._place()} failed:\n{trace}") from None
        except RuntimeError as error:  # the kernel died, or never started
            log.seek(0)
            raise EpibookError(f"{self._place()} failed: {error}\n{log.read()[-2000:]}") from None
        if self._position < len(self._page.code) - 1:
            raise EpibookError(f"{self._place()} exited before the chapter's end. Let it return.")
        return executed

    def _place(self) -> str:
        return self._page.place(self._position) if self._position >= 0 else self._page.name

    def _start_cell(self, cell: NotebookNode, cell_index: int) -> None:
        if self._stopped:
            raise RuntimeError("The build was stopped.")
        if cell.cell_type == "code":
            self._position += 1
            self._on_cell()

    def _environment(self, scratch: Path, results: Path) -> dict[str, str]:
        environment = {
            **own_environment(scratch),
            in_kernel.SHARED_VARIABLE: str(self._shared),
            "EPIBOOK_RESULTS": str(results),
            "EPIBOOK_DATA": str(self._data or ""),
            data_watch.FLAG_VARIABLE: str(scratch / "reads-data"),
            data_watch.ROOT_VARIABLE: str(scratch / "work"),
            data_watch.LOG_VARIABLE: str(scratch / "touched"),
            "PYTHONHASHSEED": "0",  # so that sets have the same order in every build
        }
        return {name: value for name, value in environment.items() if value}

    def _manager_class(self, scratch: Path, results: Path, log: IO[str]) -> type:
        owner = self

        class Manager(AsyncKernelManager):
            kernel_spec = own_kernel_spec(in_kernel)

            async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
                owner._manager = self
                self.connection_file = str(scratch / "kernel.json")
                sockets = str(scratch / "socket")
                # Kernels that start together can race for a port, but not for a file.
                if os.name == "posix" and zmq.has("ipc") and len(sockets) < _LONGEST_SOCKET_PATH:
                    self.transport, self.ip = "ipc", sockets
                folder = (scratch / "work" / owner._page.docname).parent
                options |= {"cwd": str(folder), "stdout": log, "stderr": log}
                await super().start_kernel(env=owner._environment(scratch, results), **options)

        return Manager


def _without(places: dict[Path, str], outputs: list[Any]) -> list[Any]:
    """Outputs in which each of this machine's folders goes by a general name."""
    names = {str(path): name for path, name in places.items() if len(path.parts) > 2}
    folders = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
    pattern = re.compile(rf"(?<![\w+])(?:({folders})(?!\w)|\S{{0,200}}ipykernel_\d+[/\\]\d+\.py)")

    def clean(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: clean(item) for key, item in value.items()}
        if isinstance(value, list):
            return [clean(item) for item in value]
        if isinstance(value, str) and any(part in value for part in (*names, "ipykernel_")):
            return pattern.sub(lambda match: names.get(match[1], "cell"), value)
        return value

    # Matplotlib says this once on a new machine; it is no part of the chapter.
    notice = "Matplotlib is building the font cache; this may take a moment.\n"
    return [clean(output) for output in outputs if output.get("text") != notice]
