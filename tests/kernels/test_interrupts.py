"""Ctrl-C inside compiled code. The signal is sent from a poll, so no test depends on a clock."""

import signal
import threading
import weakref
from concurrent.futures import CancelledError

import numpy as np
import pytest
from example_models import SIR, every_scheme, single

import epibook as eb
from epibook.kernels import interrupts, parallel
from epibook.solvers.problem import Problem

RESTLESS = single("cos(50*t) - y")


@pytest.fixture
def polls(monkeypatch):
    """Press Ctrl-C at the first poll, and list the thread of each poll."""
    threads, poll = [], interrupts.poll

    def press():
        threads.append(threading.current_thread())
        if len(threads) == 1:
            signal.raise_signal(signal.SIGINT)
        poll()

    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    monkeypatch.setattr(interrupts, "poll", press)
    yield threads
    signal.signal(signal.SIGINT, handler)


@pytest.mark.slow
@pytest.mark.parametrize(("derivative", "method"), every_scheme())
def test_every_method_stops_at_its_first_poll_and_then_works_again(derivative, method, polls):
    options = {"derivative": derivative, "method": method, "strict": False}
    before = eb.solve(RESTLESS, 0.1, 0.01, **options)
    with pytest.raises(KeyboardInterrupt):
        eb.solve(RESTLESS, 1000, 0.01, **options)
    assert len(polls) == 1
    np.testing.assert_array_equal(eb.solve(RESTLESS, 0.1, 0.01, **options).y, before.y)


@pytest.mark.slow
def test_one_long_series_is_stopped_within_its_step(polls):
    with pytest.raises(KeyboardInterrupt):
        eb.solve(SIR, 1, 1, method="taylor", terms=50_000)


@pytest.mark.slow
def test_a_large_model_polls_at_its_first_evaluation(polls, monkeypatch):
    problems = []
    allocate = Problem.allocate_rows
    monkeypatch.setattr(Problem, "allocate_rows", lambda p: problems.append(p) or allocate(p))
    chain = {f"y{k}": f"y{k - 1} - y{k}" for k in range(1, 300)} | {"y0": "-y0"}
    with pytest.raises(KeyboardInterrupt):
        eb.solve(eb.Model.from_equations(chain, {}, dict.fromkeys(chain, 1)), 1, method="nsfd")
    assert problems[0].values[-1] == 0  # the count of evaluations


@pytest.mark.slow
def test_an_interrupted_kernel_lets_go_of_its_arrays(polls, monkeypatch):
    rows, allocate = [], Problem.allocate_rows

    def remember(problem):
        rows.append(weakref.ref(y := allocate(problem)))
        return y

    monkeypatch.setattr(Problem, "allocate_rows", remember)
    with pytest.raises(KeyboardInterrupt):
        eb.solve(RESTLESS, 1000, 0.01, method="rk4")
    assert [row() for row in rows] == [None]


@pytest.mark.slow
def test_a_worker_stops_when_its_caller_does(monkeypatch):
    monkeypatch.setattr(parallel, "cores", lambda: 2)
    running, stopped, poll = threading.Event(), threading.Event(), interrupts.poll

    def wait_to_be_cancelled():
        running.set()
        assert interrupts._worker.cancelled.wait(60)
        poll()

    def work(long):
        if not long:
            return running.wait(60)
        try:
            return eb.solve(RESTLESS, 1000, 0.01, method="rk4")
        except CancelledError:
            stopped.set()

    monkeypatch.setattr(interrupts, "poll", wait_to_be_cancelled)
    results = parallel.parallel_map(work, [False, True])
    assert next(results)
    results.close()
    assert stopped.wait(60)


@pytest.mark.parametrize(("seconds_a_call", "calls"), [(1e-7, 200_000), (1e-3, 20), (0.5, 1)])
def test_the_calls_between_polls_follow_their_cost(seconds_a_call, calls, monkeypatch):
    class Code:
        address = 0

    clock = [0.0]
    monkeypatch.setattr(interrupts, "perf_counter", lambda: clock[0])
    polling = interrupts.Polling(Code, 40)
    for _ in range(12):
        clock[0] += polling.calls * seconds_a_call
        polling()
    assert polling.calls == pytest.approx(calls, abs=1)
