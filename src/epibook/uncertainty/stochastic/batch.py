"""Many runs, advanced a little at a time, so that progress can be shown and Ctrl-C works."""

from collections.abc import Iterator

import numpy as np

from epibook.kernels.compiled import EQUATIONS, INTEGER, MATRIX, VECTOR, Equations, kernel
from epibook.kernels.parallel import cores, parallel_map
from epibook.model.declaration import Model
from epibook.uncertainty.stochastic.draws import streams
from epibook.uncertainty.stochastic.events import Events
from epibook.uncertainty.stochastic.exact import direct_steps, thinning_steps
from epibook.uncertainty.stochastic.leaping import try_leap
from epibook.uncertainty.stochastic.network import (
    FAULT,
    NETWORK,
    NEXT_ROW,
    STATUS_SIZE,
    STEPS,
    TIME,
    Network,
    Workspace,
    process_of,
)

_WORK_PER_CALL = 20_000_000  # steps × (flows + 8): about a twentieth of a second
_MAX_RUNS_PER_CALL = 500
_LEAP_COST = 5  # a leap costs about as much as this many exact steps
_BETWEEN_LEAPS = 30  # exact steps to take before trying again to leap
# Long sums are added up afresh at a pause, so pauses must fall alike on any number of cores.
_BETWEEN_PAUSES = 1000


class Batch:
    """Runs in progress. `y` is (runs, times, compartments), and `statuses` has a row for each."""

    def __init__(
        self, model: Model, events: Events, times: np.ndarray, runs: int, seed: int, leaps: bool
    ) -> None:
        self._process, self._times, self._leaps = process_of(model.structure, events), times, leaps
        self._p = np.array([*model.parameters.values(), *[0.0] * self._process.sums.size])
        self._weights = self._process.sums.matrix(self._p)
        self._streams, self._counter_streams = streams(seed, runs), streams(seed, runs, 1)
        self.states = np.tile(np.round(list(model.initial.values())), (runs, 1))
        self.y = np.empty((runs, len(times), len(model.initial)))
        self.statuses = np.zeros((runs, STATUS_SIZE))
        self.blocked = np.zeros(len(events.flows), bool)

    @property
    def fractions_done(self) -> np.ndarray:
        return np.asarray(np.minimum(self.statuses[:, TIME] / self._times[-1], 1))

    def advance(self, runs: slice, steps: int) -> None:
        """Advance these runs in turn, until they end or about `steps` steps have been taken."""
        y, blocked = self.y[runs], np.zeros(len(self.blocked))
        randoms = self._streams[runs], self._counter_streams[runs]
        per_run = self.states[runs], *randoms, self.statuses[runs], y.reshape(len(y), -1)
        rates, shares, constants, network, sums = self._process
        functions = rates, sums.rates, shares, constants
        shared = network, self._p.copy(), self._weights, self._times
        count, leaps = len(constants.expressions), int(self._leaps)
        _advance(*functions, *shared, *per_run, blocked, count, leaps, steps)
        self.blocked[blocked > 0] = True

    def run_in_chunks(self) -> Iterator[slice]:
        """Finish every run, on all cores. After each call of the kernel, yield the runs it had."""
        count, steps = len(self.y), _WORK_PER_CALL // (len(self.blocked) + 8)
        size = min(max(count // (4 * cores()), 1), _MAX_RUNS_PER_CALL)
        waiting = [slice(start, start + size) for start in range(0, count, size)]

        def advance_chunk(runs: slice) -> slice:
            self.advance(runs, steps)
            return runs

        while waiting:
            yield from parallel_map(advance_chunk, waiting)
            waiting = [
                runs for runs in waiting if self.statuses[runs, NEXT_ROW].min() < len(self._times)
            ]


@kernel(
    *(EQUATIONS, EQUATIONS, EQUATIONS, EQUATIONS, NETWORK, VECTOR, MATRIX, VECTOR),
    *(MATRIX, MATRIX, MATRIX, MATRIX, MATRIX, VECTOR, INTEGER, INTEGER, INTEGER),
)
def _advance(
    rates: Equations,
    rates_from_sums: Equations,
    shares: Equations,
    constants: Equations,
    net: Network,
    p: np.ndarray,
    weights: np.ndarray,
    times: np.ndarray,
    states: np.ndarray,
    all_streams: np.ndarray,
    counter_streams: np.ndarray,
    statuses: np.ndarray,
    y: np.ndarray,
    blocked: np.ndarray,
    constant_count: int,
    leaps: int,
    steps_left: int,
) -> int:
    """Advance the runs in turn, and return how many have ended. A pause does not alter a run."""
    flows, slots = blocked.size, constant_count + len(net.program)
    flow_rates, end_rates, trial = np.zeros(flows), np.zeros(flows), np.zeros(states.shape[1])
    low, high = np.zeros(slots), np.zeros(slots)
    now, later = np.zeros(net.counters.size), np.zeros(net.counters.size)
    for run in range(len(y)):
        own = counter_streams[run]
        work = Workspace(
            p, weights, flow_rates, end_rates, blocked, low, high, trial, times, now, later, own
        )
        state, stream, status, rows = states[run], all_streams[run], statuses[run], y[run]
        while status[NEXT_ROW] < times.size:
            if steps_left <= 0 or status[FAULT] != 0.0:
                return run
            max_steps = _BETWEEN_LEAPS if leaps == 1 else _BETWEEN_PAUSES
            if leaps == 1 and try_leap(
                rates, shares, constants, net, work, state, stream, status, rows
            ):
                steps = _LEAP_COST
            elif net.slots.size > 0:
                steps = thinning_steps(
                    rates, shares, constants, net, work, state, stream, status, rows, max_steps
                )
            else:
                steps = direct_steps(
                    rates,
                    rates_from_sums,
                    shares,
                    net,
                    work,
                    state,
                    stream,
                    status,
                    rows,
                    max_steps,
                )
            status[STEPS] += steps
            steps_left -= steps
    return len(y)
