"""A lab draws few corners, and its line must still pass by every row."""

import json
import re
from importlib.resources import files

import numpy as np
import pytest
from in_javascript import evaluate

WIDTH = 400
CURVES = files("epibook.display.lab").joinpath("curves.js").read_text(encoding="utf-8")


def drawn(y, floor="-Infinity"):
    """The corners of each stretch of the line, where a value is its own height in pixels."""
    t = np.linspace(0, WIDTH, len(y))
    frame = f"{{across: (t) => t, up: (y) => y, pixel: 1, floor: {floor}}}"
    path = evaluate(f"{CURVES}const result = pathOf({t.tolist()}, {json.dumps(list(y))}, {frame});")
    parts = [re.findall(r"(\S+) ([^L]+)L?", part) for part in path.split("M")[1:]]
    return t, [np.array(part, float) for part in parts]


def test_a_smooth_curve_has_few_corners_and_passes_by_every_row():
    y = 300 * np.exp(-(np.linspace(-3, 6, 10_001) ** 2))
    t, (corners,) = drawn(y)
    assert len(corners) < WIDTH / 2
    assert np.abs(np.interp(t, *corners.T) - y).max() < 0.2


@pytest.mark.parametrize("seed", range(3))
def test_every_spike_of_a_rough_curve_is_drawn(seed):
    random = np.random.default_rng(seed)
    y = random.normal(size=5000).cumsum() + 100 * random.choice(
        [-1, 0, 1], 5000, p=[0.01, 0.98, 0.01]
    )
    t, (corners,) = drawn(y)
    for time, value in zip(t, y, strict=True):
        ends = np.interp([time - 1.1, time + 1.1], *corners.T)
        near = np.append(corners[np.abs(corners[:, 0] - time) <= 1.1, 1], ends)
        assert near.min() - 0.2 <= value <= near.max() + 0.2


@pytest.mark.parametrize("gap", [np.nan, np.inf, 0.0, -1.0])
def test_a_value_with_no_place_on_a_log_axis_breaks_the_line(gap):
    _, stretches = drawn([gap, 1.0, 2.0, 3.0, gap, gap, 5.0, 4.0, gap], floor=0)
    assert [part.tolist() for part in stretches] == [[[50, 1], [150, 3]], [[300, 5], [350, 4]]]
