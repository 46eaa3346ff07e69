"""Grouping files by student, in a platform's download or in a folder made by hand."""

import re
import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from epibook.classroom.gradebook.rows import student_id
from epibook.classroom.platforms.download import File, Folder
from epibook.classroom.platforms.owners import (
    BLACKBOARD_FILE,
    CANVAS,
    Owner,
    blackboard_owner,
    platform_owner,
)
from epibook.encoding import decode_leniently
from epibook.errors import EpibookError, EpibookWarning

_UNNAMED = "unnamed"
_COPY = re.compile(r"( ?\(\d\)|-Copy\d+| - Copy| copy)+$")


@dataclass
class Submission:
    """All of one person's files. `uploads` are as in `Owner`, and `late` holds paths."""

    owner: Owner
    files: list[File] = field(default_factory=list)
    uploads: set[str] = field(default_factory=set)
    late: set[str] = field(default_factory=set)


def find_submissions(
    top: Folder, assignments: Sequence[str], *, zip_name: str | None = None
) -> list[Submission]:
    """Each folder in `top` belongs to one student, and each loose file is named after one."""
    if zip_name is not None and not top.files and len(top.folders) == 1:
        ((name, inside),) = top.folders.items()
        is_one_student = (
            not inside.folders and len(inside.files) < 2 and not _platform_owners(inside)
        )
        if not platform_owner(name, is_folder=True) and (name == zip_name or not is_one_student):
            top = inside  # the class's folder, zipped by hand
    found: dict[str, Submission] = {}
    for owner, files in _files_by_owner(top, assignments):
        # Moodle's number may be a group's or a student's, so the name has to agree as well.
        identity = owner.key if owner.has_stable_id else f"{owner.key} {student_id(owner.name)}"
        submission = found.setdefault(identity, Submission(owner))
        submission.files += files
        submission.uploads |= {owner.upload} - {""}
        submission.late |= {file.path for file in files if owner.is_late}
    if guessed := [each.owner for each in found.values() if each.owner.is_username_guessed]:
        _warn(
            f"Blackboard's .txt receipts are missing, so in {len(guessed)} name(s) the title may "
            f"run into the username: {guessed[0].upload!r} was taken for {guessed[0].name!r}. "
            "Grade the zip as it was downloaded to be sure."
        )
    notebooks = sum(file.name.endswith(".ipynb") for file in top.files)
    owners = [each.owner for each in found.values()]
    if len(owners) == 1 and owners[0].platform == CANVAS and notebooks > 2:
        _warn(
            f"All {notebooks} notebooks were taken for one student's: {owners[0].name!r}, with "
            f"the Canvas id {owners[0].number}. If they are not, give each person a folder."
        )
    return list(found.values())


def _warn(message: str) -> None:
    warnings.warn(message, EpibookWarning, stacklevel=3)


def _platform_owners(folder: Folder) -> dict[str, Owner]:
    """The owners of notebooks that a platform has named, leaving out doubtful Canvas names."""
    owners = [platform_owner(file.name) for file in folder.files if file.name.endswith(".ipynb")]
    owners += [platform_owner(name, is_folder=True) for name in folder.folders]
    return {o.key: o for o in owners if o and (o.platform != CANVAS or o.has_stable_id)}


def _files_by_owner(top: Folder, assignments: Sequence[str]) -> Iterator[tuple[Owner, list[File]]]:
    for name, folder in top.folders.items():
        owner = platform_owner(name, is_folder=True)
        people = [] if owner else list(_platform_owners(folder).values())
        if len(people) > 1:  # a whole download, not one student's folder
            yield from _files_by_owner(folder, assignments)
            continue
        words = re.findall(r"[^\W_]+", name.casefold())
        if people and not any(word in people[0].name.casefold() for word in words):
            _warn(
                f"The folder {name!r} was taken for a student of that name, but its work seems to "
                f"be named by a platform for {people[0].name!r}. If it is a download, move it "
                "out, grade it on its own, and remove its row from the gradebook."
            )
        yield owner or Owner(name.strip() or _UNNAMED), folder.all_files()
    receipts = {file.name: found for file in top.files if (found := _receipt(file))}
    listed = {name: owner for owner, names in receipts.values() for name in names}
    titles = {o.upload.removesuffix(f"_{o.name}") for o, _ in receipts.values()}
    owners = []
    for file in top.files:
        match = BLACKBOARD_FILE.fullmatch(file.name)
        receipt = receipts.get(f"{file.name[: match.end('time')]}.txt") if match else None
        owner = receipt[0] if receipt else platform_owner(file.name, [*titles, *assignments])
        owners.append(owner or listed.get(file.name))
    false_ids = _false_canvas_ids(list(zip(top.files, owners, strict=True)))
    for file, owner in zip(top.files, owners, strict=True):
        if not owner or (owner.key, owner.upload) in false_ids:
            owner = _named_by_hand(file.name, assignments)
        yield owner, [] if file.name in receipts else [file]


def _false_canvas_ids(files: list[tuple[File, Owner | None]]) -> set[tuple[str, str]]:
    """The (key, upload) pairs that only look like Canvas's, such as a course code and a year."""
    canvas = [(file, o) for file, o in files if o and o.platform == CANVAS and o.upload]
    names, stems = defaultdict(set), defaultdict(set)
    for file, owner in canvas:
        if owner.has_stable_id:
            names[owner.key, owner.upload].add(owner.name)
        if file.name.endswith(".ipynb") and not owner.is_late:
            stems[owner, owner.upload].add(file.name.removesuffix(".ipynb"))
    # Canvas numbers each upload once, though the instructor may keep a copy with a longer name.
    false = {pair for pair, name_counts in names.items() if len(name_counts) > 1}
    false |= {
        (owner.key, upload)
        for (owner, upload), found in stems.items()
        if not all(stem.startswith(min(found)) for stem in found)
    }
    # A whole class with one name and one small number: week_2_STUDENT.
    if len(stems) > 1 and len({owner for owner, _ in stems}) == 1:
        false |= {(owner.key, upload) for owner, upload in stems if not owner.has_stable_id}
    return false


def _receipt(file: File) -> tuple[Owner, list[str]] | None:
    """The owner and file names in a Blackboard receipt, or None if this file is not one."""
    match = BLACKBOARD_FILE.fullmatch(file.name)
    if match and file.name[match.end("time") :] == ".txt":
        with suppress(EpibookError):
            text = decode_leniently(file.read()).strip()
            username = re.search(r"\(([^()]+)\)\s*$", text.partition("\n")[0])
            if username and match["upload"].endswith(f"_{username[1]}"):
                names = re.findall(r"^\t[^:\n]+: (.+?)\s*$", text, re.MULTILINE)
                # Each file is listed by its original name, and then by Blackboard's.
                return blackboard_owner(match, username[1]), names[1::2]
    return None


def _named_by_hand(name: str, assignments: Sequence[str]) -> Owner:
    stem = re.sub(r"(\.ipynb)?\.\w{1,5}$", "", name.strip()) or _UNNAMED
    titles = "|".join(re.escape(title).replace("_", "[ _-]") for title in assignments)
    rest = re.sub(rf"[ _-]*(?:{titles})[ _.-]*", " ", _COPY.sub("", stem), flags=re.I)
    return Owner(rest.strip() or (_UNNAMED if stem in assignments else stem))
