"""Many runs, advanced a little at a time, so that progress can be shown and Ctrl-C works."""

from collections.abc import Iterator

import numpy as np

from epibook.kernels.compiled import EQUATIONS, INTEGER, MATRIX, VECTOR, Equations, kernel
from epibook.kernels.parallel import cores, parallel_map
from epibook.model.declaration import Model
from epibook.uncertainty.stochastic.draws import streams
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
    network_of,
)

_WORK_PER_CALL = 20_000_000  # steps × (flows + 8): about a twentieth of a second
_MAX_RUNS_PER_CALL = 500
_LEAP_COST = 5  # a leap costs about as much as this many exact steps
_BETWEEN_LEAPS = 30  # exact steps to take before trying again to leap


class Batch:
    """Runs in progress. `y` is (runs, times, compartments), and `statuses` has a row for each."""

    def __init__(self, model: Model, times: np.ndarray, runs: int, seed: int, leaps: bool) -> None:
        self._model, self._times, self._leaps = model, times, leaps
        self._streams = streams(seed, runs)
        self.states = np.tile(np.round(list(model.initial.values())), (runs, 1))
        self.y = np.empty((runs, len(times), len(model.initial)))
        self.statuses = np.zeros((runs, STATUS_SIZE))
        self.blocked = np.zeros(len(model.flows), bool)

    @property
    def fractions_done(self) -> np.ndarray:
        return np.asarray(np.minimum(self.statuses[:, TIME] / self._times[-1], 1))

    def advance(self, runs: slice, steps: int) -> None:
        """Advance these runs in turn, until they end or about `steps` steps have been taken."""
        rates, constants, network = network_of(self._model.structure)
        y, blocked = self.y[runs], np.zeros(len(self.blocked))
        p = np.array([*self._model.parameters.values(), 0.0])
        per_run = self.states[runs], self._streams[runs], self.statuses[runs], y.reshape(len(y), -1)
        count, leaps = len(constants.expressions), int(self._leaps)
        _advance(rates, constants, network, p, self._times, *per_run, blocked, count, leaps, steps)
        self.blocked[blocked > 0] = True

    def run_in_chunks(self) -> Iterator[slice]:
        """Finish every run, on all cores. After each call of the kernel, yield the runs it had."""
        count, steps = len(self.y), _WORK_PER_CALL // (len(self.blocked) + 8)
        size = min(max(count // (4 * cores()), 1), _MAX_RUNS_PER_CALL)
        waiting = [slice(start, start + size) for start in range(0, count, size)]
        network_of(self._model.structure)  # fill the cache before the threads start

        def advance_chunk(runs: slice) -> slice:
            self.advance(runs, steps)
            return runs

        while waiting:
            yield from parallel_map(advance_chunk, waiting)
            waiting = [
                runs for runs in waiting if self.statuses[runs, NEXT_ROW].min() < len(self._times)
            ]


@kernel(
    *(EQUATIONS, EQUATIONS, NETWORK, VECTOR, VECTOR, MATRIX, MATRIX, MATRIX, MATRIX, VECTOR),
    *(INTEGER, INTEGER, INTEGER),
)
def _advance(
    rates: Equations,
    constants: Equations,
    net: Network,
    p: np.ndarray,
    times: np.ndarray,
    states: np.ndarray,
    all_streams: np.ndarray,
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
    work = Workspace(
        p, flow_rates, end_rates, blocked, np.zeros(slots), np.zeros(slots), trial, times
    )
    for run in range(len(y)):
        state, stream, status, rows = states[run], all_streams[run], statuses[run], y[run]
        while status[NEXT_ROW] < times.size:
            if steps_left <= 0 or status[FAULT] != 0.0:
                return run
            max_steps = _BETWEEN_LEAPS if leaps == 1 else steps_left
            if leaps == 1 and try_leap(rates, constants, net, work, state, stream, status, rows):
                steps = _LEAP_COST
            elif len(net.program) > 0:
                steps = thinning_steps(
                    rates, constants, net, work, state, stream, status, rows, max_steps
                )
            else:
                steps = direct_steps(rates, net, work, state, stream, status, rows, max_steps)
            status[STEPS] += steps
            steps_left -= steps
    return len(y)
