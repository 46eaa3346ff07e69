"""One event at a time: Gillespie's direct method, and thinning where rates change with time."""

import math

import numpy as np

from epibook.kernels.compiled import Equations, helper
from epibook.uncertainty.stochastic.draws import exponential, uniform
from epibook.uncertainty.stochastic.network import (
    EVENTS,
    FAULT,
    FLOW,
    NOT_FINITE,
    ROW,
    TIME,
    WINDOW,
    Network,
    Room,
    bound_rates,
    fill_rows,
    flow_at,
    is_empty,
    move,
    record_fault,
    total_rate,
)

_LOOKS = 200.0  # the fewest times in a run that rates which change with time are checked


@helper()
def direct(
    rates: Equations,
    net: Network,
    room: Room,
    state: np.ndarray,
    stream: np.ndarray,
    log: np.ndarray,
    y: np.ndarray,
    most: int,
) -> int:
    """Take up to `most` steps, and say how many."""
    t, row, steps = log[TIME], int(log[ROW]), 0
    sources, targets, now, times = net.sources, net.targets, room.now, room.times
    # A call that takes a whole record costs more than an event, so the usual case makes none.
    while steps < most and row < times.size:
        steps += 1
        rates(t, state, room.p, now)
        total, usual = 0.0, True
        for j in range(now.size):
            total += now[j]
            usual &= now[j] == 0.0 or (now[j] > 0.0 and not is_empty(sources[j], state))
        if not (usual and total < math.inf):
            total = total_rate(rates, net, room, t, state, now)
        if total < 0.0:
            record_fault(log, total, now)
            break
        t += exponential(stream) / total if total > 0.0 else math.inf
        if t >= times[row]:
            row = fill_rows(times, row, t, state, y)
        move(sources, targets, flow_at(now, uniform(stream) * total), 1.0, state)
    log[TIME], log[ROW] = t, row
    log[EVENTS] += steps
    return steps


@helper()
def thinned(
    rates: Equations,
    parts: Equations,
    net: Network,
    room: Room,
    state: np.ndarray,
    stream: np.ndarray,
    log: np.ndarray,
    y: np.ndarray,
    most: int,
) -> int:
    """Events are proposed at a rate that is surely too high, and kept in the true proportion."""
    steps, t_end = 0, room.times[room.times.size - 1]
    while steps < most and log[ROW] < room.times.size:
        steps += 1
        t = log[TIME]
        ceiling = _ceiling(parts, net, room, state, log, t_end)
        wait = exponential(stream) / ceiling if ceiling > 0.0 else math.inf
        if log[FAULT] == 0.0:
            t = min(t + min(wait, log[WINDOW]), t_end)
        total = total_rate(rates, net, room, t, state, room.now)
        log[TIME], log[ROW] = t, fill_rows(room.times, int(log[ROW]), t, state, y)
        if total < 0.0:
            record_fault(log, total, room.now)
        if log[FAULT] != 0.0:
            break
        if wait < log[WINDOW]:
            flow = flow_at(room.now, uniform(stream) * ceiling)
            move(net.sources, net.targets, flow, 1.0, state)
            log[EVENTS] += 1.0 if flow >= 0 else 0.0
        else:
            log[WINDOW] = min(2.0 * log[WINDOW], t_end / _LOOKS)
    return steps


@helper()
def _ceiling(
    parts: Equations, net: Network, room: Room, state: np.ndarray, log: np.ndarray, t_end: float
) -> float:
    """A bound on the total rate, over a window that is narrowed until few proposals are wasted."""
    if log[WINDOW] == 0.0:
        log[WINDOW] = t_end / _LOOKS
    while True:
        bound_rates(parts, net, room, log[TIME], min(log[TIME] + log[WINDOW], t_end), state)
        floor, ceiling = 0.0, 0.0
        for j in range(net.slots.size):
            high = room.high[net.slots[j]]
            if not (is_empty(net.sources[j], state) or high <= 0.0):
                floor += max(room.low[net.slots[j]], 0.0)
                ceiling += high
                if not high < math.inf:
                    log[FLOW] = j
        if (ceiling - 2.0 * floor) * log[WINDOW] <= 1.0:
            return ceiling
        if log[WINDOW] < 1e-14 * t_end:
            if not ceiling < math.inf:
                log[FAULT] = NOT_FINITE
            return ceiling
        log[WINDOW] *= 0.5
