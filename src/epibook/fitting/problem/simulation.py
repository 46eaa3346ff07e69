"""Running the model at trial values."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from epibook.errors import EpibookError
from epibook.fitting.problem.observations import ObservedSeries
from epibook.model.declaration import Model
from epibook.model.derivatives import Derivative
from epibook.model.orders import with_values
from epibook.solvers.methods import integrate
from epibook.solvers.run import Run
from epibook.solvers.solve import make_problem, solve

_MIN_STEPS = 400
_RTOL = 1e-8  # tight, because the search takes finite differences between runs
# About how many fixed steps cost as much as one run with error control.
_ADAPTIVE_COST_IN_STEPS = {"rk4": 600, "trapezoid": 2000}


@dataclass(frozen=True)
class Simulation:
    """A model and the solver's settings. With `adaptive`, h only sets the output's spacing."""

    model: Model
    derivative: Derivative | None
    method: str
    h: float

    @property
    def rtol(self) -> float | None:
        return _RTOL if self.method == "adaptive" else None

    def with_step_or_adaptive(self, h: float, until: float) -> "Simulation":
        """A copy with the step h, or with the `adaptive` method if that would be quicker."""
        if until / h > _ADAPTIVE_COST_IN_STEPS.get(self.method, math.inf):
            return replace(self, method="adaptive")
        return replace(self, h=h)

    def at(self, values: Mapping[str, float]) -> "Simulation":
        """A copy with these parameters, initial values and orders."""
        model, derivative = with_values(self.model, self.derivative, values)
        return replace(self, model=model, derivative=derivative)

    def end_after(self, time: float) -> float:
        """`time` rounded up to a whole number of steps, so that the solver keeps h as it is."""
        return self.h * max(1, math.ceil(time / self.h - 1e-9))

    def try_run(self, values: Mapping[str, float], until: float) -> Run | None:
        """The run at these values, or None if the model refuses them or the run fails."""
        try:
            trial = self.at(values)
        except EpibookError:
            return None
        model, derivative = trial.model, trial.derivative
        end = self.end_after(until)
        problem = make_problem(model, end, self.h, derivative, self.method, None, rtol=self.rtol)
        # Not `solve`: it diagnoses a failure with further runs, and a search meets many failures.
        y = integrate(problem).y
        if len(y) <= problem.steps:
            return None
        return Run(
            t=problem.times(), y=y, model=model, derivative=derivative, method=self.method, h=self.h
        )

    def solve(self, until: float) -> Run:
        """The run, with the errors and warnings of `epibook.solve`."""
        end = self.end_after(until)
        return solve(
            self.model, end, self.h, derivative=self.derivative, method=self.method, rtol=self.rtol
        )


def default_step(series: Sequence[ObservedSeries]) -> float:
    """A step that divides the usual spacing of the data, so that little is interpolated."""
    times = np.unique(np.concatenate([[0.0], *([one.start, *one.times] for one in series)]))
    spacing = float(np.median(np.diff(times)))
    end = float(times[-1])
    return max(spacing / math.ceil(spacing * _MIN_STEPS / end), end / 10_000)
