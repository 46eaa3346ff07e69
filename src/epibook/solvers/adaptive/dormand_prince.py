"""The explicit scheme of order 8 by Dormand and Prince, for classical models that are not stiff.

It is DOP853 (Hairer, Nørsett and Wanner, 1993), with its interpolant. The error is estimated by
the embedded scheme of order 5 alone: DOP853's own estimate let rows miss their tolerance.
"""

from typing import NamedTuple

import numpy as np
from scipy.integrate import DOP853

from epibook.kernels.compiled import (
    BLOCK,
    COUNTS,
    EQUATIONS,
    FLOAT,
    MATRIX,
    VECTOR,
    Equations,
    assign,
    helper,
    kernel,
    record_of,
)
from epibook.solvers.adaptive.control import (
    DEEPEST,
    EPSILON,
    MOST_REBOUNDS,
    Control,
    has_turned,
    hold,
    resolution,
    unit_of,
)
from epibook.solvers.switches import SAME_TIME

# Stage 12 is the new state, and the three after it serve only the interpolant.
_NEW, _STAGES = 12, 16
_WEIGHTS = np.zeros((_STAGES, _STAGES))
_WEIGHTS[:_NEW, :_NEW], _WEIGHTS[_NEW, :_NEW], _WEIGHTS[13:] = DOP853.A, DOP853.B, DOP853.A_EXTRA
_NODES = np.concatenate([DOP853.C, [1.0], DOP853.C_EXTRA])
_FIFTH, _DENSE = np.array(DOP853.E5), np.array(DOP853.D)
_WIDEST_GAP = float(np.diff(np.sort(DOP853.C)).max())
# The scheme is stable up to a pace of 6, but beyond this its interpolant errs more than it says.
_STEADY = 0.8
_REVIEW = 400  # trials between two decisions on whether to go on
_STIFF_TRIALS, _MOST_TRIALS = 5e3, 1e6  # still to come, beyond which collocation takes over


class Room(NamedTuple):
    state: np.ndarray
    peak: np.ndarray
    stages: np.ndarray
    slopes: np.ndarray
    held: np.ndarray
    now: np.ndarray


def room_for(size: int, watched: int) -> Room:
    shape = (_STAGES, size)
    return Room(
        np.empty(size),
        np.empty(size),
        np.empty(shape),
        np.empty(shape),
        np.empty(watched),
        np.empty(watched),
    )


@kernel(
    *(EQUATIONS, EQUATIONS, MATRIX, BLOCK, VECTOR, MATRIX, FLOAT),
    record_of(Control),
    record_of(Room, VECTOR, VECTOR, MATRIX, MATRIX, VECTOR, VECTOR),
    COUNTS,
)
def dormand_prince(
    rhs: Equations,
    sides: Equations,
    p: np.ndarray,
    y: np.ndarray,
    times: np.ndarray,
    stops: np.ndarray,
    speed: float,
    control: Control,
    room: Room,
    filled: np.ndarray,
) -> int:
    """Solve y′ = speed·f for several runs, since a call from Python costs as much as a run.

    Each has its row of `p`, `y` and `stops`, and is told in `filled` how many rows it reached.
    """
    for run in range(len(y)):
        filled[run] = _run(rhs, sides, p[run], y[run], times, stops[run], speed, control, room)
    return len(y)


@helper()
def _run(
    rhs: Equations,
    sides: Equations,
    p: np.ndarray,
    y: np.ndarray,
    times: np.ndarray,
    stops: np.ndarray,
    speed: float,
    control: Control,
    room: Room,
) -> int:
    state, stages, slopes = room.state, room.stages, room.slopes
    t_end, unit = times[times.size - 1], unit_of(y[0])
    longest = control.longest / _WIDEST_GAP
    for i in range(state.size):
        state[i], room.peak[i] = y[0, i], unit
    t, h, row = 0.0, 1e-3 * t_end, 1
    trials, stiff, reviewed, rebounds, turned_at = 0, 0, 0.0, 0, 0.0
    for stop in range(stops.size):
        end = stops[stop]
        # The rates are read just inside the ends, where they may switch.
        first, last = t + SAME_TIME * end if t else 1e-300, end - SAME_TIME * end
        rhs(first, state, p, slopes[0])
        if room.held.size:
            sides(first, state, p, room.held)
        turn = np.inf  # a time before which a switch is known to turn
        while t < end:
            trials += 1
            if trials % _REVIEW == 0:
                ahead = _REVIEW * (t_end - t) / (t - reviewed + 1e-300)
                if ahead > (_STIFF_TRIALS if 2 * stiff > _REVIEW else _MOST_TRIALS):
                    return row
                stiff, reviewed = 0, t
            shortest = resolution(t, t_end)
            h = max(min(h, longest, (turn - t) / 2), shortest)
            after = end if t + 1.01 * h >= end else t + h
            step = after - t
            _advance(rhs, p, 1, _NEW + 1, t, step, first, last, speed, room)
            error = _error(t, speed * step, control.tolerance, DEEPEST * unit, 0.0, room)
            turned = has_turned(sides, min(after, last), stages[_NEW], p, room.held, room.now)
            if h <= shortest:  # at a corner such as that of sqrt(S) at 0, no step is short enough
                coarse = _error(t, speed * step, control.tolerance, 0.0, 1.0, room)
                if not (coarse <= 1 or (turned and coarse < np.inf)):
                    return row
                if turned:
                    rebounds = rebounds + 1 if t - turned_at < 1e4 * shortest else 0
                    if rebounds > MOST_REBOUNDS:
                        return row
                    turned_at = t
            elif not error <= 1:
                h = step * (max(0.2, 0.9 * error ** (-1 / 6)) if error < np.inf else 0.2)
                continue
            elif turned:
                turn = after
                continue
            pace = _pace(speed * step, unit, room)
            stiff += pace > 0.5
            if times[row] <= after:
                _advance(rhs, p, _NEW + 1, _STAGES, t, step, first, last, speed, room)
                row = _write_rows(y, times, row, t, after, speed, room)
                if row < times.size and times[row] <= after:
                    return row
            for i in range(state.size):
                state[i] = stages[_NEW, i]
                room.peak[i] = max(room.peak[i], abs(state[i]))
            assign(slopes[0], slopes[_NEW])
            hold(room.held, room.now)
            if turned or after >= turn:
                turn = np.inf
            t, h = (
                after,
                max(h, step)
                * min(6.0, max(0.5, _STEADY / (pace + 1e-9)), 0.9 * max(error, 1e-9) ** (-1 / 6)),
            )
    return row


@helper()
def _advance(
    rhs: Equations,
    p: np.ndarray,
    low: int,
    high: int,
    t: float,
    h: float,
    first: float,
    last: float,
    speed: float,
    room: Room,
) -> None:
    state, stages, slopes = room.state, room.stages, room.slopes
    for k in range(low, high):
        for i in range(state.size):
            stages[k, i] = state[i] + speed * h * _mixed(_WEIGHTS[k], k, slopes, i)
        rhs(min(max(t + _NODES[k] * h, first), last), stages[k], p, slopes[k])


@helper()
def _mixed(weights: np.ndarray, count: int, slopes: np.ndarray, i: int) -> float:
    total = 0.0
    for k in range(count):
        total += weights[k] * slopes[k, i]
    return total


@helper()
def _error(t: float, h: float, tolerance: float, floor: float, peaks: float, room: Room) -> float:
    """The error over what is allowed. With `peaks` = 1 that is a share of each compartment's."""
    worst, slopes = 0.0, room.slopes
    for i in range(room.state.size):
        size = max(abs(room.state[i]), abs(room.stages[_NEW, i]), peaks * room.peak[i])
        # A rate that moves with t is known no better than t is.
        blur = 4 * EPSILON * t * abs(slopes[_NEW, i] - slopes[0, i])
        allowed = floor + blur + tolerance * size
        error = abs(h * _mixed(_FIFTH, _NEW + 1, slopes, i)) / allowed
        if not (size < 1e300 and error < np.inf):
            return np.inf
        worst = max(worst, error)
    return worst


@helper()
def _pace(h: float, unit: float, room: Room) -> float:
    """The step over the quickest time scale, from the two stages that share its last moment."""
    apart, spread = 0.0, 0.0
    for i in range(room.state.size):
        size = abs(room.stages[_NEW, i]) + DEEPEST * unit
        apart = max(apart, abs(room.stages[_NEW, i] - room.stages[_NEW - 1, i]) / size)
        spread = max(spread, abs(room.slopes[_NEW, i] - room.slopes[_NEW - 1, i]) / size)
    return h * spread / apart if apart > 4 * EPSILON else 0.0


@helper(reorder=True)
def _write_rows(
    y: np.ndarray, times: np.ndarray, row: int, t: float, after: float, speed: float, room: Room
) -> int:
    """Interpolate the rows within a step. Returns the next, or the first that is not finite."""
    h, slopes, per_time, stop = speed * (after - t), room.slopes, 1 / (after - t), row
    while stop < times.size and times[stop] <= after:
        stop += 1
    for i in range(room.state.size):
        start = room.state[i]
        rise = room.stages[_NEW, i] - start
        c2, c3 = h * slopes[0, i] - rise, 2 * rise - h * (slopes[0, i] + slopes[_NEW, i])
        c4, c5, c6, c7 = 0.0, 0.0, 0.0, 0.0
        for k in range(_STAGES):
            push = h * slopes[k, i]
            c4, c5 = c4 + _DENSE[0, k] * push, c5 + _DENSE[1, k] * push
            c6, c7 = c6 + _DENSE[2, k] * push, c7 + _DENSE[3, k] * push
        if not np.isfinite(c7):
            return row
        for k in range(row, stop):
            x = (times[k] - t) * per_time
            u = 1 - x
            bend = c3 + u * (c4 + x * (c5 + u * (c6 + x * c7)))
            y[k, i] = start + x * (rise + u * (c2 + x * bend))
    return stop
