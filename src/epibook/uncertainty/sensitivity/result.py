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
    """How an outcome varies with its inputs. `to_frame()` has the indices."""

    inputs: dict[str, np.ndarray]
    """Each input's values in the independent draws, of which there are twice `samples`."""
    outcomes: np.ndarray
    """The outcome at each of those draws, or NaN where it failed. Its spread is the outcome's."""
    runs: int
    """How many times the outcome was sought."""
    failed: int
    """How many of those gave no number."""
    level: float
    """The intervals' level."""
    seed: int
    """The seed that gives this result again."""
    notes: tuple[str, ...]
    """The text of each warning that came with the result."""
    _estimates: np.ndarray = field(repr=False)
    _monotone: np.ndarray = field(repr=False)

    def to_frame(self) -> pd.DataFrame:
        """A row for each input: `prcc`, `first_order` and `total_order`, and `monotone`.

        Each index has its interval beside it, as in `prcc_low` and `prcc_high`. Where `monotone`
        is false, the outcome both rises and falls with the input, and `prcc` understates it.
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
        """Draw each input's three indices, with their intervals, the weightiest input first."""
        from epibook.plotting.sensitivity import plot_sensitivity

        title = f"{self.failed:,} of {self.runs:,} runs failed" if self.failed else ""
        return plot_sensitivity(self.to_frame(), self.level, title, ax)

    def __repr__(self) -> str:
        table = self.to_frame()[list(MEASURES)].to_string(float_format="{:.3f}".format)
        head = f"Sensitivity({self.runs:,} runs, {self.failed:,} failed; seed={self.seed})"
        return "\n".join([head, table, *self.notes])
