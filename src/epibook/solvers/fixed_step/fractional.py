"""Product-integration schemes for y(t) = y(0) + local·f(t) + memory·(I^a f)(t).

Each takes f as a straight line over every step, and integrates that against the kernel exactly.
Over the latest step, a line from `start` to `end` gives w·(a·start + end), where
w = memory·h^a/Γ(a+2). The steps before it come from `history`. Each compartment has its own a.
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
from epibook.solvers.fixed_step.memory import modes, remember, stacked
from epibook.solvers.jacobian import compiled_jacobian
from epibook.solvers.newton import ROOM, Room, find_root, room_for
from epibook.solvers.problem import Problem, Solution

_SHARED_TYPES = (EQUATIONS, VECTOR, MATRIX, FLOAT, BLOCK, VECTOR, VECTOR)


def pece(problem: Problem) -> Solution:
    """Predict with f constant over each step, then correct once with f joined by straight lines.

    This is the fractional Adams scheme of Diethelm, Ford and Freed (2002), of order 1 + a.
    """
    y = problem.rows()
    return Solution(y[: _pece(*_shared_arguments(problem, y))])


def toufik_atangana(problem: Problem) -> Solution:
    """Extend f over each step from the two points before it (Toufik and Atangana, 2017).

    The term local·f lags one step behind, which makes the order 1. It is also a fixed-point
    iteration, so where local·|∂f/∂y| exceeds 1 the scheme diverges, however small h is.
    """
    y = problem.rows()
    return Solution(y[: _toufik_atangana(*_shared_arguments(problem, y), _local(problem))])


def trapezoid(problem: Problem) -> Solution:
    """Join f by straight lines, and solve for each new state by Newton's method.

    This is the implicit product trapezoidal rule (Garrappa, 2018), of order 1 + a. With a local
    term, the solution jumps at t = 0 to the root of y = y(0) + local·f(0, y), and goes on from
    there.
    """
    y, local = problem.rows(), _local(problem)
    jacobian = compiled_jacobian(problem.structure)
    start, room = y[0].copy(), room_for(y.shape[1])
    filled = _trapezoid(*_shared_arguments(problem, y), local, jacobian, start, room)
    return Solution(y[: max(filled, 1)], start if local.any() and filled else None)


def _local(problem: Problem) -> np.ndarray:
    return np.array([form.local for form in problem.forms])


def _shared_arguments(
    problem: Problem, y: np.ndarray
) -> tuple[Equations, np.ndarray, np.ndarray, float, np.ndarray, np.ndarray, np.ndarray]:
    weighted = [(form.power, form.memory * problem.h**form.power) for form in problem.forms]
    history = stacked([modes(a, problem.steps, weight, problem.rough) for a, weight in weighted])
    orders = np.array([a for a, _ in weighted])
    latest = np.array([weight / math.gamma(a + 2) for a, weight in weighted])
    return equations(problem.structure), problem.values, y, problem.h, history, orders, latest


@kernel(*_SHARED_TYPES)
def _pece(
    rhs: Equations,
    p: np.ndarray,
    y: np.ndarray,
    h: float,
    history: np.ndarray,
    a: np.ndarray,
    w: np.ndarray,
) -> int:
    state = y[0].copy()
    size = state.size
    before, after = np.empty(size), np.empty(size)
    flat_past, past = np.zeros(size), np.zeros(size)
    flat_memory, memory = np.zeros((size, history.shape[2])), np.zeros((size, history.shape[2]))
    rhs(0.0, state, p, before)
    for n in range(1, len(y)):
        for i in range(size):
            state[i] = y[0, i] + flat_past[i] + w[i] * (a[i] + 1) * before[i]
        rhs(n * h, state, p, after)
        remember(flat_memory, history, before, before, flat_past)
        for i in range(size):
            state[i] = y[0, i] + past[i] + w[i] * (a[i] * before[i] + after[i])
        if not store(state, y, n):
            return n
        rhs(n * h, state, p, after)
        remember(memory, history, before, after, past)
        assign(before, after)
    return len(y)


@kernel(*_SHARED_TYPES, VECTOR)
def _toufik_atangana(
    rhs: Equations,
    p: np.ndarray,
    y: np.ndarray,
    h: float,
    history: np.ndarray,
    a: np.ndarray,
    w: np.ndarray,
    local: np.ndarray,
) -> int:
    state = y[0].copy()
    size = state.size
    earlier, now, ahead = np.empty(size), np.empty(size), np.empty(size)
    past, memory = np.zeros(size), np.zeros((size, history.shape[2]))
    rhs(0.0, state, p, earlier)  # there is no f before t = 0, so the first line is level
    for n in range(1, len(y)):
        rhs((n - 1) * h, state, p, now)
        for i in range(size):
            ahead[i] = 2 * now[i] - earlier[i]
            state[i] = y[0, i] + local[i] * now[i] + past[i] + w[i] * (a[i] * now[i] + ahead[i])
        if not store(state, y, n):
            return n
        remember(memory, history, now, ahead, past)
        assign(earlier, now)
    return len(y)


@kernel(*_SHARED_TYPES, VECTOR, EQUATIONS, VECTOR, ROOM)
def _trapezoid(
    rhs: Equations,
    p: np.ndarray,
    y: np.ndarray,
    h: float,
    history: np.ndarray,
    a: np.ndarray,
    w: np.ndarray,
    local: np.ndarray,
    jacobian: Equations,
    start: np.ndarray,
    room: Room,
) -> int:
    size = start.size
    state, known, c = start.copy(), start.copy(), local.copy()
    before, after, past = np.zeros(size), np.empty(size), np.zeros(size)
    memory = np.zeros((size, history.shape[2]))
    for n in range(len(y)):  # pass 0 finds the state just after the jump
        implicit = False
        for i in range(size):
            known[i] = y[0, i] + past[i] + w[i] * a[i] * before[i]
            c[i] = local[i] + w[i] if n else local[i]
            implicit |= c[i] > 0
        if implicit and not find_root(rhs, jacobian, n * h, p, known, c, state, n > 0, room):
            return n
        rhs(n * h, state, p, after)
        if n == 0:
            assign(start, state)
        elif store(state, y, n):
            remember(memory, history, before, after, past)
        else:
            return n
        assign(before, after)
    return len(y)
