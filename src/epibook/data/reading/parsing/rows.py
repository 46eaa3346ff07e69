"""Turning a text file or a workbook into rows of text, however it was saved."""

import csv
import io
import re
import warnings
import zipfile
from codecs import BOM_UTF8
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import BinaryIO, NamedTuple, TextIO

from epibook.data.reading.names import words
from epibook.data.reading.parsing.file_encoding import ENCODING_REMEDY, file_encoding
from epibook.data.reading.request import Request
from epibook.encoding import WESTERN
from epibook.errors import EpibookError, suggest

MAX_MEGABYTES = 500
BLOCK_CHARACTERS = 2**22

_SAVE_AS = "Save the table as CSV or xlsx."
_LONGEST_CELL = 1000  # lines

Cell = tuple[int | str, str]  # its line, and its text


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Worksheet:
    name: str
    cells: list[list[str]]

    def rows(self) -> Iterator[Row]:
        width = max(map(len, self.cells), default=0)
        return (Row(n, row + [""] * (width - len(row))) for n, row in enumerate(self.cells, 1))


@dataclass(frozen=True)
class Text:
    """A text file, as one separator would split it. It is never in memory all at once."""

    source: Path | bytes
    encoding: str
    is_assumed_western: bool  # so its accented letters may be wrong
    separator: str = ","

    @contextmanager
    def opened(self) -> Iterator[TextIO]:
        try:
            with _binary(self.source) as file, io.TextIOWrapper(file, self.encoding) as stream:
                if stream.read(1) != "\ufeff":
                    stream.seek(0)
                yield stream
        except (KeyError, IndexError):  # LookupErrors of the caller's, not the codec's
            raise
        except (LookupError, UnicodeError) as error:
            cause = getattr(error, "reason", error)
            raise EpibookError(
                f"it cannot be read as {self.encoding} ({cause}). "
                f"If it is in another encoding, {ENCODING_REMEDY}"
            ) from None

    def rows(self) -> Iterator[Row]:
        with self.opened() as stream:
            yield from split(stream, self.separator, 1)

    def blocks(self, line: int) -> Iterator[tuple[int, str]]:
        """The text from `line` on, in blocks of whole rows, each with its first line's number."""
        with self.opened() as stream:
            for _ in range(line - 1):
                stream.readline()
            while block := stream.read(BLOCK_CHARACTERS) + stream.readline():
                if '"' in block and block.count('"') % 2:
                    block += _rest_of_cell(stream)
                yield line, block
                line += block.count("\n")


def _rest_of_cell(stream: TextIO) -> str:
    lines = []
    for line in islice(iter(stream.readline, ""), _LONGEST_CELL):
        lines.append(line)
        if line.count('"') % 2:
            break
    return "".join(lines)


def table_views(path: Path, request: Request) -> list[Text] | list[Worksheet]:
    """Each way to see the file as a table: one for each sheet, or for each separator."""
    source = _source(path)
    with _binary(source) as file:
        start = file.read(4)
        file.seek(0)
        if start == b"PK\x03\x04":
            return _worksheets(file)
        encoding = "utf_8" if start.startswith(BOM_UTF8) else request.encoding
        encoding = encoding or file_encoding(file)
    text = Text(source, encoding, encoding == WESTERN and not request.encoding)
    with text.opened() as stream:
        opening = stream.read(4096)
    if not opening.strip() and len(opening) < 4096:
        raise EpibookError("the file is empty. Export or download it again.")
    if "\0" in opening or opening.startswith("%PDF"):
        raise EpibookError(f"this is not a text table or an xlsx workbook. {_SAVE_AS}")
    if re.match(r"\s*<(!doctype|html|head|body|\?xml)", opening, re.IGNORECASE):
        raise EpibookError("this is a web page, not a table. Download the raw CSV file instead.")
    return [replace(text, separator=separator) for separator in ",;\t|"]


def named_sheet(found: list[Text] | list[Worksheet], name: str) -> Worksheet:
    sheets = [sheet for sheet in found if isinstance(sheet, Worksheet)]
    if not sheets:
        raise EpibookError(f"it is not a workbook, so it has no sheet {name!r}. Leave that out.")
    same = [sheet for sheet in sheets if sheet.name == name]
    same = same or [sheet for sheet in sheets if words(sheet.name) == words(name)]
    if len(same) != 1:
        raise EpibookError(f"it has no sheet {name!r}. {suggest(name, (s.name for s in sheets))}")
    return same[0]


def _source(path: Path) -> Path | bytes:
    try:
        _check_size(path.stat().st_size)
        with path.open("rb") as file:
            if path.is_file():
                return path
            content = file.read(MAX_MEGABYTES * 10**6 + 1)  # a pipe can be read only once
    except FileNotFoundError:
        raise EpibookError("there is no such file or folder. Check the path.") from None
    except OSError as error:
        raise EpibookError(f"{error.strerror}. Check the path and its permissions.") from None
    _check_size(len(content))
    return content


def _binary(source: Path | bytes) -> BinaryIO:
    return io.BytesIO(source) if isinstance(source, bytes) else source.open("rb")


def _check_size(size: int) -> None:
    if size > MAX_MEGABYTES * 10**6:
        raise EpibookError(
            f"it holds more than the limit of {MAX_MEGABYTES} MB. "
            "Keep only the countries and columns that you need."
        )


def split(lines: Iterable[str], separator: str, first: int) -> Iterator[Row]:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = first
    try:
        for cells in reader:
            if first + reader.line_num > line + 1 and _swallows_rows(cells, separator):
                raise csv.Error("a quotation mark is not closed")
            yield Row(line, cells)
            line = first + reader.line_num
    except csv.Error as error:
        raise EpibookError(
            f"line {line} is not a row of a table ({error}). Mend that line. {_SAVE_AS}"
        ) from None


def _swallows_rows(cells: list[str], separator: str) -> bool:
    """Whether a quoted cell runs on into lines that look like rows of counts."""
    count = re.compile(rf"[\r\n].*\d{re.escape(separator)}.*\d")
    return any(count.search(cell) for cell in cells)


def _worksheets(file: BinaryIO) -> list[Worksheet]:
    """The sheets in order, with hidden ones last."""
    from openpyxl import load_workbook  # slow to import, and most files are text

    try:
        with zipfile.ZipFile(file) as archive:
            _check_size(sum(member.file_size for member in archive.infolist()))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no counts
            workbook = load_workbook(file, read_only=True, data_only=True)
        sheets = []
        for sheet in sorted(workbook.worksheets, key=lambda each: each.sheet_state != "visible"):
            sheet.reset_dimensions()  # some writers misstate them
            cells = [list(map(_cell_text, row)) for row in sheet.iter_rows(values_only=True)]
            sheets.append(Worksheet(sheet.title, cells))
    except EpibookError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise EpibookError(f"this is not a readable xlsx workbook ({error}). {_SAVE_AS}") from None
    return sheets


def _cell_text(cell: object) -> str:
    if cell is None:
        return ""
    # A number stored as a number has no thousands separator; the exponent keeps it unmistakable.
    return f"{cell:.16e}" if isinstance(cell, float) and not cell.is_integer() else str(cell)
