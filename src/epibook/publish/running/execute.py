"""Running, side by side, the chapters that the cache does not hold."""

import tempfile
import time
import warnings
from collections.abc import Sequence
from concurrent.futures import FIRST_COMPLETED, wait
from pathlib import Path

import joblib
from tqdm import tqdm

from epibook.errors import EpibookError, EpibookWarning
from epibook.jupyter import kernel_threads
from epibook.project.fingerprint import Fingerprint
from epibook.project.pages import Page
from epibook.project.parameters import read_parameters
from epibook.project.sources import Sources
from epibook.publish.running.book_files import BookFiles
from epibook.publish.running.cache import Cache, Entry
from epibook.publish.running.kernel import Kernel


def execute(
    sources: Sources, chapters: Sequence[Page], data: Path | None, cache: Cache
) -> dict[str, Entry]:
    """Each chapter's run, by docname. One failure does not stop the others, whose runs are kept."""
    for page in chapters:
        read_parameters(page)
    entries = {page.docname: entry for page in chapters if (entry := cache.find(page))}
    waiting = [page for page in chapters if page.docname not in entries]
    if entries:
        tqdm.write(f"Unchanged: {', '.join(p.name for p in chapters if p not in waiting)}")
    if waiting:
        fresh, failures = _run_all(_longest_first(sources, waiting), data, cache)
        now = Fingerprint.take(data), BookFiles.take(sources)
        if now != (cache.fingerprint, cache.files):  # edited while the kernels read it
            for entry in fresh.values():
                entry.distrust()
        if failures:
            raise EpibookError("\n\n".join(failures))
        entries |= fresh
    for page in chapters:
        _pass_on_warnings(page, entries[page.docname])
    return entries


def _longest_first(sources: Sources, chapters: Sequence[Page]) -> list[Page]:
    """A long chapter that starts last leaves the other cores idle."""
    named = list((sources.config.get("epibook") or {}).get("run_first") or [])
    return sorted(
        chapters,
        key=lambda page: ([*named, page.name].index(page.name), -len(page.code)),
    )


def _run_all(
    chapters: Sequence[Page], data: Path | None, cache: Cache
) -> tuple[dict[str, Entry], list[str]]:
    def run(page: Page, kernel: Kernel) -> Entry:
        start = time.monotonic()
        draft = cache.draft(page)
        execution = kernel.run(draft.results)
        entry = cache.keep(
            page, draft, execution.outputs, execution.touched, reads_data=execution.reads_data
        )
        tqdm.write(f"Ran {page.name} in {time.monotonic() - start:.1f} s")
        if opened := [name for name in execution.touched if name in cache.files.hashes]:
            more = f" and {len(opened) - 3} more" if len(opened) > 3 else ""
            tqdm.write(f"  Its notebook may publish what it read: {', '.join(opened[:3])}{more}")
        return entry

    entries, failures = {}, []
    cells = sum(len(page.code) for page in chapters)
    # Threads are enough: each only waits for its kernel, which is a process.
    with (
        tempfile.TemporaryDirectory(prefix="epibook-", ignore_cleanup_errors=True) as shared,
        tqdm(total=cells, desc="Running", unit="cell", leave=False, disable=None) as progress,
        kernel_threads(joblib.cpu_count()) as pool,
    ):
        kernels = {
            page: Kernel(page, cache.files, data, Path(shared), progress.update)
            for page in chapters
        }
        try:
            pending = {pool.submit(run, *job): job[0] for job in kernels.items()}
            while pending:
                # Windows does not deliver Ctrl-C during a wait that has no end.
                for future in wait(pending, timeout=0.5, return_when=FIRST_COMPLETED).done:
                    page = pending.pop(future)
                    try:
                        entries[page.docname] = future.result()
                    except EpibookError as error:
                        tqdm.write(f"Failed: {page.name}")
                        failures.append(str(error))
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
            for kernel in kernels.values():
                kernel.stop()
    return entries, failures


def _pass_on_warnings(page: Page, entry: Entry) -> None:
    for position, outputs in enumerate(entry.outputs()):
        for output in outputs:
            if output.get("name") == "stderr":
                message = f"{page.place(position)} wrote to stderr:\n{output['text'].rstrip()}"
                warnings.warn(message, EpibookWarning, stacklevel=2)
