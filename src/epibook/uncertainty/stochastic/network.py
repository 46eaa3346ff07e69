"""A model's flows as a kernel sees them, and what it keeps about each run."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from epibook.kernels.compiled import COUNTS, INTEGERS, Equations, helper, record_of
from epibook.model.expressions import TIME as TIME_SYMBOL
from epibook.model.structure import Structure
from epibook.uncertainty.stochastic.bounds import enclose, program_of

# A run's log. With its state and its stream, it is all that is needed to go on with the run.
TIME, ROW, WINDOW, STEPS, EVENTS, FAULT, FLOW = range(7)
LOG_SIZE = 7
# What stopped a run.
NEGATIVE, NOT_FINITE, TOO_MANY = 1.0, 2.0, 3.0
MOST_PEOPLE = 1e15  # doubles count exactly up to 9e15


class Network(NamedTuple):
    """An end of −1 is the outside. `code` is empty if no rate depends on time."""

    sources: np.ndarray
    targets: np.ndarray
    read: np.ndarray  # for each compartment, 1 if a rate depends on it
    code: np.ndarray
    slots: np.ndarray


NETWORK = record_of(Network, COUNTS, COUNTS, COUNTS, INTEGERS, COUNTS)


class Room(NamedTuple):
    """A kernel's working arrays."""

    p: np.ndarray
    now: np.ndarray  # each flow's rate
    later: np.ndarray
    blocked: np.ndarray  # 1 for each flow that had a rate, and nobody to move
    low: np.ndarray
    high: np.ndarray
    trial: np.ndarray  # a state
    times: np.ndarray  # of the rows


@lru_cache(maxsize=64)
def network_of(structure: Structure) -> tuple[Equations, Equations, Network]:
    """The rates, their parts that do not change with time, and the network."""
    flows = structure.transfers
    expressions = tuple(flow.rate for flow in flows)
    rates = parts = Equations(structure, expressions)
    code, slots = np.empty((0, 3), np.int64), np.empty(0, np.int64)
    if any(rate.has(TIME_SYMBOL) for rate in expressions):
        still, code, slots = program_of(expressions)
        parts = Equations(structure, still)
    sources, targets = (
        np.array([-1 if end is None else end for end in ends], np.int64)
        for ends in zip(*((flow.source, flow.target) for flow in flows), strict=True)
    )
    read = np.array([any(rate.has(x) for rate in expressions) for x in structure.states], np.int64)
    return rates, parts, Network(sources, targets, read, code, slots)


@helper()
def is_empty(source: int, state: np.ndarray) -> bool:
    return bool(source >= 0 and state[source] < 0.5)


@helper()
def total_rate(
    rates: Equations, net: Network, room: Room, t: float, state: np.ndarray, out: np.ndarray
) -> float:
    """Put each flow's rate in `out`, and give their sum, or −1 − j if flow j has no sound one."""
    rates(t, state, room.p, out)
    total = 0.0
    for j in range(out.size):
        rate = out[j]
        if rate < 0.0:
            # Rounding can leave 1 − 0.9 − 0.1 just below 0. Such a flow would never have fired.
            if rate * room.times[room.times.size - 1] < -1e-6:
                return -1.0 - j
            rate = 0.0
        elif is_empty(net.sources[j], state):
            if rate > 0.0:
                room.blocked[j] = 1.0
            rate = 0.0
        elif not rate < math.inf:
            return -1.0 - j
        out[j] = rate
        total += rate
    return total


@helper()
def record_fault(log: np.ndarray, verdict: float, out: np.ndarray) -> None:
    """`verdict` is the negative result of `total_rate`."""
    log[FLOW] = -1.0 - verdict
    log[FAULT] = NEGATIVE if out[int(log[FLOW])] < 0.0 else NOT_FINITE


@helper()
def bound_rates(
    parts: Equations, net: Network, room: Room, start: float, end: float, state: np.ndarray
) -> None:
    """Flow j's rate stays between `room.low` and `room.high`, at `net.slots[j]`."""
    parts(start, state, room.p, room.low)
    enclose(net.code, start, end, room.low, room.high)


@helper()
def move(
    sources: np.ndarray, targets: np.ndarray, flow: int, people: float, state: np.ndarray
) -> None:
    if flow < 0:  # `flow_at` found none
        return
    if sources[flow] >= 0:
        state[sources[flow]] -= people
    if targets[flow] >= 0:
        state[targets[flow]] += people


@helper()
def flow_at(rates: np.ndarray, mark: float) -> int:
    """The flow whose share of the total holds the mark, or −1 if the mark is beyond them all."""
    for j in range(rates.size):
        mark -= rates[j]
        if mark < 0.0:
            return j
    return -1


@helper()
def fill_rows(times: np.ndarray, row: int, until: float, state: np.ndarray, y: np.ndarray) -> int:
    """Copy the state into a run's rows up to this time, and give the next row."""
    while row < times.size and times[row] <= until:
        for i in range(state.size):
            y[row * state.size + i] = state[i]
        row += 1
    return row
