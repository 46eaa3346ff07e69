"""What `sensitivity` returns."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

MEASURES = ("prcc", "first_order", "total_order")


@dataclass(frozen=True, eq=False, kw_only=True)
class Sensitivity:
    """How an outcome varies with its inputs, as `sensitivity` returns it.

    `to_frame` gives the indices as a table, and `plot` draws them.
    """

    inputs: dict[str, np.ndarray]
    """Each input's values in the independent draws. There are twice as many draws as `samples`."""
    outcomes: np.ndarray
    """The outcome at each draw, or NaN where it failed. Use it to see how uncertain that is."""
    runs: int
    """How many times the outcome was evaluated."""
    failed: int
    """How many of those gave no number. It is 0 unless `strict` was False."""
    level: float
    """The confidence level of the intervals."""
    seed: int
    """The seed that gives this result again."""
    notes: tuple[str, ...]
    """The text of each warning that came with the result."""
    _estimates: np.ndarray = field(repr=False)
    _monotone: np.ndarray = field(repr=False)

    def to_frame(self) -> pd.DataFrame:
        """Return the indices as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each input, with these columns:

            - `prcc`: the partial rank correlation, from −1 to 1. It is positive if the outcome
              rises with the input.
            - `first_order`: the fraction of the outcome's variance that this input causes alone.
            - `total_order`: the same, with its interactions with other inputs included.
            - `monotone`: false if the outcome both rises and falls with the input. Then `prcc`
              understates the effect.

            Each index has its interval beside it, as in `prcc_low` and `prcc_high`.

        Examples
        --------
        >>> from epibook.examples.models import SIR
        >>> inputs = {"beta": (0.2, 0.5), "gamma": (0.1, 0.2)}
        >>> result = eb.sensitivity(SIR, inputs, "beta/gamma", seed=1)
        >>> result.to_frame()[["prcc", "total_order", "monotone"]].round(1)
               prcc  total_order  monotone
        input
        beta    1.0          0.6      True
        gamma  -1.0          0.4      True
        """
        import pandas as pd

        columns = {
            measure + part: values
            for measure, three in zip(MEASURES, self._estimates, strict=True)
            for part, values in zip(("", "_low", "_high"), three, strict=True)
        }
        index = pd.Index(list(self.inputs), name="input")
        return pd.DataFrame(columns | {"monotone": self._monotone}, index=index)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw each input's three indices with their intervals, the most important input first.

        Parameters
        ----------
        ax
            The Matplotlib axes to draw on. By default, a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Examples
        --------
        >>> from epibook.examples.models import SIR
        >>> inputs = {"gamma": (0.1, 0.2), "beta": (0.2, 0.5)}
        >>> ax = eb.sensitivity(SIR, inputs, "beta/gamma", seed=1).plot()
        >>> [label.get_text() for label in ax.get_yticklabels()]
        ['beta', 'gamma']
        """
        from epibook.plotting.sensitivity import plot_sensitivity

        title = f"{self.failed:,} of {self.runs:,} runs failed" if self.failed else ""
        return plot_sensitivity(self.to_frame(), self.level, title, ax)

    def __repr__(self) -> str:
        table = self.to_frame()[list(MEASURES)].to_string(float_format="{:.3f}".format)
        head = f"Sensitivity({self.runs:,} runs, {self.failed:,} failed; seed={self.seed})"
        return "\n".join([head, table, *self.notes])
