"""The result of `solve`."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from epibook.errors import EpibookError
from epibook.model.declaration import Model
from epibook.model.derivatives import Derivative
from epibook.model.expressions import parse
from epibook.model.source import numerical
from epibook.model.structure import Structure

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, kw_only=True)
class Run:
    """A solution. `run["I"]` is a compartment over time, and `run["I + R"]` any expression."""

    t: np.ndarray
    """The times, from 0."""
    y: np.ndarray
    """The states, as (times, compartments). Row 0 is the initial state."""
    model: Model
    """The model, with the values that this run used."""
    derivative: Derivative | None
    """The fractional derivative, or None for the classical one."""
    method: str
    """The scheme's name."""
    h: float
    """The step that was used, which divides t_end."""
    after_jump: np.ndarray | None = None
    """The state just after t = 0, where `adaptive` or `trapezoid` solved for a jump."""
    problem: str | None = None
    """Why the run stopped early, or what the warning about it said. None if all is well."""

    @property
    def parameters(self) -> Mapping[str, float]:
        """The parameters' values in this run."""
        return self.model.parameters

    def __getitem__(self, expression: str) -> np.ndarray:
        if not isinstance(expression, str):
            raise EpibookError(f"Index a run by name, as in run['I'], or use run.y[{expression}].")
        if expression in self.model.compartments:
            return self.y[:, self.model.compartments.index(expression)]
        evaluate = observable(self.model.structure, expression)
        return np.asarray(evaluate(self.t, self.y.T, list(self.parameters.values()))[0])

    def to_frame(self) -> pd.DataFrame:
        """The run as a table, indexed by `t`, with a column for each compartment."""
        import pandas as pd

        index = pd.Index(self.t, name="t")
        return pd.DataFrame(self.y, index=index, columns=list(self.model.compartments), copy=True)

    def plot(self, columns: Sequence[str] | None = None, ax: Axes | None = None) -> Axes:
        """Draw these compartments or expressions, by default every compartment, against time."""
        from epibook.plotting.run import plot_run

        names = [columns] if isinstance(columns, str) else columns or self.model.compartments
        return plot_run(self.t, {name: self[name] for name in names}, self.model.name, ax)

    def __repr__(self) -> str:
        return (
            f"Run({', '.join(self.model.compartments)}; t = 0 to {self.t[-1]:g}, h={self.h:g}, "
            f"derivative={self.derivative}, method={self.method!r})"
        )


@lru_cache(maxsize=256)
def observable(structure: Structure, text: str) -> Callable[..., np.ndarray]:
    names = [symbol.name for symbol in (*structure.states, *structure.parameters)]
    return numerical(structure, [parse(text, names)])
