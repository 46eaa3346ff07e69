"""Many events at a time: a Poisson number for each flow, at its mean rate over the leap.

As in the method of Cao, Gillespie and Petzold, a flow at a small compartment still moves one
person at a time. So the start of an outbreak, and its end, are left to chance as they should be.
"""

import math

import numpy as np

from epibook.kernels.compiled import Equations, assign, clear, helper
from epibook.uncertainty.stochastic.draws import exponential, poisson, uniform
from epibook.uncertainty.stochastic.network import (
    EVENTS,
    FAULT,
    MOST_PEOPLE,
    ROW,
    TIME,
    TOO_MANY,
    Network,
    Room,
    bound_rates,
    fill_rows,
    flow_at,
    is_empty,
    move,
    total_rate,
)

_SMALL = 100.0  # people
_TURNOVER = 0.03  # the share of a compartment that may enter or leave it in one leap
_CHANGE, _CHANGE_WITH_TIME = 0.1, 0.01  # of a rate, in one leap
_NEGLIGIBLE = 1e-3  # events
_WORTHWHILE = 10.0  # events


@helper()
def leap(
    rates: Equations,
    parts: Equations,
    net: Network,
    room: Room,
    state: np.ndarray,
    stream: np.ndarray,
    log: np.ndarray,
    y: np.ndarray,
) -> bool:
    """Take one leap, or say that a sound one would hold too few events to be worth it."""
    t, row = log[TIME], fill_rows(room.times, int(log[ROW]), log[TIME], state, y)
    log[ROW] = row
    if row == room.times.size or total_rate(rates, net, room, t, state, room.now) < 0.0:
        return False
    common, rare = 0.0, 0.0
    for j in range(room.now.size):
        if _is_rare(net, j, state):
            rare += room.now[j]
        else:
            common += room.now[j]
    length = min(_longest(net, room, state), room.times[row] - t)
    while common * length > _WORTHWHILE * (1.0 + rare * length):
        if _is_steady(rates, parts, net, room, state, t, length):
            taken, events = _draw(net, room, state, stream, length)
            end = room.times[row] if taken == room.times[row] - t else t + taken
            # A leap that takes a compartment or a rate below 0 is drawn again, half as long.
            if _is_possible(rates, net, room, end):
                assign(state, room.trial)
                log[TIME], log[ROW] = end, fill_rows(room.times, row, end, state, y)
                log[EVENTS] += events
                for i in range(state.size):
                    if state[i] > MOST_PEOPLE:
                        log[FAULT] = TOO_MANY
                return True
        length *= 0.5
    return False


@helper()
def _is_rare(net: Network, flow: int, state: np.ndarray) -> bool:
    source, target = net.sources[flow], net.targets[flow]
    if source >= 0 and state[source] < _SMALL:
        return True
    return bool(target >= 0 and net.read[target] == 1 and state[target] < _SMALL)


@helper()
def _longest(net: Network, room: Room, state: np.ndarray) -> float:
    longest = math.inf
    for inward in range(2):
        clear(room.trial)
        for j in range(room.now.size):
            end = net.targets[j] if inward == 1 else net.sources[j]
            if end >= 0 and (inward == 0 or net.read[end] == 1) and not _is_rare(net, j, state):
                room.trial[end] += room.now[j]
        for i in range(state.size):
            if room.trial[i] > 0.0:
                longest = min(longest, _TURNOVER * state[i] / room.trial[i])
    return longest


@helper()
def _is_steady(
    rates: Equations,
    parts: Equations,
    net: Network,
    room: Room,
    state: np.ndarray,
    t: float,
    length: float,
) -> bool:
    """Whether no rate changes much in a leap. It leaves those expected at the end in `later`."""
    if len(net.code) > 0:
        bound_rates(parts, net, room, t, t + length, state)
        for j in range(net.slots.size):
            low, high = room.low[net.slots[j]], room.high[net.slots[j]]
            near = high - low <= _CHANGE_WITH_TIME * max(low, 0.0) + _NEGLIGIBLE / length
            if not (near or is_empty(net.sources[j], state)):
                return False
    assign(room.trial, state)
    for j in range(room.now.size):
        if not _is_rare(net, j, state):
            move(net.sources, net.targets, j, room.now[j] * length, room.trial)
    if total_rate(rates, net, room, t + length, room.trial, room.later) < 0.0:
        return False
    for j in range(room.now.size):
        if abs(room.later[j] - room.now[j]) > _CHANGE * room.now[j] + _NEGLIGIBLE / length:
            return False
    return True


@helper()
def _draw(
    net: Network, room: Room, state: np.ndarray, stream: np.ndarray, length: float
) -> tuple[float, float]:
    """Put the new state in `trial`, and give the time taken and the number of events.

    Each rate is taken to change evenly. The leap ends early at the first event of a rare flow.
    """
    first, last = 0.0, 0.0
    for j in range(room.now.size):
        if _is_rare(net, j, state):
            first, last = first + room.now[j], last + room.later[j]
    wait, share, events = exponential(stream) / length, 1.0, 0.0
    interrupted = wait < 0.5 * (first + last)
    if interrupted:
        share = 2.0 * wait / (first + math.sqrt(first * first + 2.0 * (last - first) * wait))
    assign(room.trial, state)
    for j in range(room.now.size):
        change = share * (room.later[j] - room.now[j])
        if _is_rare(net, j, state):
            room.later[j] = room.now[j] + change
        else:
            people = poisson(stream, (room.now[j] + 0.5 * change) * share * length)
            move(net.sources, net.targets, j, people, room.trial)
            room.later[j], events = 0.0, events + people
    if interrupted:
        flow = flow_at(room.later, uniform(stream) * (first + share * (last - first)))
        move(net.sources, net.targets, flow, 1.0, room.trial)
    return share * length, events


@helper()
def _is_possible(rates: Equations, net: Network, room: Room, t: float) -> bool:
    for i in range(room.trial.size):
        if not room.trial[i] >= 0.0:
            return False
    return total_rate(rates, net, room, t, room.trial, room.later) >= 0.0
