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
    """y[n+1] = y[n] + h^a/Γ(a+1)·f(t[n], y[n]), for a derivative of order a.

    At a = 1 this is Euler's method, of order 1. Below 1 it is Eq. (28) of Hussain et al., which
    keeps no memory and so does not converge to the Caputo solution.
    """
    y, h = problem.rows(), problem.h
    gain = h * clock_speed(problem.form.power, h)
    return Solution(y[: _euler(equations(problem.structure), problem.values, y, h, gain)])


def clock_speed(order: float, h: float) -> float:
    """How many times faster than time itself the memoryless scheme advances."""
    return float(h ** (order - 1) / math.gamma(order + 1))


def rk4(problem: Problem) -> Solution:
    """The classical Runge–Kutta scheme of order 4: y[n+1] = y[n] + h(k₁ + 2k₂ + 2k₃ + k₄)/6."""
    y = problem.rows()
    return Solution(y[: _rk4(equations(problem.structure), problem.values, y, problem.h)])


@kernel(EQUATIONS, VECTOR, MATRIX, FLOAT, FLOAT)
def _euler(rhs: Equations, p: np.ndarray, y: np.ndarray, h: float, gain: float) -> int:
    state = y[0].copy()
    slope = np.empty(state.size)
    for n in range(1, len(y)):
        rhs((n - 1) * h, state, p, slope)
        for i in range(state.size):
            state[i] += gain * slope[i]
        if not store(state, y, n):
            return n
    return len(y)


@kernel(EQUATIONS, VECTOR, MATRIX, FLOAT)
def _rk4(rhs: Equations, p: np.ndarray, y: np.ndarray, h: float) -> int:
    state = y[0].copy()
    size = state.size
    stage, slope = np.empty(size), np.empty(size)
    offsets, weights = (0.0, 0.5, 0.5, 1.0), (1 / 6, 1 / 3, 1 / 3, 1 / 6)
    for n in range(1, len(y)):
        for k in range(4):
            for i in range(size):
                stage[i] = y[n - 1, i] + (offsets[k] * h * slope[i] if k else 0.0)
            rhs((n - 1 + offsets[k]) * h, stage, p, slope)
            for i in range(size):
                state[i] += weights[k] * h * slope[i]
        if not store(state, y, n):
            return n
    return len(y)
