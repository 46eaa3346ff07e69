"""A DataFrame as an HTML table."""

import numbers
import re
from collections.abc import Mapping

import pandas as pd
import sympy

from epibook.display import markup
from epibook.display.algebra import latex
from epibook.display.formatting import format_value
from epibook.display.table_comparison import Comparison, Flag
from epibook.errors import EpibookError, suggest

DIGITS = 6
_SHORT_TEXT = 28  # characters; a column with longer text gets a minimum width
_NUMERIC_TEXT = re.compile(r"[-−+]?[\d.,]+([eE][-+]?\d+|\s?×\s?10\S+|%)?|–|")


def flattened(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with text for headings, and its index as columns unless it just numbers rows."""
    flat = frame.set_axis([format_value(name) for name in frame.columns], axis="columns")
    if not any(frame.index.names) and pd.api.types.is_integer_dtype(frame.index):
        return flat.reset_index(drop=True)
    names = [format_value(name or "") for name in frame.index.names]
    return flat.reset_index(names=names, allow_duplicates=True)


def for_csv(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with its SymPy as text, which `write_csv` can then guard against a spreadsheet."""
    return frame.map(lambda value: str(value) if _is_formula(value) else value)


def _is_formula(value: object) -> bool:
    return isinstance(value, sympy.Basic | sympy.MatrixBase) and not isinstance(value, sympy.Float)


def _cell(value: object, digits: int) -> str:
    """A value as HTML: SymPy as mathematics, and anything else as text."""
    if _is_formula(value):
        return markup.maths(latex(value))
    return markup.escape(format_value(value, digits))


def _is_numeric(value: object) -> bool:
    return isinstance(value, numbers.Number | None) or bool(_NUMERIC_TEXT.fullmatch(str(value)))


def _with_flag(text: str, flag: Flag | None, column_has_flags: bool) -> tuple[str, str]:
    """A cell's extra attributes and its content.

    If its column has any flag, every cell leaves room for one, so that the numbers line up.
    """
    if not column_has_flags:
        return "", text
    strip = 'style="display:inline-block;width:1.3em;text-align:right"'
    if flag is None:
        return "", f"{text}<span {strip}></span>"
    words = f'role="img" aria-label="{flag.words}" title="{flag.words}"'
    style = f' data-flagged style="{flag.style}"' if flag.style else ""
    return style, f"{text}<span {words} {strip}>{flag.symbol}</span>"


def table_html(
    frame: pd.DataFrame, name: str, digits: int | Mapping[str, int], compared: Comparison
) -> str:
    """A flattened frame as a table, whose first column heads the rows."""
    headings = list(frame.columns)
    if isinstance(digits, int):
        digits = dict.fromkeys(headings, digits)
    for heading in digits:
        if heading not in headings:
            raise EpibookError(f"{name} has no column {heading!r}. {suggest(heading, headings)}")
    head, columns = [], []
    for position, heading in enumerate(headings):
        values = frame.iloc[:, position].tolist()
        kind = "number" if all(map(_is_numeric, values)) else "text"
        if any(isinstance(value, str) and len(value) > _SHORT_TEXT for value in values):
            kind = "prose"
        head.append(f'<th scope="col" class="epibook-{kind}">{markup.escape(heading)}</th>')
        tag, scope = ("td", "") if position else ("th", ' scope="row"')
        flags = [compared.flags.get((row, heading)) for row in range(len(values))]
        shown = (
            _with_flag(_cell(value, digits.get(heading, DIGITS)), flag, any(flags))
            for value, flag in zip(values, flags, strict=True)
        )
        columns.append(
            [f'<{tag}{scope} class="epibook-{kind}"{more}>{text}</{tag}>' for more, text in shown]
        )
    rows = "".join(f"<tr>{''.join(row)}</tr>" for row in zip(*columns, strict=True))
    table = f"<table><thead><tr>{''.join(head)}</tr></thead><tbody>{rows}</tbody></table>"
    key = f'<p class="epibook-aside">{compared.key()}</p>' if compared.flags else ""
    return markup.scrolling(table, name) + key
