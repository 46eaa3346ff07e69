"""Measuring the schemes: their errors against exact solutions, their work and their stability."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import mpmath
import numpy as np

from epibook.analysis.equilibria.steady_states import equilibria
from epibook.model.declaration import Model
from epibook.model.derivatives import Derivative, integral_form
from epibook.solvers.diagnostics.divergence import sound_rows
from epibook.solvers.methods import integrate
from epibook.solvers.problem import Problem
from epibook.solvers.solve import pose

DECAY = Model.from_equations({"y": "-y"}, initial={"y": 1}, name="Decay")
_ROUNDING = 1e-12


class Convergence(NamedTuple):
    """For each run: its step, its error at the end, and its evaluations of f and its Jacobian."""

    h: np.ndarray
    error: np.ndarray
    evaluations: np.ndarray

    @property
    def order(self) -> float:
        """The slope of log error against log h, over the two finest runs above rounding."""
        coarse, fine = np.flatnonzero(self.error > _ROUNDING)[-2:]
        return math.log(self.error[coarse] / self.error[fine], self.h[coarse] / self.h[fine])


def exact_decay(derivative: Derivative | None, t: float) -> float:
    """The solution of `DECAY` at a time t > 0, from the series of the Mittag-Leffler function."""
    local, memory, power = integral_form(derivative)
    x = memory * t**power / (1 + local)
    # The terms grow to about exp(x^(1/power)) before they fall, and cancel.
    with mpmath.workdps(25 + int(x ** (1 / power))):
        total, term, k = mpmath.mpf(0), mpmath.mpf(1), 0
        while abs(term) > 1e-25:
            total, k = total + term, k + 1
            term = mpmath.mpf(-x) ** k / mpmath.gamma(mpmath.mpf(power) * k + 1)
        return float(total) / (1 + local)


def convergence(
    model: Model,
    t_end: float,
    steps: Iterable[int],
    exact: float | np.ndarray,
    derivative: Derivative | None = None,
    method: str | None = None,
) -> Convergence:
    """Solve with each number of steps, and compare with the `exact` state at `t_end`.

    The error is the largest over the compartments. A run that diverges is left out.
    """
    return _measure([pose(model, t_end, t_end / n, derivative, method, None) for n in steps], exact)


def tightening(
    model: Model,
    t_end: float,
    tolerances: Iterable[float],
    exact: float | np.ndarray,
    derivative: Derivative | None = None,
) -> Convergence:
    """As `convergence`, for the adaptive method with each of these tolerances."""
    runs = [pose(model, t_end, t_end, derivative, None, None, rtol=rtol) for rtol in tolerances]
    return _measure(runs, exact)


def _measure(problems: Iterable[Problem], exact: float | np.ndarray) -> Convergence:
    rows = []
    for problem in problems:
        y = integrate(problem).y
        evaluations = problem.values[-1]
        if sound_rows(problem, y) > problem.steps:
            rows.append((problem.h, np.abs(y[-1] - exact).max(), evaluations))
    return Convergence(*np.array(rows).reshape(-1, 3).T)


def lag_gain(model: Model, derivatives: Iterable[Derivative]) -> np.ndarray:
    """What the lagged term of Toufik–Atangana multiplies an error by, at the stable equilibrium."""
    settled = next(each for each in equilibria(model) if each.stable)
    radius = np.abs(settled.eigenvalues).max()
    return np.array([integral_form(derivative).local * radius for derivative in derivatives])
