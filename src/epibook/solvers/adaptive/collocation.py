"""Collocation with error control, for y = y(0) + local·f + memory·I^a f, and for stiff models.

Over a step, f is the polynomial through twelve Radau nodes, and is integrated exactly against the
kernel. The past comes from `fading`. The error is how far the polynomial through the new values,
carried back to the step's start, misses the value there.

After t = 0, and after each switch, the solution goes like a power of the time since then. So each
such stretch has a clock of its own, on which steps can be far shorter than the rounding of t.
"""

import numpy as np

from epibook.kernels.compiled import (
    EQUATIONS,
    INTEGER,
    MATRIX,
    VECTOR,
    Equations,
    assign,
    helper,
    kernel,
    record_of,
    store,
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
from epibook.solvers.adaptive.memory import SHORTEST, Memory, absorb, prepare, recall
from epibook.solvers.adaptive.radau import (
    AT_START,
    BARYCENTRIC,
    KNOTS,
    STAGES,
    WIDEST_GAP,
)
from epibook.solvers.adaptive.stages import (
    RULE,
    STEP,
    Rule,
    Step,
    finite_jacobian,
    set_clock,
    solve_step,
    take_node,
)
from epibook.solvers.newton import ROOM, Room, find_root
from epibook.solvers.switches import SAME_TIME

_MOST_TRIALS = 200_000  # beyond those that the switches and `Control.longest` account for
_END = STAGES - 1


@kernel(
    *(EQUATIONS, EQUATIONS, EQUATIONS, EQUATIONS, INTEGER, VECTOR, MATRIX, VECTOR, VECTOR),
    RULE,
    STEP,
    ROOM,
    record_of(Memory, VECTOR, MATRIX, MATRIX, MATRIX, VECTOR),
    record_of(Control),
    VECTOR,
)
def collocation(
    rhs: Equations,
    jacobian: Equations,
    roundings: Equations,
    sides: Equations,
    watched: int,
    p: np.ndarray,
    y: np.ndarray,
    times: np.ndarray,
    stops: np.ndarray,
    rule: Rule,
    step: Step,
    room: Room,
    memory: Memory,
    control: Control,
    after_jump: np.ndarray,
) -> int:
    """Returns how many rows it filled, or 0 if there is no state to jump to at t = 0."""
    size, t_end, unit = y.shape[1], times[times.size - 1], unit_of(y[0])
    state, past, peak, origin = np.empty(size), np.empty(size), np.empty(size), np.empty(size)
    latest, clock = np.empty((size, STAGES)), np.empty(STAGES)
    held, now = np.empty(watched), np.empty(watched)
    jumps, remembers = False, memory.rates.size > 1
    for i in range(size):
        state[i], past[i], peak[i] = y[0, i], y[0, i], 0.0
        jumps |= rule.local[i] > 0
    least = unit * (1e-9 * control.tolerance if remembers else DEEPEST)
    longest = control.longest / WIDEST_GAP
    budget = _MOST_TRIALS + 500 * stops.size + 10 * t_end / longest
    start, stop, row, rebounds = 0.0, 0, 1, 0
    live, latest_h = memory.rates.size, 0.0
    while stop < stops.size:
        end = stops[stop]
        # The rates are read just inside the ends, where they may switch.
        margin = SAME_TIME * end
        first, last, span = start + margin if start else 1e-300, end - margin, end - start
        if jumps and not find_root(
            rhs, jacobian, first, p, past, rule.local, state, start > 0, room
        ):
            return row if start else 0
        if start == 0:
            assign(after_jump, state)
        assign(origin, state)
        if watched:
            sides(first, state, p, held)
        horizon = 1e-3 * min(times[row] - start, span, 1e-3 * t_end) if remembers else 0.0
        since, turn, turned, wary = 0.0, np.inf, False, False
        h = control.opening * horizon if remembers else min(span, 1e-2 * t_end)
        while since < span and not turned:
            budget -= 1
            t, finest = start + since, resolution(start + since, t_end)
            shortest = max(16 * EPSILON * since, SHORTEST * t_end) if remembers else finest
            h = max(min(h, longest, max((turn - since) / 2, finest)), shortest)
            stuck, left = h <= shortest, span - since
            h = left if 1.01 * h >= left else min(h, left / 2)
            if budget < 0:
                return row

            count = prepare(memory, h)
            if count > live:
                absorb(memory, live, count, latest_h, latest)
                live = count
            recall(memory, count, step.known)
            set_clock(clock, t, h, first, last)
            finite_jacobian(jacobian, clock[0], state, p, room.slopes)
            roundings(clock[0], state, p, step.slope)
            _begin(h, state, peak, least, room.slopes, rule, step)
            if not solve_step(rhs, jacobian, p, clock, control.tolerance, rule, step):
                if stuck:
                    return row
                h, wary = h / (3 if since else 30), True
                continue
            blur = min(1.0, 16 * EPSILON * t / h) if control.longest < np.inf else 0.0
            early = horizon / (since + h)
            error = _error(state, origin, early, blur, control.tolerance, rule, step)
            if stuck and error > 1:  # at a corner such as that of sqrt(S), no step is short enough
                for i in range(size):
                    step.floor[i] += control.tolerance * max(peak[i], unit)
                error = _error(state, origin, early, blur, control.tolerance, rule, step)
            for j in range(STAGES):
                take_node(step, j)
                turned |= has_turned(sides, clock[j], step.point, p, held, now)
            if turned and h > 1.02 * finest:
                turn, turned = since + h, False
                continue
            if not (turned or error <= 1):
                if stuck:
                    return row
                fall = max(0.5 / error, 1e-6) if remembers and not since else error ** (-1 / STAGES)
                h, wary = h * min(0.8 * fall, 0.7) if error < 1e12 else h / 30, True
                continue

            since = span if h == left else since + h
            reached = end if h == left else start + since
            while row < times.size and times[row] <= reached + (margin if h == left else 0.0):
                _interpolate((times[row] - start - (since - h)) / h, state, step, y[row])
                if jumps and h == left and times[row] >= last:
                    # On a switch, the row has the rate of its own moment, and so may have jumped.
                    _without_local(rule, step, past)
                    if not find_root(
                        rhs, jacobian, times[row], p, past, rule.local, y[row], True, room
                    ):
                        return row
                if not store(y[row], y, row):
                    return row
                row += 1
            absorb(memory, 0, count, h, step.slopes)
            _without_local(rule, step, past)
            for i in range(size):
                assign(latest[i], step.slopes[i])
                peak[i] = max(peak[i], abs(state[i]), abs(past[i]))
                state[i] = step.values[i, _END]
            hold(held, now)
            live, latest_h = count, h
            if since >= turn:
                turn = np.inf
            if turned:
                rebounds = rebounds + 1 if since < 1e4 * finest else 0
            growth = 0.85 * max(error, 1e-12) ** (-1 / STAGES)
            h, wary = h * min(growth, 1.0 if wary else 8.0), False
        if rebounds > MOST_REBOUNDS or row == times.size:
            return row
        if since < span - 4 * margin:
            start += max(since, resolution(start, t_end))
        else:
            start, stop = end, stop + 1
    return row


@helper()
def _begin(
    h: float,
    state: np.ndarray,
    peak: np.ndarray,
    least: float,
    jacobian: np.ndarray,
    rule: Rule,
    step: Step,
) -> None:
    """Set a step's first guess, and the error that rounding alone would give each compartment."""
    size = state.size
    for i in range(size):
        step.gain[i] = rule.memory[i] * h ** rule.power[i]
        for j in range(STAGES):
            step.values[i, j] = state[i]
        flows = abs(step.slope[i]) if np.isfinite(step.slope[i]) else 0.0
        reach = rule.local[i] + step.gain[i]
        for k in range(size):
            flows += abs(jacobian[i * size + k] * state[k])
        noise = flows * reach / (1 + reach * abs(jacobian[i * size + i]))
        # With a memory, a value is y(0) plus a sum, and has the rounding of the largest so far.
        largest = max(peak[i], abs(step.known[i, 0])) if rule.power[i] < 1 else 0.0
        step.floor[i] = least + 64 * EPSILON * (noise + largest)


@helper()
def _error(
    state: np.ndarray,
    origin: np.ndarray,
    early: float,
    blur: float,
    tolerance: float,
    rule: Rule,
    step: Step,
) -> float:
    """The step's error, over what is allowed.

    Long before the next row, a step matters only through its share in the memory, so one that is
    `early` times too soon may err by more. `blur` is the rounding of t, as a share of the step.
    """
    worst, eased, keeps_signs, lowest = 0.0, 0.0, True, 1.0
    for i in range(state.size):
        lowest = min(lowest, rule.power[i])
    for i in range(state.size):
        miss, end = -state[i], abs(step.values[i, _END])
        for j in range(STAGES):
            miss += AT_START[j] * step.values[i, j]
            keeps_signs &= step.values[i, j] * origin[i] >= 0
        size = max(min(abs(state[i]), end), 0.01 * max(abs(state[i]), end))
        allowed = step.floor[i] + tolerance * size
        worst = max(worst, abs(miss) / allowed)
        if early > 1:
            # Through its local term, a compartment starts as steeply as the lowest order does.
            power = lowest if rule.local[i] > 0 else rule.power[i]
            allowed *= early if origin[i] == 0 else early ** (1 - power)
        drift = abs(step.slopes[i, _END] - step.slopes[i, 0])
        allowed += blur * drift * (rule.local[i] + step.gain[i])
        eased = max(eased, abs(miss) / allowed)
    # A step that strides over a whole outbreak finds a root with negative infections.
    return eased if keeps_signs else worst


@helper()
def _without_local(rule: Rule, step: Step, past: np.ndarray) -> None:
    """The part of the step's last value that a switch cannot change."""
    for i in range(past.size):
        past[i] = step.values[i, _END] - rule.local[i] * step.slopes[i, _END]


@helper()
def _interpolate(x: float, state: np.ndarray, step: Step, out: np.ndarray) -> None:
    weights, total = step.weights, 0.0
    for j in range(STAGES + 1):
        weights[j] = BARYCENTRIC[j] / (x - KNOTS[j] if x != KNOTS[j] else 1e-30)
        total += weights[j]
    for i in range(out.size):
        start, rise = state[i], 0.0
        for j in range(STAGES):
            rise += weights[j + 1] * (step.values[i, j] - start)
        out[i] = start + rise / total
