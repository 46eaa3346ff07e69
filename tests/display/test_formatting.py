import datetime

import numpy as np
import pandas as pd
import pytest

from epibook.display.formatting import format_value, number


@pytest.mark.parametrize(
    ("value", "digits", "text"),
    [
        (1368.205, 4, "1,368"),
        (1368.205, 2, "1,368"),
        (2.03017, 4, "2.030"),
        (0.5, 4, "0.5"),
        (0.1 + 0.2, 4, "0.3"),
        (100.0, 4, "100"),
        (-0.06449116, 4, "−0.06449"),
        (1.2e-5, 4, "1.2 × 10⁻⁵"),
        (-9.9996e-6, 3, "−1.00 × 10⁻⁵"),
        (9.9996, 3, "10.0"),
        (5e54, 3, "5 × 10⁵⁴"),
        (np.int64(-108642), 2, "−108,642"),
        (-0.0, 3, "0"),
        (float("nan"), 3, "–"),
        (-float("inf"), 3, "−∞"),
    ],
)
def test_number(value, digits, text):
    assert number(value, digits).replace("\u00a0", " ") == text


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (datetime.date(2020, 7, 1), "1 July 2020"),
        (np.datetime64("2020-07-01"), "1 July 2020"),
        (pd.NaT, "–"),
        (np.True_, "yes"),
        (np.array([0.2, 1.0]), "0.2, 1"),
        (-0.5 - 2j, "−0.5 − 2i"),
        ("1e-3", "1e-3"),
    ],
)
def test_other_values(value, text):
    assert format_value(value) == text
