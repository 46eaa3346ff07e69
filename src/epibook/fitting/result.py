"""The result of `fit`."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from epibook.errors import EpibookError, EpibookWarning
from epibook.fitting.estimation.goodness import Goodness
from epibook.fitting.inference.curves import Curves
from epibook.fitting.inference.reproduction import marks_infections
from epibook.fitting.problem.timeline import Timeline, as_index
from epibook.fitting.summary import summary
from epibook.model.declaration import Model
from epibook.model.derivatives import Derivative

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Fit:
    """A fitted model. Printing it gives a summary."""

    estimates: dict[str, float]
    """The best value of everything that was varied."""
    intervals: dict[str, tuple[float, float]]
    """Each estimate's confidence interval, which assumes that the model is right."""
    level: float | None
    """The intervals' confidence level, or None if none were asked for."""
    warnings: tuple[str, ...]
    """The reasons to distrust this fit, which were also given as warnings."""
    model: Model
    """The model with the estimates in place, ready for `solve`."""
    derivative: Derivative | None
    """The derivative, with the estimated order if that was varied."""
    _curves: Curves
    _goodness: list[Goodness]
    _timeline: Timeline
    _index: pd.Index[Any]

    @property
    def goodness(self) -> pd.DataFrame:
        """A row for each series.

        `explained` is the share of a level line's loss that the curve removes, `miss` the mean
        distance from the data as a share of its mean, and `poor` the verdict.
        """
        rows = [(one.explained, one.miss, one.is_poor) for one in self._goodness]
        names = pd.Index([series.name for series in self._curves.search.series], name="series")
        return pd.DataFrame(rows, names, ["explained", "miss", "poor"])

    def reproduction_numbers(self) -> pd.DataFrame:
        """A row for each period between changes, with its `start` and `end`.

        `r0` is R0 at the period's values, or NaN if the model has none, and `low` and `high` are
        its approximate interval. `effective_start` and `effective_end` allow for the loss of
        susceptibles.
        """
        if not marks_infections(self.model):
            raise EpibookError(
                "A reproduction number needs to know which flows are new infections. Declare the "
                "model by its flows, and mark those with infection=True."
            )
        if note := self._curves.basic_note():
            warnings.warn(note, EpibookWarning, stacklevel=2)
        return self._curves.by_period(self._timeline)

    def predict(self, when: Any = None) -> pd.DataFrame:
        """The model's value of each observed column at these dates or times; by default the data's.

        A total that was fitted by its increments starts from its first reported value. A new count
        covers as long a time as the data's do, and is NaN if that begins before the model does.
        """
        index = self._index if when is None else as_index(when)
        times, search = self._timeline.times(index), self._curves.search
        run = search.simulation.at(self.estimates).solve(times.max(initial=search.end))
        columns = {one.name: one.column(times, run.t, run[one.expression]) for one in search.series}
        return pd.DataFrame(columns, index)

    def plot(self, figure: Figure | None = None) -> Figure:
        """Draw each series with its curve, bands and residuals, and the reproduction number."""
        from epibook.plotting.fit import plot_fit

        return plot_fit(self, figure)

    def to_frame(self) -> pd.DataFrame:
        """A row for each estimate, with the `low` and `high` ends of its interval."""
        table = pd.DataFrame({"estimate": self.estimates})
        if self.intervals:
            table[["low", "high"]] = list(self.intervals.values())
        return table.rename_axis("name")

    def __repr__(self) -> str:
        return summary(self)
