"""A delimited text file in which single cells can be replaced, leaving every other byte alone."""

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass

from epibook.errors import EpibookError

_BYTE_ORDER_MARKS = "\ufeff" + codecs.BOM_UTF8.decode("latin_1")


@dataclass(frozen=True)
class Cell:
    """`text` is without quotation marks, and `span` is where the whole cell stands in the file."""

    text: str
    span: tuple[int, int]
    line: int


class DelimitedFile:
    def __init__(self, content: bytes, encoding: str) -> None:
        self._encoding = encoding
        # The file is edited in a codec that gives every byte back. Latin-1 does so for UTF-8 and
        # any code page. UTF-16 and UTF-32 do, once their byte order is named.
        self._codec = encoding if encoding.startswith(("utf_16", "utf_32")) else "latin_1"
        if encoding in ("utf_16", "utf_32"):
            self._codec += "_le" if content.startswith(codecs.BOM_LE) else "_be"
        self._text = content.decode(self._codec)

    def rows(self, separator: str) -> Iterator[list[Cell]]:
        """The rows that are not empty."""
        between = re.escape(separator)
        pattern = re.compile(
            rf'(?P<cell> *"(?P<quoted>[^"]*(?:""[^"]*)*)" *|(?! *")[^{between}\r\n]*)'
            rf"(?P<end>{between}|\r\n?|\n|\Z)"
        )
        position, line, row = len(self._text) - len(self._text.lstrip(_BYTE_ORDER_MARKS)), 1, []
        while True:
            if not (match := pattern.match(self._text, position)):
                raise EpibookError(f"On line {line}, a quotation mark is not closed.")
            text = match["cell"] if match["quoted"] is None else match["quoted"].replace('""', '"')
            row.append(Cell(self._decoded(text).strip(), match.span("cell"), line))
            position, line = match.end(), line + len(re.findall(r"\r\n?|\n", match[0]))
            if match["end"] != separator:
                if any(cell.text for cell in row):
                    yield row
                row = []
            if not match["end"]:
                return

    def replaced(self, changes: dict[Cell, str], separator: str) -> bytes:
        """A cell that had quotation marks keeps them, and one that needs them gets them."""
        parts, position = [], 0
        for cell in sorted(changes, key=lambda cell: cell.span):
            (start, end), text = cell.span, changes[cell]
            is_quoted = separator in text or self._text[start:end].lstrip().startswith('"')
            parts += [self._text[position:start], f'"{text}"' if is_quoted else text]
            position = end
        return "".join([*parts, self._text[position:]]).encode(self._codec)

    def _decoded(self, text: str) -> str:
        if self._codec != "latin_1":
            return text
        return text.encode("latin_1").decode(self._encoding, "replace")
