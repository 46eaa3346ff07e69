"""What a chapter shows: figures, tables, equations, flow charts, numbers in its text, and labs.

A chapter makes one `Page` and calls its methods. The manual's page "Writing a chapter" is the
tutorial.
"""

from epibook.display.figure.contour_map import contours
from epibook.display.figure.from_runs import (
    bifurcation_panel,
    compartments,
    curves,
    figures,
    first_runs,
    panels,
)
from epibook.display.formatting import number
from epibook.display.page import Page
from epibook.plotting.panel import Curve, Figure, Mark, Panel, Rule, Span

__all__ = [
    "Curve",
    "Figure",
    "Mark",
    "Page",
    "Panel",
    "Rule",
    "Span",
    "bifurcation_panel",
    "compartments",
    "contours",
    "curves",
    "figures",
    "first_runs",
    "number",
    "panels",
]
