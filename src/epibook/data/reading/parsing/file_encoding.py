"""Choosing the encoding of a case file, without reading all of it into memory."""

from typing import BinaryIO

from epibook.data.reading.request import argument
from epibook.encoding import encoding_of
from epibook.errors import EpibookError

_BLOCK = 2**16  # bytes
ENCODING_REMEDY = f"give its encoding, as in {argument('encoding', 'cp1251')}, or save it as UTF-8."
WESTERN_HINT = f"The file was read as Windows Western text. If it is not, {ENCODING_REMEDY}"


def file_encoding(file: BinaryIO) -> str:
    """The encoding of a file of any size, judged by its start and its first non-ASCII block."""
    sample = file.read(_BLOCK)
    if sample.isascii():
        blocks = iter(lambda: file.read(_BLOCK), b"")
        sample += next((block for block in blocks if not block.isascii()), b"")
    # End after two ASCII bytes, so that no character of UTF-8 or UTF-16 is cut in two.
    for _ in range(_BLOCK):
        sample += (pair := file.read(2))
        if pair.isascii():
            break
    if encoding := encoding_of(sample):
        return encoding
    raise EpibookError(
        "this is not a text table in UTF-8, UTF-16 or Windows Western, or an xlsx workbook. "
        f"If it is a text table, {ENCODING_REMEDY}"
    )
