"""Numbers and dates as a reader wants to see them."""

import datetime
import math
import numbers
from typing import SupportsFloat

import numpy as np
import pandas as pd

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
MISSING = "–"


def superscript(power: int) -> str:
    return str(power).translate(_SUPERSCRIPTS)


def power_of_ten(power: int) -> str:
    """The " × 10⁻⁵" of scientific notation, with non-breaking spaces."""
    return f"\u00a0×\u00a010{superscript(power)}"


def true_minus(digits: str) -> str:
    """The text with a minus sign in place of each hyphen."""
    return digits.replace("-", "−")


def number(value: SupportsFloat, digits: int = 4) -> str:
    """Write a number as tables and glued values show it, for use in a caption or a label.

    The digits before the decimal point are never rounded away. Trailing zeros stay when they are
    significant, and go when the value is exact without them. A value below 10⁻⁴ in size, or
    of 10⁹ or more, is written as in 1.2 × 10⁻⁵.

    Parameters
    ----------
    value
        The number. An integer is always written in full, and NaN is written as a dash.
    digits
        How many significant digits to show.

    Returns
    -------
    str
        The number, with commas between its thousands and a true minus sign.

    Examples
    --------
    >>> from epibook.display import number
    >>> number(2.03017), number(0.5), number(-1368.2, digits=2)
    ('2.030', '0.5', '−1,368')
    """
    if isinstance(value, numbers.Integral):
        return true_minus(f"{int(value):,}")
    x = float(value)
    if math.isnan(x):
        return MISSING
    if math.isinf(x):
        return "∞" if x > 0 else "−∞"
    if x == 0:
        return "0"
    mantissa, exponent = f"{x:.{digits - 1}e}".split("e")
    power = int(exponent)
    if -4 <= power < 9:
        text, scale = f"{x:,.{max(digits - 1 - power, 0)}f}", ""
    else:
        text, scale = mantissa, power_of_ten(power)
    if "." in text and math.isclose(float(f"{mantissa}e{exponent}"), x, rel_tol=1e-14):
        text = text.rstrip("0").rstrip(".")
    return true_minus(text) + scale


def digits_to_distinguish(low: float, high: float) -> int:
    """Enough significant digits, and at least 3, to show that `low` and `high` differ."""
    size, change = max(abs(low), abs(high)), abs(high - low)
    if not 1e-11 * size < change < math.inf:  # any smaller change is rounding error
        return 3
    return max(3, math.ceil(math.log10(size / change)) + 2)


def format_value(value: object, digits: int = 4) -> str:
    """Any value as text: numbers as by `number`, dates as 1 July 2020, lists with commas."""
    if isinstance(value, str):
        return value
    if value is None or value is pd.NA or value is pd.NaT:
        return MISSING
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, np.datetime64):
        return format_value(pd.Timestamp(value))
    if isinstance(value, datetime.date):
        return f"{value.day} {value:%B %Y}"
    if isinstance(value, np.ndarray):
        return format_value(value.tolist(), digits)
    if isinstance(value, list | tuple):
        return ", ".join(format_value(item, digits) for item in value)
    if isinstance(value, complex):
        real, imaginary = number(value.real, digits), number(abs(value.imag), digits)
        return f"{real} {'+' if value.imag > 0 else '−'} {imaginary}i" if value.imag else real
    if isinstance(value, SupportsFloat):
        return number(value, digits)
    return str(value)
