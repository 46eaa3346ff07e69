"""A delimited text file in which single cells can be replaced, leaving every other byte alone."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from epibook.encoding import decode, detect, legacy_readings
from epibook.errors import EpibookError

_STRAY_BYTE = re.compile("[\udc80-\udcff]")


@dataclass(frozen=True)
class Cell:
    """`text` is without quotation marks, and `span` is where the whole cell stands in the file."""

    text: str
    span: tuple[int, int]
    line: int


class Table:
    def __init__(self, content: bytes) -> None:
        self._encoding = detect(content)
        # The bytes of a legacy code page pass through as they are, whichever page it is.
        self._errors = "surrogateescape" if self._encoding == "utf-8" else "strict"
        decode(content, errors=self._errors)  # for its message, should the file be cut short
        self._text = content.decode(self._encoding, self._errors)
        self.is_legacy = bool(_STRAY_BYTE.search(self._text))

    def rows(self, separator: str) -> Iterator[list[Cell]]:
        """The rows that are not empty."""
        between = re.escape(separator)
        pattern = re.compile(
            rf'(?P<cell> *"(?P<quoted>[^"]*(?:""[^"]*)*)" *|(?! *")[^{between}\r\n]*)'
            rf"(?P<end>{between}|\r\n?|\n|\Z)"
        )
        position, line, row = len(self._text) - len(self._text.lstrip("\ufeff")), 1, []
        while True:
            if not (match := pattern.match(self._text, position)):
                raise EpibookError(f"On line {line}, a quotation mark is not closed.")
            text = match["cell"] if match["quoted"] is None else match["quoted"].replace('""', '"')
            row.append(Cell(self._legible(text).strip(), match.span("cell"), line))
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
        return "".join([*parts, self._text[position:]]).encode(self._encoding, self._errors)

    def _legible(self, text: str) -> str:
        if not _STRAY_BYTE.search(text):
            return text
        return next(legacy_readings(text.encode("utf-8", "surrogateescape")))[1]
