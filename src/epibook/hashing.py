"""Hashes of files and of values, for caches and manifests."""

import hashlib
import json
from pathlib import Path


def file_hash(path: Path) -> str:
    """The SHA-256 of a file, in hexadecimal."""
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def short_hash(*parts: object) -> str:
    """A short hash of values that JSON can hold.

    Students' notebooks store these hashes, so the way they are computed must not change.
    """
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:24]
