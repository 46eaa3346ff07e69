"""Reading a column of dates, without guessing which of day and month comes first."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, timedelta
from functools import lru_cache

from epibook.data.reading.parsing.rows import Cell
from epibook.errors import EpibookError

_MONTHS = "january february march april may june july august september october november december"
_TIME_OF_DAY = re.compile(r"[t ,]+\d{1,2}:\d\d.*$")
_WEEKDAY = re.compile(r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*")
_SPREADSHEET_EPOCH = date(1899, 12, 30)


def is_date(text: str) -> bool:
    return any(_read(text, order) for order in ("dmy", "mdy"))


def week_end(text: str) -> str:
    """The Sunday of an ISO week such as 2020-13 or 2020-W13. Other text is left as it is."""
    if week := re.fullmatch(r"(\d{4})-W?(\d\d?)", text):
        with suppress(ValueError):
            return date.fromisocalendar(int(week[1]), int(week[2]), 7).isoformat()
    return text


def read_dates(
    cells: Sequence[Cell], dayfirst: bool | None, *, usually_dayfirst: bool | None = None
) -> list[date]:
    """The dates in (line, text) pairs. One order of day and month must suit them all.

    Where both do, it is an error, unless the publisher's usual order is known.
    """
    orders = {None: ("mdy", "dmy"), True: ("dmy",), False: ("mdy",)}[dayfirst]
    attempts = [[_read(text, order) for _, text in cells] for order in orders]
    complete = [[day for day in days if day] for days in attempts if all(days)]
    if not complete:
        line, text = cells[min(attempts, key=lambda days: days.count(None)).index(None)]
        if not is_date(text):
            fault = "is not a date"
        elif dayfirst is None:
            fault = "has day and month in the opposite order to other rows"
        else:
            fault = f"does not have the {'day' if dayfirst else 'month'} first, as you asked"
        raise EpibookError(f"line {line}: {text!r} {fault}. Write dates as 2020-03-31.")
    _refuse_short_leading_years(cells, complete[0])
    if usually_dayfirst is None:
        for (line, text), one, other in zip(cells, complete[0], complete[-1], strict=True):
            if one != other:
                raise EpibookError(
                    f"line {line}: the date {text!r} is ambiguous: it could be {other:%d %B %Y} "
                    f"or {one:%d %B %Y}, and no other row settles it. Give dayfirst=True or "
                    "dayfirst=False (--dayfirst or --monthfirst on the command line)."
                )
    return complete[-1 if usually_dayfirst else 0]


def _refuse_short_leading_years(cells: Sequence[Cell], days: list[date]) -> None:
    """20-04-25 and 20-04-26 are more likely a day apart than a year apart."""
    others = [day for _, text in cells if (day := _read(text, "ymd"))]
    if len(others) == len(days) and 10 * (max(others) - min(others)) < max(days) - min(days):
        line, text = cells[0]
        raise EpibookError(
            f"line {line}: {text!r} seems to start with a two-digit year. "
            "Write dates as 2020-03-31."
        )


@lru_cache(maxsize=16384)  # each of JHU's files has the same thousand dates
def _read(text: str, order: str) -> date | None:
    """The date, if there is one. `order` applies only where the spelling leaves it open."""
    text = _TIME_OF_DAY.sub("", unicodedata.normalize("NFKC", text).casefold().strip())
    if serial := re.fullmatch(r"([2-6]\d{4})(\.\d+)?", text):  # a spreadsheet's days, 1954 to 2091
        return _SPREADSHEET_EPOCH + timedelta(int(serial[1]))
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text)
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b|\bof\b", "", _WEEKDAY.sub("", text))
    parts = re.findall(r"[0-9]+|[a-z]+", text)
    if len(parts) != 3 or max(map(len, parts)) > len("september"):
        return None
    if parts[0].isalpha():
        order = "mdy"
    elif len(parts[0]) == 4:
        order = "ymd"
    elif parts[1].isalpha():
        order = "dmy"
    year, month, day = (parts[order.index(field)] for field in "ymd")
    if len(month) >= 3:
        named = (n for n, name in enumerate(_MONTHS.split(), 1) if name.startswith(month))
        month = str(next(named, 0))
    if len(year) == 2:
        year = ("20" if year < "69" else "19") + year
    try:
        return date(int(year), int(month), int(day)) if 1700 < int(year) < 2200 else None
    except ValueError:
        return None
