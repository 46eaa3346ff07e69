"""What `bifurcation` returns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from epibook.analysis.compartments import infected_compartments
from epibook.errors import EpibookError, suggest
from epibook.model.declaration import Model
from epibook.model.derivatives import Derivative

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, kw_only=True)
class BifurcationPoint:
    """A bifurcation point."""

    kind: str
    """"transcritical", "fold" or "hopf", or "pitchfork" where the model has a symmetry."""
    value: float
    """The parameter's value."""
    state: dict[str, float]
    """Each compartment's value."""
    direction: str | None = None
    """Where a branch starts from an empty compartment: "backward" if it sets off to the side on
    which a few cases die out, and else "forward"."""

    def __repr__(self) -> str:
        kind = f"{self.direction} {self.kind}" if self.direction else self.kind
        return f"Point({kind} at {self.value:.7g})"


@dataclass(frozen=True, eq=False, kw_only=True)
class Branch:
    """The equilibria between two points, or ends. `branch["I"]` is one compartment along it."""

    values: np.ndarray
    """The parameter's values, rising."""
    states: dict[str, np.ndarray]
    """Each compartment at those values."""
    stability: str
    """"stable", "unstable" or "marginal", as for an `Equilibrium`."""
    disease_free: bool | None
    """Whether the infected compartments are empty. None if no flow is marked as an infection."""

    def __getitem__(self, compartment: str) -> np.ndarray:
        if compartment not in self.states:
            hint = suggest(compartment, self.states)
            raise EpibookError(
                f"There is no compartment {compartment!r} on a branch, which leaves out running "
                f"totals. {hint}"
            )
        return self.states[compartment]

    def __repr__(self) -> str:
        kind = ", disease-free" if self.disease_free else ""
        return f"Branch({self.values[0]:.6g} to {self.values[-1]:.6g}; {self.stability}{kind})"


@dataclass(frozen=True, eq=False, kw_only=True)
class Bifurcation:
    """A bifurcation diagram."""

    model: Model
    """The model, with the values of the other parameters."""
    derivative: Derivative | None
    """The derivative whose test of stability was used."""
    parameter: str
    """The name of the parameter that varies."""
    span: tuple[float, float]
    """Its range."""
    compartments: tuple[str, ...]
    """The compartments on the branches: all but the running totals."""
    branches: list[Branch]
    """Each has one stability. Disease-free ones come first."""
    points: list[BifurcationPoint]
    """In order of value."""
    notes: tuple[str, ...]
    """The text of each warning that came with the diagram."""

    def to_frame(self) -> pd.DataFrame:
        """A row for each equilibrium, with its `branch`, the parameter, state and `stability`."""
        import pandas as pd

        rows = [
            [number, *values, branch.stability]
            for number, branch in enumerate(self.branches)
            for values in zip(branch.values, *branch.states.values(), strict=True)
        ]
        return pd.DataFrame(
            rows, columns=["branch", self.parameter, *self.compartments, "stability"]
        )

    def plot(self, compartment: str | None = None, ax: Axes | None = None) -> Axes:
        """Draw one compartment against the parameter: by default `I`, or the last infected."""
        from epibook.plotting.bifurcation import plot_bifurcation

        infected = [x.name for x in infected_compartments(self.model.structure)]
        usual = [x for x in ("I", *infected[::-1], *self.compartments) if x in self.compartments]
        name = compartment or usual[0]
        return plot_bifurcation(
            [(branch.stability, branch.values, branch[name]) for branch in self.branches],
            [(point.kind, point.value, point.state[name]) for point in self.points],
            self.span,
            ax,
            xlabel=self.parameter,
            ylabel=f"{name} at equilibrium",
            title=self.model.name,
        )

    def __repr__(self) -> str:
        low, high = self.span
        return (
            f"Bifurcation({self.parameter} from {low:g} to {high:g}; "
            f"branches={len(self.branches)}, points={self.points})"
        )
