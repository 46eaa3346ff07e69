"""The files in a folder or a zip. A zip is read in place, so nothing in it reaches the disk."""

import os
import re
import unicodedata
import warnings
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from epibook.encoding import decode_leniently
from epibook.errors import EpibookError, EpibookWarning

MAX_MEGABYTES = 100
MAX_ZIP_MEGABYTES = 2000  # unpacked
MAX_ZIP_FILES = 20_000
_MAX_DEPTH = 40
_JUNK = {"__macosx", "__pycache__", "thumbs.db", "desktop.ini", "index.html"}
_NAME_IS_UTF8, _ENCRYPTED = 0x800, 0x1


@dataclass(frozen=True)
class File:
    """`path` starts at the top of the download. `read` raises an EpibookError if it cannot."""

    path: str
    read: Callable[[], bytes] = field(compare=False)

    @classmethod
    def at(cls, path: Path) -> "File":
        return cls(normalise_name(path.name), partial(_read_file, path))

    @property
    def name(self) -> str:
        return self.path.rpartition("/")[2]


@dataclass
class Folder:
    files: list[File] = field(default_factory=list)
    folders: dict[str, "Folder"] = field(default_factory=dict)

    def all_files(self) -> list[File]:
        return [*self.files, *(f for folder in self.folders.values() for f in folder.all_files())]


def normalise_name(name: str) -> str:
    """A file's name in one Unicode form, without any bytes that are not text."""
    return unicodedata.normalize("NFC", name.encode(errors="replace").decode())


@contextmanager
def open_download(path: Path) -> Iterator[Folder]:
    if path.is_dir():
        yield _list_folder(path, "")
        return
    try:
        archive = zipfile.ZipFile(path)
    except (zipfile.BadZipFile, NotImplementedError, UnicodeError):
        raise EpibookError(
            f"{path} is neither a folder nor a whole zip file. Download it again, or give the "
            "folder that holds the students' notebooks."
        ) from None
    with archive:
        yield _list_zip(archive, path)


def _is_junk(name: str) -> bool:
    # ". Sari" is not a hidden file: a student with one name often has "." as the other.
    return bool(re.match(r"\.(?![ ,])|~\$", name)) or name.casefold() in _JUNK


def _list_folder(path: Path, within: str) -> Folder:
    folder = Folder()
    entries = sorted(path.iterdir())
    name_counts = Counter(normalise_name(entry.name) for entry in entries)
    for entry in entries:
        if _is_junk(entry.name) or (within and entry.is_symlink() and entry.is_dir()):
            continue
        name = normalise_name(entry.name)
        if name_counts[name] > 1:  # these names differ only in bytes that are not UTF-8
            name = normalise_name(decode_leniently(os.fsencode(entry.name)))
        file = File(within + name, partial(_read_file, entry))
        if not entry.is_dir():
            folder.files.append(file)
            continue
        try:
            inside = _list_folder(entry, f"{within}{name}/")
        except OSError:
            inside = Folder([file])  # reading fails too, and the row says so
        while name in folder.folders:  # two names that differ only in their encoding
            name += " "
        folder.folders[name] = inside
    return folder


def _list_zip(archive: zipfile.ZipFile, path: Path) -> Folder:
    members = archive.infolist()
    # Oversized files are never unpacked, so they do not count towards the zip's limit.
    size = sum(each.file_size for each in members if each.file_size <= MAX_MEGABYTES * 10**6)
    if len(members) > MAX_ZIP_FILES or size > MAX_ZIP_MEGABYTES * 10**6:
        raise EpibookError(
            f"{path} holds {len(members):,} files of {size / 10**6:,.0f} MB, and the limits are "
            f"{MAX_ZIP_FILES:,} and {MAX_ZIP_MEGABYTES:,} MB. Download the class in parts, or "
            "unpack it yourself if you trust it."
        )
    top = Folder()
    for member in sorted(members, key=lambda member: member.filename):
        name = _member_name(member).replace("\\", "/")
        parts = [part for part in name.split("/") if part not in ("", ".")]
        if ".." in parts or re.match(r"/.|[A-Za-z]:/", name) or len(parts) > _MAX_DEPTH:
            message = f"{name[:200]!r} in {path.name} was left out: no platform writes such a path."
            warnings.warn(message, EpibookWarning, stacklevel=2)
            continue
        folder = top
        for depth, part in enumerate(parts, 1):
            if _is_junk(part):
                break
            if depth < len(parts) or name.endswith("/"):
                folder = folder.folders.setdefault(part, Folder())
            else:
                read = partial(_read_member, archive, member, part)
                folder.files.append(File("/".join(parts), read))
    return top


def _member_name(member: zipfile.ZipInfo) -> str:
    name = member.filename
    if not member.flag_bits & _NAME_IS_UTF8:  # some archivers write UTF-8 without saying so
        with suppress(UnicodeError):
            name = name.encode("cp437").decode()
    return normalise_name(name)


def _check_size(name: str, size: int) -> None:
    if size > MAX_MEGABYTES * 10**6:
        raise EpibookError(f"{name} is over {MAX_MEGABYTES} MB. Clear its outputs.")


def _read_file(path: Path) -> bytes:
    name = normalise_name(path.name)
    try:
        if not path.is_file():
            raise EpibookError(f"{name} is not a file.")
        _check_size(name, path.stat().st_size)
        return path.read_bytes()
    except OSError as error:
        raise EpibookError(f"{name} cannot be opened: {error.strerror}.") from None


def _read_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo, name: str) -> bytes:
    _check_size(name, member.file_size)
    # zipfile can limit the unpacked size only for these two methods.
    is_bounded = member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
    if member.flag_bits & _ENCRYPTED or not is_bounded:
        raise EpibookError(f"{name} is encrypted or unusually packed. Unpack the zip yourself.")
    try:
        with archive.open(member) as stream:
            return stream.read(member.file_size + 1)
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, NotImplementedError, ValueError):
        raise EpibookError(f"{name} is damaged in the zip. Download it again.") from None
