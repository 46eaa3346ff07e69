"""What `ensemble` returns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from epibook.errors import EpibookError
from epibook.model.declaration import Model
from epibook.solvers.run import observable

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, kw_only=True)
class Ensemble:
    """Random runs. `runs["I"]`, or `runs["I + R"]`, is an array of (runs, times)."""

    t: np.ndarray
    """The times, from 0."""
    y: np.ndarray
    """The numbers of people, as (runs, times, compartments)."""
    model: Model
    """The model, with the values that the runs used."""
    method: str
    """"exact" or "leap"."""
    seed: int
    """The seed that gives these runs again."""
    notes: tuple[str, ...]
    """The text of each warning that came with the runs."""

    def __getitem__(self, expression: str) -> np.ndarray:
        if not isinstance(expression, str):
            raise EpibookError(f"Index the runs by name, as in runs['I'], or use .y[{expression}].")
        if expression in self.model.compartments:
            return self.y[..., self.model.compartments.index(expression)]
        evaluate = observable(self.model.structure, expression)
        times = np.broadcast_to(self.t, self.y.shape[:2])
        values = list(self.model.parameters.values())
        return np.asarray(evaluate(times, np.moveaxis(self.y, -1, 0), values)[0])

    def to_frame(self) -> pd.DataFrame:
        """The runs as one table, indexed by `run` and `t`, with a column for each compartment."""
        import pandas as pd

        index = pd.MultiIndex.from_product(
            [range(len(self.y)), self.t.tolist()], names=["run", "t"]
        )
        people = self.y.reshape(len(index), -1).astype(np.int64)
        return pd.DataFrame(people, index=index, columns=list(self.model.compartments))

    def plot(self, columns: Sequence[str] | None = None, ax: Axes | None = None) -> Axes:
        """Draw the first runs, over the median and the middle 90% of them all."""
        from epibook.plotting.ensemble import plot_ensemble

        names = [columns] if isinstance(columns, str) else columns or self.model.compartments
        return plot_ensemble(self.t, {name: self[name] for name in names}, self.model.name, ax)

    def __repr__(self) -> str:
        return (
            f"Ensemble({len(self.y):,} runs of {', '.join(self.model.compartments)}, from "
            f"{self.y[0, 0].sum():,.0f} people; t = 0 to {self.t[-1]:g}, method={self.method!r}, "
            f"seed={self.seed})"
        )
