"""A model's flows as arrays for the kernels, and the operations that every method needs."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from epibook.kernels.compiled import INTEGER_MATRIX, INTEGER_VECTOR, Equations, helper, record_of
from epibook.model.expressions import TIME as TIME_SYMBOL
from epibook.model.structure import Structure
from epibook.uncertainty.stochastic.bounds import enclose, interval_program

# The entries of a run's status. With its state and its random stream, they let a paused run resume.
# WINDOW is the length of time over which thinning bounds the rates.
TIME, NEXT_ROW, WINDOW, STEPS, EVENTS, FAULT, FAULTY_FLOW = range(7)
STATUS_SIZE = 7
# The values of FAULT, which say why a run stopped. It is 0 otherwise.
NEGATIVE, NOT_FINITE, TOO_MANY_PEOPLE = 1.0, 2.0, 3.0
MAX_PEOPLE = 1e15  # doubles count exactly up to 9e15


class Network(NamedTuple):
    """The flows, and the interval program that bounds their rates."""

    sources: np.ndarray  # for each flow, a compartment, or −1 for the outside
    targets: np.ndarray
    affects_rates: np.ndarray  # for each compartment, 1 if a rate depends on it
    program: np.ndarray  # empty if no rate depends on time
    slots: np.ndarray  # for each flow, where the program leaves its bounds


NETWORK = record_of(
    Network, INTEGER_VECTOR, INTEGER_VECTOR, INTEGER_VECTOR, INTEGER_MATRIX, INTEGER_VECTOR
)


class Workspace(NamedTuple):
    """A kernel's working arrays."""

    p: np.ndarray
    flow_rates: np.ndarray  # each flow's rate
    end_rates: np.ndarray  # each flow's rate at the end of a leap
    blocked: np.ndarray  # 1 for each flow that had a positive rate while its source was empty
    low: np.ndarray  # the bounds of each slot of the interval program
    high: np.ndarray
    trial: np.ndarray  # the state that a leap would reach
    times: np.ndarray  # the times of the result's rows


@lru_cache(maxsize=64)
def network_of(structure: Structure) -> tuple[Equations, Equations, Network]:
    """The rates, their constant parts (see `interval_program`), and the network."""
    flows = structure.transfers
    expressions = tuple(flow.rate for flow in flows)
    rates = constants = Equations(structure, expressions)
    program, slots = np.empty((0, 3), np.int64), np.empty(0, np.int64)
    if any(rate.has(TIME_SYMBOL) for rate in expressions):
        constant_parts, program, slots = interval_program(expressions)
        constants = Equations(structure, constant_parts)
    sources, targets = (
        np.array([-1 if end is None else end for end in ends], np.int64)
        for ends in zip(*((flow.source, flow.target) for flow in flows), strict=True)
    )
    affects_rates = np.array(
        [any(rate.has(x) for rate in expressions) for x in structure.states], np.int64
    )
    return rates, constants, Network(sources, targets, affects_rates, program, slots)


@helper()
def is_empty(source: int, state: np.ndarray) -> bool:
    return bool(source >= 0 and state[source] < 0.5)


@helper()
def total_rate(
    rates: Equations, net: Network, work: Workspace, t: float, state: np.ndarray, out: np.ndarray
) -> float:
    """Put each flow's rate in `out`, and return their sum.

    If the rate of flow j is negative or not finite, return −1 − j instead.
    """
    rates(t, state, work.p, out)
    total = 0.0
    for j in range(out.size):
        rate = out[j]
        if rate < 0.0:
            # Rounding can leave 1 − 0.9 − 0.1 just below 0. Take so small a rate as 0.
            if rate * work.times[work.times.size - 1] < -1e-6:
                return -1.0 - j
            rate = 0.0
        elif is_empty(net.sources[j], state):
            if rate > 0.0:
                work.blocked[j] = 1.0
            rate = 0.0
        elif not rate < math.inf:
            return -1.0 - j
        out[j] = rate
        total += rate
    return total


@helper()
def record_fault(status: np.ndarray, error_code: float, out: np.ndarray) -> None:
    """Record which flow stopped the run, and why. `error_code` is from `total_rate`."""
    status[FAULTY_FLOW] = -1.0 - error_code
    status[FAULT] = NEGATIVE if out[int(status[FAULTY_FLOW])] < 0.0 else NOT_FINITE


@helper()
def bound_rates(
    constants: Equations, net: Network, work: Workspace, start: float, end: float, state: np.ndarray
) -> None:
    """Bound the rates from `start` to `end`, in `work.low` and `work.high`."""
    constants(start, state, work.p, work.low)
    enclose(net.program, start, end, work.low, work.high)


@helper()
def move(
    sources: np.ndarray, targets: np.ndarray, flow: int, people: float, state: np.ndarray
) -> None:
    if flow < 0:  # `select_flow` chose none
        return
    if sources[flow] >= 0:
        state[sources[flow]] -= people
    if targets[flow] >= 0:
        state[targets[flow]] += people


@helper()
def select_flow(rates: np.ndarray, threshold: float) -> int:
    """The first flow at which the running total of rates passes `threshold`, or −1 if none."""
    for j in range(rates.size):
        threshold -= rates[j]
        if threshold < 0.0:
            return j
    return -1


@helper()
def fill_rows(times: np.ndarray, row: int, until: float, state: np.ndarray, y: np.ndarray) -> int:
    """Copy the state into a run's rows up to the time `until`, and return the next row."""
    while row < times.size and times[row] <= until:
        for i in range(state.size):
            y[row * state.size + i] = state[i]
        row += 1
    return row
