"""Choosing an adaptive scheme for a problem, and preparing its arguments.

The schemes are imported inside the functions, so that a run loads only the one that it uses.
"""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from epibook.model.derivatives import IntegralForm
from epibook.solvers.adaptive.control import Control
from epibook.solvers.adaptive.rates import cancellation_sizes, rhs_and_switches
from epibook.solvers.problem import Problem, Solution
from epibook.solvers.switches import SAMPLES, switches_of


def adaptive(problem: Problem, speed: float = 1.0) -> Solution:
    """Solve a problem with error control. A classical one is solved as y′ = speed·f(t, y)."""
    if problem.derivative is not None:
        return _solve_implicit(problem, problem.forms)
    return _solve_explicit([problem], speed)[0]


def adaptive_batch(problems: Sequence[Problem]) -> list[Solution]:
    """Solve classical problems that differ only in their parameters and initial values."""
    groups = groupby(problems, starts_nonnegative)  # each group has the same compiled rates
    return [solution for _, group in groups for solution in _solve_explicit([*group], 1.0)]


def starts_nonnegative(problem: Problem) -> tuple[bool, ...]:
    """For each compartment, whether it starts at 0 or more, and so is taken to be a count."""
    return tuple([value >= 0 for value in problem.start])


def _solve_explicit(problems: Sequence[Problem], speed: float) -> list[Solution]:
    from epibook.solvers.adaptive.dormand_prince import dormand_prince, workspace

    first = problems[0]
    p = np.array([[*problem.parameters, 0.0] for problem in problems])
    y = np.empty((len(problems), first.steps + 1, len(first.start)))
    y[:, 0] = [problem.start for problem in problems]
    switch_times = [problem.switch_times for problem in problems]
    most = max([len(times) for times in switch_times])
    breakpoints = np.full((len(problems), most + 1), first.t_end)
    for run, times in enumerate(switch_times):
        if times:
            breakpoints[run, : len(times)] = times
    filled = np.empty(len(y), np.int64)
    rhs, switches, switch_count = rhs_and_switches(first.structure, starts_nonnegative(first))
    # The error is estimated at order 5 but the result has order 8, so it falls faster than the
    # step's tolerance does. Hence an exponent below 1.
    control, work = _control(first, 0.02, 0.8), workspace(y.shape[2], switch_count)
    dormand_prince(rhs, switches, p, y, first.times(), breakpoints, speed, control, work, filled)
    first.values[-1] += p[:, -1].sum()  # the count of evaluations
    return [
        _retry_if_stopped(problem, rows, count, speed)
        for problem, rows, count in zip(problems, y, filled.tolist(), strict=True)
    ]


def _retry_if_stopped(problem: Problem, y: np.ndarray, filled: int, speed: float) -> Solution:
    """If the explicit scheme stopped early, start again by collocation and take the longer run."""
    if filled == len(y):
        return Solution(y)
    implicit = _solve_implicit(problem, [IntegralForm(0.0, speed, 1.0) for _ in problem.start]).y
    return Solution(implicit if len(implicit) >= filled else y[:filled])


def _solve_implicit(problem: Problem, forms: Sequence[IntegralForm]) -> Solution:
    from epibook.solvers.adaptive.collocation import collocation
    from epibook.solvers.adaptive.collocation_system import step_workspace, tableau_for
    from epibook.solvers.adaptive.memory import initial_memory
    from epibook.solvers.jacobian import compiled_jacobian

    y, tableau = problem.allocate_rows(), tableau_for(forms)
    rhs, switches, switch_count = rhs_and_switches(problem.structure, starts_nonnegative(problem))
    after_jump = y[0].copy()
    filled = collocation(
        rhs,
        compiled_jacobian(problem.structure),
        cancellation_sizes(problem.structure) or rhs,
        switches,
        switch_count,
        problem.values,
        y,
        problem.times(),
        np.array([*problem.switch_times, problem.t_end]),
        tableau,
        step_workspace(tableau),
        initial_memory(forms, y[0], problem.t_end),
        _control(problem, 1.0, 1.0),  # no safety factor: the estimate is about 100 times too high
        after_jump,
    )
    return Solution(y[: max(filled, 1)], after_jump if tableau.local.any() and filled else None)


def _control(problem: Problem, factor: float, exponent: float) -> Control:
    """Settings that allow each step an estimated error of factor·rtol^exponent."""
    # A long step could miss a smooth pulse in time, or a switch that turns on and off again. Where
    # the model can have either, f is evaluated about once a row, and at least 500 times in all.
    switches = switches_of(problem.structure)
    max_gap = np.inf
    if switches.smooth_in_time or switches.has_smooth_extremum:
        max_gap = min(max(problem.h, problem.t_end / SAMPLES), problem.t_end / 500)
    rtol = factor * min(problem.rtol, 1e-4) ** exponent
    return Control(rtol, max_gap, first_step=1.0 if problem.rough else 1e-6)
