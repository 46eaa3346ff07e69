"""Setting a problem before the adaptive scheme that suits it."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from epibook.model.derivatives import IntegralForm
from epibook.solvers.adaptive.control import Control
from epibook.solvers.adaptive.rates import rates_and_sides, roundings
from epibook.solvers.problem import Problem, Solution
from epibook.solvers.switches import SAMPLES, switches_of

_MOST_FOR_ONE_MATRIX = 10  # compartments


def adaptive(problem: Problem, speed: float = 1.0) -> Solution:
    """Solve a problem. A classical one may run on a clock that is `speed` times as fast."""
    if problem.derivative is not None:
        return _collocate(problem, problem.forms)
    return _together([problem], speed)[0]


def classical(problems: Sequence[Problem], speed: float = 1.0) -> list[Solution]:
    """Solve y′ = speed·f(t, y) for problems that differ only in their values."""
    return [
        done for _, alike in groupby(problems, counts_in) for done in _together([*alike], speed)
    ]


def _together(problems: Sequence[Problem], speed: float) -> list[Solution]:
    from epibook.solvers.adaptive.dormand_prince import dormand_prince, room_for

    first = problems[0]
    values = np.array([[*problem.parameters, 0.0] for problem in problems])
    y = np.empty((len(problems), first.steps + 1, len(first.start)))
    y[:, 0] = [problem.start for problem in problems]
    switches = [problem.switch_times for problem in problems]
    stops = np.full((len(problems), 1 + max([len(times) for times in switches])), first.t_end)
    for run, times in enumerate(switches):
        if times:
            stops[run, : len(times)] = times
    filled = np.empty(len(y), np.int64)
    rhs, sides, watched = rates_and_sides(first.structure, counts_in(first))
    # The estimate is of order 5 and the result of order 8, so the result gains on it.
    control, room = _control(first, 0.02, 0.8), room_for(y.shape[2], watched)
    dormand_prince(rhs, sides, values, y, first.times(), stops, speed, control, room, filled)
    first.values[-1] += values[:, -1].sum()  # the tally of evaluations
    return [
        _finished(problem, rows, count, speed)
        for problem, rows, count in zip(problems, y, filled.tolist(), strict=True)
    ]


def _finished(problem: Problem, rows: np.ndarray, count: int, speed: float) -> Solution:
    """The explicit scheme's rows, or collocation's if that gets further."""
    if count == len(rows):
        return Solution(rows)
    implicit = _collocate(problem, [IntegralForm(0.0, speed, 1.0) for _ in problem.start]).y
    return Solution(implicit if len(implicit) >= count else rows[:count])


def _collocate(problem: Problem, forms: Sequence[IntegralForm]) -> Solution:
    from epibook.solvers.adaptive.collocation import collocation
    from epibook.solvers.adaptive.memory import RATES, Memory, shares_of
    from epibook.solvers.adaptive.radau import STAGES, in_pairs, integrals
    from epibook.solvers.adaptive.stages import Rule, step_for
    from epibook.solvers.jacobian import compiled_jacobian
    from epibook.solvers.newton import room_for

    y, t_end = problem.rows(), problem.t_end
    local, weight = np.array([f.local for f in forms]), np.array([f.memory for f in forms])
    power = np.array([form.power for form in forms])
    whole = np.array([integrals(form.power) for form in forms])
    shared = power.min() == power.max()
    if shared and len(forms) > _MOST_FOR_ONE_MATRIX and (pairs := in_pairs(forms[0].power)):
        width, triangle, basis = 2, np.array([pairs[0] for _ in forms]), pairs[1]
    else:
        width, triangle, basis = STAGES, whole, np.eye(STAGES)
    count = len(RATES) if power.min() < 1 else 1
    shares = np.array(
        [f.memory * t_end ** (f.power - 1) * shares_of(f.power)[:count] for f in forms]
    )
    held = np.zeros((len(forms), count))
    held[:, 0] = y[0]
    rhs, sides, watched = rates_and_sides(problem.structure, counts_in(problem))
    after_jump = y[0].copy()
    filled = collocation(
        rhs,
        compiled_jacobian(problem.structure),
        roundings(problem.structure) or rhs,
        *(sides, watched, problem.values, y),
        problem.times(),
        np.array([*problem.switch_times, t_end]),
        Rule(local, weight, power, whole, np.ascontiguousarray(triangle), basis),
        step_for(len(forms), width),
        room_for(len(forms)),
        Memory(RATES[:count] / t_end, shares, held, np.zeros((count, STAGES)), np.empty(STAGES)),
        _control(problem, 1.0, 1.0),  # its estimate overstates the error a hundredfold
        after_jump,
    )
    return Solution(y[: max(filled, 1)], after_jump if local.any() and filled else None)


def _control(problem: Problem, share: float, power: float) -> Control:
    """A step's estimated error may be share·rtol^power."""
    # A rate that changes smoothly with time is looked at once a row, and 500 times at least. So is
    # a bent switch, which a longer step could find back on the side where it began.
    longest = min(max(problem.h, problem.t_end / SAMPLES), problem.t_end / 500)
    switches = switches_of(problem.structure)
    moves = switches.smooth_in_time or switches.bent
    tolerance = share * min(problem.rtol, 1e-4) ** power
    return Control(tolerance, longest if moves else np.inf, 1.0 if problem.rough else 1e-6)


def counts_in(problem: Problem) -> tuple[bool, ...]:
    """Which compartments start at 0 or more, and so are taken to count something."""
    return tuple([value >= 0 for value in problem.start])
