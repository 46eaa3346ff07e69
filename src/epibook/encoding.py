"""Turning a file's bytes into text, for every reader in the package."""

import math
import re
import warnings
from pathlib import Path

from charset_normalizer import from_bytes

from epibook.errors import EpibookError, EpibookWarning

WESTERN = "cp1252"
_USUAL = ["utf_8", "utf_16", "utf_32", WESTERN]
# Without a byte-order mark, UTF-16 and UTF-32 have a zero as their first or second byte.
_WIDE = {0: ["utf_16_be", "utf_32_be", "utf_32"], 1: ["utf_16_le", "utf_32_le"]}


def encoding_of(content: bytes) -> str | None:
    """The Unicode encoding that fits the bytes, or else `WESTERN`, or None if that does not.

    Most other code pages pass for `WESTERN`, so a caller must not trust its accented letters.
    """
    # The library ranks encodings by how much a sample looks like prose, which formulas and tables
    # do not. With no threshold and a tiny sample, whatever is valid UTF-8 is taken as UTF-8.
    wide = _WIDE.get(content[:2].find(0))
    match = from_bytes(
        content,
        cp_isolation=wide or _USUAL,
        threshold=math.inf,
        steps=1,
        chunk_size=8 if wide else 1,
    ).best()
    return match.encoding if match else None


def decode_leniently(content: bytes) -> str:
    """The text, with a replacement character for each byte that cannot be read."""
    return content.decode(encoding_of(content) or "utf_8", "replace").lstrip("\ufeff")


def decode_source(content: bytes, path: Path) -> str:
    """The text of a hand-written file, such as a model or a chapter, with line feeds."""
    if not (encoding := encoding_of(content)):
        raise EpibookError("It is not UTF-8, UTF-16 or Windows Western text. Save it as UTF-8.")
    text = re.sub(r"\r\n?", "\n", content.decode(encoding).lstrip("\ufeff"))
    if encoding == WESTERN:
        without_comments = text if path.suffix == ".md" else re.sub(r"(?m)(^|\s)#.*", " ", text)
        if word := next((word for word in without_comments.split() if not word.isascii()), None):
            warnings.warn(
                f"{path.name} was read as Windows Western text, in which it has {word[:40]}. "
                "If you wrote something else, save it as UTF-8.",
                EpibookWarning,
                stacklevel=2,
            )
    return text
