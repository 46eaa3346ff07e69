"""Reasons to distrust a run that reached its end. An error-controlled run settles each of them."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from epibook.model.derivatives import has_mixed_orders
from epibook.model.source import numerical
from epibook.model.structure import Structure
from epibook.solvers.diagnostics.measures import NOTABLE, first_negative, worst_error
from epibook.solvers.methods import METHODS, integrate
from epibook.solvers.problem import DEFAULT_RTOL, LOOSE_RTOL, Problem
from epibook.solvers.switches import switches_of

_FEW_STEPS = 10  # between two switches
_MOST_ROWS = 2000  # at which a compartment is tried empty


def doubt(problem: Problem, y: np.ndarray) -> str | None:
    """Sentences on all that is wrong with these rows, if anything is."""
    if problem.method == "adaptive":
        found = [_negative(problem, y, None), _loosened(problem)]
    else:
        check = _Check(problem, y)
        found = [_negative(problem, y, check), _held_up(check)]
        found.append(_pulse(problem) or _inaccurate(check))
    return " ".join(filter(None, found)) or None


def _loosened(problem: Problem) -> str | None:
    if problem.method_named or problem.rtol == DEFAULT_RTOL:
        return None
    return (
        f"The method 'adaptive' cannot meet rtol={DEFAULT_RTOL:g} here, so this run has "
        f"rtol={problem.rtol:g}. Give that rtol to accept it, or try one in between."
    )


class _Check:
    """A run beside an error-controlled one, which is made only if a question needs it."""

    def __init__(self, problem: Problem, y: np.ndarray) -> None:
        self.problem, self.y = problem, y

    @cached_property
    def reference(self) -> np.ndarray:
        """Its rows, as far as it gets. They cost little beside those of the run itself."""
        return integrate(replace(self.problem, method="adaptive", rtol=LOOSE_RTOL)).y


def _negative(problem: Problem, y: np.ndarray, check: _Check | None) -> str | None:
    if not (place := first_negative(y)):
        return None
    row, column = place
    if check is None or first_negative(check.reference):
        advice = "The equations themselves go below zero: check the rates that leave it."
    elif len(check.reference) <= problem.steps:
        advice = "Use a smaller h."
    else:
        advice = "Use a smaller h, or method='adaptive'"
        offered = "nsfd" in METHODS[type(problem.derivative)] and y[0].min() >= 0
        if offered and not has_mixed_orders(problem.derivative):
            keeps = not _drains_when_empty(problem, check.reference)
            advice += ", or method='nsfd', which cannot go negative" * keeps
        advice += "."
    return (
        f"{problem.model.compartments[column]} goes negative at t = {row * problem.h:.6g} "
        f"(step {row:,}) with method {problem.method!r}. {advice}"
    )


def _held_up(check: _Check) -> str | None:
    """Whether `nsfd` has kept positive what the equations do not."""
    problem = check.problem
    if problem.method != "nsfd" or not _drains_when_empty(problem, check.y):
        return None
    if place := first_negative(check.reference):
        name, time = problem.model.compartments[place[1]], place[0] * problem.h
        fault = f"The equations take {name} below zero by t = {time:.6g}"
    elif len(check.reference) <= problem.steps:
        fault = "The equations take from a compartment that is empty"
    else:
        return None
    return (
        f"{fault}. The method 'nsfd' cannot go negative, so this run is not their solution. Use "
        "method='adaptive', or make each outflow vanish when its compartment is empty."
    )


def _drains_when_empty(problem: Problem, y: np.ndarray) -> bool:
    """Whether a compartment would still fall if it were emptied, at some state of this run."""
    lowest = [max(column.argmin() - 1, 0) for column in y.T]
    rows = np.append(np.arange(0, len(y), -(-len(y) // _MOST_ROWS)), lowest)
    sampled, rates = y[rows].T, _values(problem.structure, problem.structure.equations)
    for k in range(len(sampled)):
        emptied = sampled.copy()
        emptied[k] = 0
        if (rates(rows * problem.h, emptied, problem.values)[k] < 0).any():
            return True
    return False


def _pulse(problem: Problem) -> str | None:
    gaps = np.diff(problem.switch_times)
    if not len(gaps) or gaps.min() >= problem.h * (1 - 1e-9):
        return None
    start, end = problem.switch_times[gaps.argmin() :][:2]
    return (
        f"The rates switch at t = {start:.9g} and again at t = {end:.9g}, less than a step of "
        f"{problem.h:.6g} apart, so {problem.method!r} can miss what lies between. Use "
        "method='adaptive', which stops at every switch, or a far smaller h."
    )


def _inaccurate(check: _Check) -> str | None:
    problem = check.problem
    switched = _switches_matter(check)
    if problem.method == "memoryless-euler" or (problem.method_named and not switched):
        return None
    right = check.reference
    error, row, column = worst_error(check.y, right)
    found = []
    if error > NOTABLE:
        name, time = problem.model.compartments[column], row * problem.h
        cause = ", and it sees the rates' switches only at its steps" * switched
        found.append(
            f"With h = {problem.h:.6g}, {problem.method!r} is wrong in {name} by {error:.1%} of "
            f"its peak at t = {time:.6g}{cause}."
        )
    if len(right) <= problem.steps:
        found.append(
            f"The method 'adaptive' finds no way past t = {(len(right) - 1) * problem.h:.6g}, so "
            f"this {problem.method!r} run is unchecked from there. Halve h = {problem.h:.6g} and "
            "compare."
        )
    elif found:
        found.append("Use method='adaptive', which controls its error, or a smaller h.")
    return " ".join(found)


def _switches_matter(check: _Check) -> bool:
    """Whether switches in time make a pulse of a few steps, or one on a compartment turns."""
    problem = check.problem
    if times := problem.switch_times:
        gaps = np.diff([0.0, *times, problem.t_end])
        if gaps.min() < _FEW_STEPS * problem.h or _spikes(check):
            return True
    if not (sides := switches_of(problem.structure).sides):
        return False
    found = _values(problem.structure, sides)(problem.times(), check.y.T, problem.values)
    return bool((found.max(axis=1) * found.min(axis=1) < 0).any())


def _spikes(check: _Check) -> bool:
    """Whether a rate is steep beside a switch. One switch makes a pulse of exp(−k·abs(t − c))."""
    problem = check.problem
    if not switches_of(problem.structure).smooth_in_time:
        return False
    rates = _values(problem.structure, problem.structure.equations)
    offsets = problem.h * np.outer([-1, 1], np.geomspace(1e-9, 1, 60))
    far = np.linspace(0.0, problem.t_end, 101)
    for time in problem.switch_times:
        state = check.y[round(time / problem.h)]
        near = rates(time + offsets, state, problem.values)
        sizes = np.abs(rates(far, state, problem.values)).max(axis=1)
        if (_FEW_STEPS * np.ptp(near, axis=2).max(axis=1) > sizes).any():
            return True
    return False


@lru_cache(maxsize=256)
def _values(structure: Structure, expressions: tuple[object, ...]) -> Callable[..., np.ndarray]:
    return numerical(structure, expressions)
