"""Shortcuts from solver runs to curves, panels and numbered figures."""

import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from epibook.errors import EpibookError
from epibook.plotting.bifurcation import branch_curves
from epibook.plotting.ensemble import RUNS_SHOWN, as_one_curve
from epibook.plotting.panel import Curve, Figure, Mark, Panel, Position, Style
from epibook.plotting.thinning import round_step

if TYPE_CHECKING:
    from epibook.analysis.continuation.result import Bifurcation
    from epibook.solvers.run import Run
    from epibook.uncertainty.stochastic.result import Ensemble

_SECONDS_A_DAY = 86_400
_EARLY = 0.05  # of a run: a zigzag that lasts longer is no overshoot, and stays in view
_UNSEEN = 0.002  # of a panel's height


def _times(t: NDArray[np.float64], start: Position | None) -> NDArray[Any]:
    if start is None:
        return t
    seconds = np.round(t * _SECONDS_A_DAY).astype("timedelta64[s]")
    return np.asarray(np.asarray(start, dtype="datetime64[s]") + seconds)


def curves(
    runs: Mapping[str, "Run"],
    quantity: str,
    style: Style = "line",
    *,
    suffix: str = "",
    scale: float = 1,
    start: Position | None = None,
) -> list[Curve]:
    """One curve a run, of a compartment or an expression such as "S+I".

    `suffix` ends each label, and leaves the colour shared with the same key's other curves.
    `scale` multiplies the values. `start` is the date of t = 0, and puts dates on the axis.
    """
    return [
        Curve(f"{key}{suffix}", _times(run.t, start), scale * run[quantity], style, group=key)
        for key, run in runs.items()
    ]


def compartments(
    run: "Run",
    labels: Mapping[str, str] | None = None,
    style: Style = "line",
    **options: Any,
) -> list[Curve]:
    """One curve for each of one run's compartments, or for each {expression: label} given.

    The options are those of `curves`.
    """
    labels = labels or {name: name for name in run.model.compartments}
    return [
        curves({label: run}, quantity, style, **options)[0] for quantity, label in labels.items()
    ]


def _overshoot_ends(runs: Sequence["Run"], quantities: Sequence[str]) -> float | None:
    """A round time by which the runs' early jumps and zigzags are too small to see."""
    horizon = max(run.t[-1] for run in runs)
    early, end = _EARLY * horizon, 0.0
    # A run that stops early has diverged, and never settles.
    whole = [run for run in runs if run.t[-1] >= horizon - early]
    for quantity in quantities:
        later = np.concatenate([run[quantity][run.t >= early] for run in whole])
        least = max(_UNSEEN * np.ptp(later), 1e-12 * np.abs(later).max())
        for run in whole:
            # A zigzag's second differences are four times its amplitude.
            rough = run.t[1:-1][np.abs(np.diff(run[quantity], 2)) > 4 * least]
            if len(rough) and rough[-1] < early:
                end = max(end, rough[-1])
    return float(f"{round_step(end):.1g}") if end else None


def panels(
    runs: Mapping[str, "Run"],
    ylabels: Mapping[str, str],
    *,
    twins: Mapping[str, "Run"] | None = None,
    twin_label: str = "",
    scale: float = 1,
    start: Position | None = None,
    skip_overshoot: bool = False,
    **options: Any,
) -> list[Panel]:
    """One panel for each {expression: y label}, each with a curve for every run.

    `twins` are drawn dashed, in the colour of the run with the same key, and `twin_label` is
    added to their labels. `skip_overshoot` sets `drawn_from` to just after any jump at t = 0, and
    the zigzag that follows it. The other options are those of `curves` and `Panel`.
    """
    every = [*runs.values(), *(twins or {}).values()]
    if skip_overshoot and every and (end := _overshoot_ends(every, list(ylabels))):
        options.setdefault("drawn_from", end if start is None else _times(np.array(end), start)[()])
    options.setdefault("xlabel", "Time (days)" if start is None else "Date")
    suffix = f", {twin_label}" if twin_label else ""
    return [
        Panel(
            curves(runs, quantity, scale=scale, start=start)
            + curves(twins or {}, quantity, "dashed", suffix=suffix, scale=scale, start=start),
            ylabel=ylabel,
            **options,
        )
        for quantity, ylabel in ylabels.items()
    ]


def figures(
    first: int,
    contents: Sequence[Panel | Sequence[Panel]],
    *,
    caption: str | Sequence[str],
    alt: str | Sequence[str],
    note: str = "",
) -> list[Figure]:
    """Figures numbered from `first`, one for each panel, or for each group of panels.

    `caption` and `alt` are one text for all, or a list. In them, "{quantity}" stands for the
    y label of the figure's first panel, without its units.
    """

    def text(given: str | Sequence[str], position: int) -> str:
        if not isinstance(given, str) and len(given) != len(contents):
            raise EpibookError(
                f"There are {len(given)} texts for {len(contents)} figures. "
                "Give one text for all, or one for each."
            )
        content = contents[position]
        ylabel = (content if isinstance(content, Panel) else content[0]).ylabel
        template = given if isinstance(given, str) else given[position]
        return template.replace("{quantity}", re.sub(r"\s+\([^()]*\)$", "", ylabel))

    return [
        Figure(first + i, content, caption=text(caption, i), alt=text(alt, i), note=note)
        for i, content in enumerate(contents)
    ]


def first_runs(runs: "Ensemble", expression: str, label: str, count: int = RUNS_SHOWN) -> Curve:
    """The first random runs as one curve, with a gap after each run."""
    return as_one_curve(label, runs.t, runs[expression][:count])


def bifurcation_panel(
    diagram: "Bifurcation", compartment: str, xlabel: str, ylabel: str, title: str = ""
) -> Panel:
    """A bifurcation diagram of one compartment."""
    lines = branch_curves([(b.stability, b.values, b[compartment]) for b in diagram.branches])
    marks = [Mark(p.kind.capitalize(), p.value, p.state[compartment]) for p in diagram.points]
    return Panel(lines, xlabel, ylabel, title=title, guides=marks)
