"""Explicit one-step schemes: Euler, Runge–Kutta, and Euler's memoryless fractional form."""

import math

import numpy as np

from epibook.kernels.compiled import (
    EQUATIONS,
    FLOAT,
    MATRIX,
    VECTOR,
    Equations,
    equations,
    kernel,
    store,
)
from epibook.solvers.problem import Problem, Solution


def euler(problem: Problem) -> Solution:
    """Solve a classical model by Euler's method, of order 1, or a Caputo model without its memory.

    For a derivative of order a, the step is y[n+1] = y[n] + h^a/Γ(a+1)·f(t[n], y[n]). For a < 1
    that is Eq. (28) of Hussain et al., which does not converge to the Caputo solution.
    """
    y, h = problem.allocate_rows(), problem.h
    weight = h * clock_speed(problem.form.power, h)
    return Solution(y[: _euler(equations(problem.structure), problem.values, y, h, weight)])


def clock_speed(order: float, h: float) -> float:
    """Return the factor c for which `memoryless-euler` is Euler's method on y′ = c·f(t, y).

    Parameters
    ----------
    order
        The order of the Caputo derivative.
    h
        The step.

    Returns
    -------
    float
        The factor. Below order 1 it grows as the step shrinks, so the scheme cannot converge.

    Examples
    --------
    >>> from epibook.examples.schemes import clock_speed
    >>> round(clock_speed(0.5, 1), 2), round(clock_speed(0.5, 0.01), 2)
    (1.13, 11.28)
    """
    return float(h ** (order - 1) / math.gamma(order + 1))


def rk4(problem: Problem) -> Solution:
    """Solve a classical model by the Runge–Kutta method of order 4.

    The step is y[n+1] = y[n] + h·(k₁ + 2k₂ + 2k₃ + k₄)/6.
    """
    y = problem.allocate_rows()
    return Solution(y[: _rk4(equations(problem.structure), problem.values, y, problem.h)])


@kernel(EQUATIONS, VECTOR, MATRIX, FLOAT, FLOAT)
def _euler(rhs: Equations, p: np.ndarray, y: np.ndarray, h: float, weight: float) -> int:
    state = y[0].copy()
    slope = np.empty(state.size)
    for n in range(1, len(y)):
        rhs((n - 1) * h, state, p, slope)
        for i in range(state.size):
            state[i] += weight * slope[i]
        if not store(state, y, n):
            return n
    return len(y)


@kernel(EQUATIONS, VECTOR, MATRIX, FLOAT)
def _rk4(rhs: Equations, p: np.ndarray, y: np.ndarray, h: float) -> int:
    state = y[0].copy()
    size = state.size
    stage, slope = np.empty(size), np.empty(size)
    nodes, weights = (0.0, 0.5, 0.5, 1.0), (1 / 6, 1 / 3, 1 / 3, 1 / 6)
    for n in range(1, len(y)):
        for k in range(4):
            for i in range(size):
                stage[i] = y[n - 1, i] + (nodes[k] * h * slope[i] if k else 0.0)
            rhs((n - 1 + nodes[k]) * h, stage, p, slope)
            for i in range(size):
                state[i] += weights[k] * h * slope[i]
        if not store(state, y, n):
            return n
    return len(y)
