"""The output folder: one writer at a time, and no file touched that epibook did not write."""

import json
import shutil
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePath

from epibook.errors import EpibookError
from epibook.hashing import file_hash
from epibook.locking import STATE_FOLDER, locked

_FORMAT = 1


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Ignore Ctrl-C and SIGTERM during a short step that must not be left half done."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    stops = (signal.SIGINT, signal.SIGTERM)
    handlers = {stop: signal.signal(stop, signal.SIG_IGN) for stop in stops}
    try:
        yield
    finally:
        for stop, handler in handlers.items():
            signal.signal(stop, handler)


class OutputFolder:
    """A folder of output, with a manifest of the files that epibook put there.

    `kind` is the command that fills it: "build" or "run".
    """

    def __init__(self, folder: Path, kind: str) -> None:
        self.folder = folder
        self.index = folder / "html" / "index.html"
        self.cache = folder / STATE_FOLDER / "cache"
        self.work = folder / STATE_FOLDER / "work"
        self._kind = kind
        self._manifest = folder / STATE_FOLDER / "manifest.json"
        self._key = ""
        self._files: dict[str, str] = {}
        # `jupyter-book build` and notebooks also write the book's files to _build, unlisted.
        self._may_overwrite = folder.name == "_build"

    @contextmanager
    def opened(self) -> Iterator[None]:
        """Lock the folder, read its manifest, and provide an empty `work` folder."""
        if self.folder.exists() and not self.folder.is_dir():
            raise EpibookError(f"{self.folder} is a file. Give --out a folder.")
        site = self.folder / "html"
        if not (self.folder / STATE_FOLDER).is_dir() and any(site.glob("*")):
            raise self._in_the_way(site)
        with locked(self.folder):
            self._read_manifest()
            shutil.rmtree(self.work, ignore_errors=True)
            self.work.mkdir()
            try:
                yield
            finally:
                shutil.rmtree(self.work, ignore_errors=True)

    def is_current(self, key: str) -> bool:
        """Whether the inputs with this key made the output, and no file has changed since."""
        return key == self._key and all(self._has_file(*file) for file in self._files.items())

    def publish(self, new: Path, key: str) -> None:
        """Move in the files under `new`, and remove those that only the last output had."""
        paths = (path for path in new.rglob("*") if path.is_file())
        files = {path.relative_to(new).as_posix(): file_hash(path) for path in paths}
        changed = [name for name, digest in files.items() if not self._has_file(name, digest)]
        for name in changed:
            self._check_replaceable(name)
        with _uninterrupted():
            # List the old files and the new, so that a build after a crash may replace either.
            self._write_manifest("", self._files | files)
            for name in changed:
                (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.move(new / name, self.folder / name)
            for name in self._files.keys() - files.keys():
                self._remove(name)
            self._write_manifest(key, files)

    def _has_file(self, name: str, digest: str) -> bool:
        return (self.folder / name).is_file() and file_hash(self.folder / name) == digest

    def _check_replaceable(self, name: str) -> None:
        path = self.folder / name
        if path.is_dir() or (path.exists() and not self._may_overwrite and name not in self._files):
            raise self._in_the_way(path)
        for parent in path.parents:
            if parent.is_file():
                raise self._in_the_way(parent)

    def _in_the_way(self, path: Path) -> EpibookError:
        return EpibookError(
            f"{path} is in the way, and epibook did not make it. "
            "Move it, or choose another folder with --out."
        )

    def _remove(self, name: str) -> None:
        with suppress(OSError):  # rmdir fails at the first folder that is not empty
            (self.folder / name).unlink()
            for parent in PurePath(name).parents[:-1]:
                (self.folder / parent).rmdir()

    def _read_manifest(self) -> None:
        try:
            manifest = json.loads(self._manifest.read_bytes())
            if manifest["format"] > _FORMAT:
                raise EpibookError(
                    f"A newer epibook wrote {self.folder}. Upgrade, or choose another with --out."
                )
            kind, key, files = manifest["kind"], manifest["key"], dict(manifest["files"])
        except (OSError, ValueError, KeyError, TypeError):
            return  # without a manifest, no file is known to be ours
        if kind != self._kind:
            raise EpibookError(
                f"{self.folder} holds the output of `epibook {kind}`, which this would replace. "
                "Choose another folder with --out."
            )
        self._key = key
        self._files = {
            name: digest
            for name, digest in files.items()
            if not PurePath(name).anchor and ".." not in PurePath(name).parts
        }

    def _write_manifest(self, key: str, files: dict[str, str]) -> None:
        manifest = {"format": _FORMAT, "kind": self._kind, "key": key, "files": files}
        draft = self.work / "manifest.json"
        draft.write_text(json.dumps(manifest, indent=1), encoding="utf-8")
        draft.replace(self._manifest)
