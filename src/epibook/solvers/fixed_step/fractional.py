"""Product-integration schemes for y(t) = y(0) + local·f(t) + memory·(I^a f)(t).

Here I^a is the fractional integral of order a, and each compartment has its own a. Every scheme
takes f to be linear over each step, and integrates that against the kernel exactly. The latest step
gives w·(a·f_start + f_end), where w = memory·h^a/Γ(a+2). The earlier steps give the history term,
which `fixed_step.memory` keeps.
"""

import math

import numpy as np

from epibook.kernels.compiled import (
    BLOCK,
    EQUATIONS,
    FLOAT,
    MATRIX,
    VECTOR,
    Equations,
    assign,
    equations,
    kernel,
    store,
)
from epibook.solvers.fixed_step.memory import mode_coefficients, stack_coefficients, update_history
from epibook.solvers.jacobian import compiled_jacobian
from epibook.solvers.newton import NEWTON_WORKSPACE, NewtonWorkspace, find_root, newton_workspace
from epibook.solvers.problem import Problem, Solution

_SHARED_TYPES = (EQUATIONS, VECTOR, MATRIX, FLOAT, BLOCK, VECTOR, VECTOR)


def pece(problem: Problem) -> Solution:
    """Solve a Caputo model by the fractional Adams predictor–corrector, of order 1 + a.

    The predictor takes f to be constant over each step. The corrector takes it to be linear, and is
    applied once (Diethelm, Ford and Freed, 2002).
    """
    y = problem.allocate_rows()
    return Solution(y[: _pece(*_shared_arguments(problem, y))])


def toufik_atangana(problem: Problem) -> Solution:
    """Solve an Atangana–Baleanu model by the scheme of Toufik and Atangana (2017), of order 1.

    Over each step, f is extrapolated from the two points before it. The term local·f is taken from
    the previous step, which limits the order to 1. That also makes the scheme a fixed-point
    iteration, so it diverges where local·|∂f/∂y| exceeds 1, however small h is.
    """
    y = problem.allocate_rows()
    return Solution(y[: _toufik_atangana(*_shared_arguments(problem, y), _local(problem))])


def trapezoid(problem: Problem) -> Solution:
    """Solve any fractional model by the implicit product trapezoidal rule, of order 1 + a.

    Each new state is found by Newton's method (Garrappa, 2018). For Caputo–Fabrizio, a is 1. With a
    local term, the solution first jumps at t = 0 to the root of y = y(0) + local·f(0, y).
    """
    y, local = problem.allocate_rows(), _local(problem)
    jacobian = compiled_jacobian(problem.structure)
    after_jump, work = y[0].copy(), newton_workspace(y.shape[1])
    filled = _trapezoid(*_shared_arguments(problem, y), local, jacobian, after_jump, work)
    return Solution(y[: max(filled, 1)], after_jump if local.any() and filled else None)


def _local(problem: Problem) -> np.ndarray:
    return np.array([form.local for form in problem.forms])


def _shared_arguments(
    problem: Problem, y: np.ndarray
) -> tuple[Equations, np.ndarray, np.ndarray, float, np.ndarray, np.ndarray, np.ndarray]:
    """The arguments with which all three loops begin: rhs, p, y, h, coefficients, a and w."""
    scaled = [(form.power, form.memory * problem.h**form.power) for form in problem.forms]
    coefficients = stack_coefficients(
        [mode_coefficients(a, problem.steps, scale, problem.rough) for a, scale in scaled]
    )
    orders = np.array([a for a, _ in scaled])
    w = np.array([scale / math.gamma(a + 2) for a, scale in scaled])
    return equations(problem.structure), problem.values, y, problem.h, coefficients, orders, w


@kernel(*_SHARED_TYPES)
def _pece(
    rhs: Equations,
    p: np.ndarray,
    y: np.ndarray,
    h: float,
    coefficients: np.ndarray,
    a: np.ndarray,
    w: np.ndarray,
) -> int:
    state = y[0].copy()
    size, count = state.size, coefficients.shape[2]
    f_start, f_end = np.empty(size), np.empty(size)
    history, modes = np.zeros(size), np.zeros((size, count))
    predictor_history, predictor_modes = np.zeros(size), np.zeros((size, count))
    rhs(0.0, state, p, f_start)
    for n in range(1, len(y)):
        for i in range(size):
            state[i] = y[0, i] + predictor_history[i] + w[i] * (a[i] + 1) * f_start[i]
        rhs(n * h, state, p, f_end)
        update_history(predictor_modes, coefficients, f_start, f_start, predictor_history)
        for i in range(size):
            state[i] = y[0, i] + history[i] + w[i] * (a[i] * f_start[i] + f_end[i])
        if not store(state, y, n):
            return n
        rhs(n * h, state, p, f_end)
        update_history(modes, coefficients, f_start, f_end, history)
        assign(f_start, f_end)
    return len(y)


@kernel(*_SHARED_TYPES, VECTOR)
def _toufik_atangana(
    rhs: Equations,
    p: np.ndarray,
    y: np.ndarray,
    h: float,
    coefficients: np.ndarray,
    a: np.ndarray,
    w: np.ndarray,
    local: np.ndarray,
) -> int:
    state = y[0].copy()
    size = state.size
    f_previous, f_start, f_end = np.empty(size), np.empty(size), np.empty(size)
    history, modes = np.zeros(size), np.zeros((size, coefficients.shape[2]))
    rhs(0.0, state, p, f_previous)  # there is no f before t = 0, so f is constant in the first step
    for n in range(1, len(y)):
        rhs((n - 1) * h, state, p, f_start)
        for i in range(size):
            f_end[i] = 2 * f_start[i] - f_previous[i]
            latest_step = w[i] * (a[i] * f_start[i] + f_end[i])
            state[i] = y[0, i] + local[i] * f_start[i] + history[i] + latest_step
        if not store(state, y, n):
            return n
        update_history(modes, coefficients, f_start, f_end, history)
        assign(f_previous, f_start)
    return len(y)


@kernel(*_SHARED_TYPES, VECTOR, EQUATIONS, VECTOR, NEWTON_WORKSPACE)
def _trapezoid(
    rhs: Equations,
    p: np.ndarray,
    y: np.ndarray,
    h: float,
    coefficients: np.ndarray,
    a: np.ndarray,
    w: np.ndarray,
    local: np.ndarray,
    jacobian: Equations,
    after_jump: np.ndarray,
    work: NewtonWorkspace,
) -> int:
    state = y[0].copy()
    size = state.size
    known, c = np.empty(size), np.empty(size)
    f_start, f_end = np.zeros(size), np.empty(size)
    history, modes = np.zeros(size), np.zeros((size, coefficients.shape[2]))
    for n in range(len(y)):  # the pass with n = 0 solves for the jump
        implicit = False
        for i in range(size):
            known[i] = y[0, i] + history[i] + w[i] * a[i] * f_start[i]
            c[i] = local[i] + w[i] if n else local[i]
            implicit |= c[i] > 0
        if implicit and not find_root(rhs, jacobian, n * h, p, known, c, state, n > 0, work):
            return n
        rhs(n * h, state, p, f_end)
        if n == 0:
            assign(after_jump, state)
        elif store(state, y, n):
            update_history(modes, coefficients, f_start, f_end, history)
        else:
            return n
        assign(f_start, f_end)
    return len(y)
