"""A map of a formula, such as that of R0, over two of a model's parameters."""

from collections.abc import Mapping

import numpy as np
import sympy as sp
from contourpy import contour_generator

from epibook.model.declaration import Model
from epibook.model.source import numerical
from epibook.plotting.panel import Curve

_GRID = 101


def contours(
    model: Model,
    formula: sp.Expr,
    ranges: Mapping[str, tuple[float, float]],
    levels: Mapping[str, float],
) -> list[Curve]:
    """A curve for each level that is reached, by its label. The first range is along the x axis."""
    x, y = np.meshgrid(*(np.linspace(low, high, _GRID) for low, high in ranges.values()))
    grids = dict(zip(ranges, (x, y), strict=True))
    values = [grids.get(name, np.full(x.shape, own)) for name, own in model.parameters.items()]
    evaluate = numerical(model.structure, [formula])
    (heights,) = evaluate(np.zeros(x.shape), list(model.initial.values()), values)
    generator, gap = contour_generator(x, y, heights), [[np.nan, np.nan]]
    curves = []
    for label, level in levels.items():
        if lines := generator.lines(level):
            points = np.vstack([np.vstack([np.asarray(line), gap]) for line in lines])[:-1]
            curves.append(Curve(label, points[:, 0], points[:, 1]))
    return curves
