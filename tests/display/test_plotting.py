"""The plots of runs, bifurcations, ensembles and sensitivities, and the contours of a formula."""

import numpy as np
import pytest
from example_models import SIR, single
from matplotlib.figure import Figure

import epibook as eb
from epibook.display import bifurcation_panel, contours
from epibook.model.expressions import parse


def drawn(result, *given):
    figure = Figure()
    ax = result.plot(*given, ax=figure.subplots())
    figure.draw_without_rendering()
    return ax, {line.get_label(): line for line in ax.lines}


def test_a_run_plots_itself(sir):
    run, axes = eb.solve(sir, 10, 0.1), Figure().subplots()
    assert run.plot(["I", "S+I"], axes) is axes
    assert [line.get_label() for line in axes.lines] == ["I", "S+I"]
    np.testing.assert_array_equal(axes.lines[1].get_ydata(), run["S+I"])


def test_a_diagram_tells_stable_from_unstable():
    diagram = eb.bifurcation(single("p - 1 - (y - 3)^2", 1, p=1), "p", (0.5, 2), slices=1)
    _, lines = drawn(diagram)
    assert lines["Stable"].get_ydata().max() == pytest.approx(4)
    assert lines["Unstable"].get_ydata().min() == pytest.approx(2)
    assert lines["Fold"].get_xydata().tolist() == [pytest.approx([1, 3])]
    panel = bifurcation_panel(diagram, "y", "p", "y")
    assert [curve.style for curve in panel.curves] == ["line", "dashed"]
    with pytest.raises(eb.EpibookError, match="no compartment 'z'"):
        drawn(diagram, "z")


@pytest.mark.slow
def test_random_runs_show_their_median():
    model = eb.Model([eb.Flow("A", "B", "A/10")], {}, {"A": 100, "B": 0})
    runs = eb.ensemble(model, 20, runs=31, seed=1)
    _, lines = drawn(runs)
    assert lines["B"].get_ydata().tolist() == np.median(runs["B"], axis=0).tolist()


def test_the_weightiest_input_is_at_the_top():
    ranges = {"beta": (0, 1), "gamma": (0, 1)}
    result = eb.sensitivity(SIR, ranges, "beta - 3*gamma", samples=64, seed=1)
    ax, _ = drawn(result)
    assert [label.get_text() for label in ax.get_yticklabels()] == ["gamma", "beta"]
    assert ax.patches[0].get_width() == result.to_frame().prcc["gamma"]


def test_a_contour_lies_where_the_formula_has_its_level():
    ranges = {"gamma": (0.1, 0.4), "beta": (0.1, 0.6)}
    (two,) = contours(SIR, parse("beta/gamma"), ranges, {"Two": 2, "Never": 100})
    assert two.y == pytest.approx(2 * two.x, rel=1e-3)
