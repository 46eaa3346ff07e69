"""Many runs, advanced a little at a time, so that progress can be shown and Ctrl-C is heard."""

from collections.abc import Iterator

import numpy as np

from epibook.kernels.compiled import EQUATIONS, INTEGER, MATRIX, VECTOR, Equations, kernel
from epibook.kernels.parallel import cores, each
from epibook.model.declaration import Model
from epibook.uncertainty.stochastic.draws import streams
from epibook.uncertainty.stochastic.exact import direct, thinned
from epibook.uncertainty.stochastic.leaping import leap
from epibook.uncertainty.stochastic.network import (
    FAULT,
    LOG_SIZE,
    NETWORK,
    ROW,
    STEPS,
    TIME,
    Network,
    Room,
    network_of,
)

_WORK_IN_A_CALL = 20_000_000  # steps × (flows + 8): about a twentieth of a second
_MOST_IN_A_CALL = 500  # runs
_LEAP_STEPS = 5  # the exact steps that cost as much as a leap
_BETWEEN_LEAPS = 30  # exact steps, before a leap that was not worth it is tried again


class Batch:
    """`y` is (runs, times, compartments). `logs` says how far each run has got."""

    def __init__(self, model: Model, times: np.ndarray, runs: int, seed: int, leaps: bool) -> None:
        self._model, self._times, self._leaps = model, times, leaps
        self._streams = streams(seed, runs)
        self.states = np.tile(np.round(list(model.initial.values())), (runs, 1))
        self.y = np.empty((runs, len(times), len(model.initial)))
        self.logs = np.zeros((runs, LOG_SIZE))
        self.blocked = np.zeros(len(model.flows), bool)

    @property
    def shares_done(self) -> np.ndarray:
        return np.asarray(np.minimum(self.logs[:, TIME] / self._times[-1], 1))

    def advance(self, runs: slice, steps: int) -> None:
        """Go on with these runs in turn, until they end or about so many steps are spent."""
        rates, parts, network = network_of(self._model.structure)
        y, blocked = self.y[runs], np.zeros(len(self.blocked))
        p = np.array([*self._model.parameters.values(), 0.0])
        own = self.states[runs], self._streams[runs], self.logs[runs], y.reshape(len(y), -1)
        count, leaps = len(parts.expressions), int(self._leaps)
        _advance(rates, parts, network, p, self._times, *own, blocked, count, leaps, steps)
        self.blocked[blocked > 0] = True

    def rounds(self) -> Iterator[slice]:
        """Do all the work, on every core, and yield the runs that each piece of it advanced."""
        count, steps = len(self.y), _WORK_IN_A_CALL // (len(self.blocked) + 8)
        size = min(max(count // (4 * cores()), 1), _MOST_IN_A_CALL)
        waiting = [slice(start, start + size) for start in range(0, count, size)]
        network_of(self._model.structure)  # made once, not by each thread

        def work(runs: slice) -> slice:
            self.advance(runs, steps)
            return runs

        while waiting:
            yield from each(work, waiting)
            waiting = [runs for runs in waiting if self.logs[runs, ROW].min() < len(self._times)]


@kernel(
    *(EQUATIONS, EQUATIONS, NETWORK, VECTOR, VECTOR, MATRIX, MATRIX, MATRIX, MATRIX, VECTOR),
    *(INTEGER, INTEGER, INTEGER),
)
def _advance(
    rates: Equations,
    parts: Equations,
    net: Network,
    p: np.ndarray,
    times: np.ndarray,
    states: np.ndarray,
    all_streams: np.ndarray,
    logs: np.ndarray,
    y: np.ndarray,
    blocked: np.ndarray,
    part_count: int,
    leaps: int,
    left: int,
) -> int:
    """Where it pauses makes no difference to a run. It returns how many runs have ended."""
    flows, slots = blocked.size, part_count + len(net.code)
    now, later, trial = np.zeros(flows), np.zeros(flows), np.zeros(states.shape[1])
    room = Room(p, now, later, blocked, np.zeros(slots), np.zeros(slots), trial, times)
    for run in range(len(y)):
        state, stream, log, rows = states[run], all_streams[run], logs[run], y[run]
        while log[ROW] < times.size:
            if left <= 0 or log[FAULT] != 0.0:
                return run
            most = _BETWEEN_LEAPS if leaps == 1 else left
            if leaps == 1 and leap(rates, parts, net, room, state, stream, log, rows):
                steps = _LEAP_STEPS
            elif len(net.code) > 0:
                steps = thinned(rates, parts, net, room, state, stream, log, rows, most)
            else:
                steps = direct(rates, net, room, state, stream, log, rows, most)
            log[STEPS] += steps
            left -= steps
    return len(y)
