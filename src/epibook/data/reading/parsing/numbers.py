"""Reading counts, whichever marks group their thousands."""

import math
import re
import unicodedata
from collections.abc import Sequence

from epibook.data.reading.names import words
from epibook.data.reading.parsing.rows import Cell
from epibook.data.reading.request import argument
from epibook.errors import EpibookError

_NOT_REPORTED = {"", "na", "nan", "nr", "nd", "null", "none", "missing", "unknown", "nodata"}
_NOT_REPORTED |= {"notreported", "notavailable"}


def _number(decimal: str, group: str) -> re.Pattern[str]:
    plain = rf"(\d+([{decimal}]\d*)?|[{decimal}]\d+)([eE][+-]?\d+)?"
    grouped = rf"[1-9]\d{{0,2}}([{group} '’]\d{{2,3}})*[{group} '’]\d{{3}}"  # also 12,34,567
    return re.compile(rf"[+-]?({plain}|{grouped}([{decimal}]\d*)?)")


_NUMBER = {".": _number(".", ","), ",": _number(",", ".")}


def read_numbers(cells: Sequence[Cell], decimal: str | None, notes: list[str]) -> list[float]:
    """The numbers in (line, text) pairs, with NaN for "not reported"."""
    texts = [unicodedata.normalize("NFKC", text).strip().replace("−", "-") for _, text in cells]
    given = {
        text for text in texts if text[:1].isdigit() or "".join(words(text)) not in _NOT_REPORTED
    }
    mark = decimal or _decimal_mark(given, notes)
    values = {text: _value(text, mark) for text in given}
    for (line, _), text in zip(cells, texts, strict=True):
        if text in given and not math.isfinite(values[text]):
            raise EpibookError(
                f"line {line}: {text!r} is not a count, with {mark!r} as the decimal mark. "
                "Write a plain number, or leave the cell empty if none was reported."
            )
    return [values.get(text, math.nan) for text in texts]


def _value(text: str, decimal: str) -> float:
    if text.replace(decimal, "", 1).isdecimal():  # nearly all are, and the pattern is slow
        return float(text.replace(",", "."))
    if not _NUMBER[decimal].fullmatch(text):
        return math.nan
    return float(re.sub(rf"[^\d{decimal}eE+-]", "", text).replace(",", "."))


def _decimal_mark(texts: set[str], notes: list[str]) -> str:
    marked = [text for text in texts if not text.isdecimal()]
    misfits = {mark: sum(not _NUMBER[mark].fullmatch(text) for text in marked) for mark in ".,"}
    if misfits["."] != misfits[","]:
        return min(misfits, key=misfits.__getitem__)
    # Either mark would do, so any that appears has three digits after it. Counts are whole
    # numbers, so it groups thousands, unless every number is of the form 12.000.
    pointed = sorted(text for text in texts if "." in text)
    if not pointed:
        return "."
    mark, other = ".," if all(text.endswith(".000") for text in texts) else ",."
    notes.append(
        f"{pointed[0]!r} was read as {_value(pointed[0], mark):g}, and others likewise. "
        f"If that is wrong, give {argument('decimal', other)}."
    )
    return mark
