"""`sweep`: many runs of one model, on every core."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import islice, product

import numpy as np

from epibook.errors import EpibookError, suggest
from epibook.kernels.parallel import cores, each
from epibook.model.declaration import Model, require_model
from epibook.model.derivatives import Derivative
from epibook.solvers.adaptive.dispatch import classical
from epibook.solvers.methods import integrate
from epibook.solvers.problem import Problem, Solution
from epibook.solvers.run import Run
from epibook.solvers.solve import conclude, examine, pose

_MAX_RUNS = 1_000_000
# In the runs that go to the classical loop together. NumPy gets large pages for a block this size.
_BATCH_VALUES = 1_100_000


def sweep(
    model: Model,
    values: Mapping[str, Iterable[float]],
    t_end: float,
    h: float | None = None,
    *,
    derivative: Derivative | None = None,
    method: str | None = None,
    parameters: Mapping[str, float] | None = None,
    initial: Mapping[str, float | str] | None = None,
    terms: int | None = None,
    rtol: float | None = None,
    strict: bool = True,
) -> list[Run]:
    """Solve for every combination of `values`, with the last name changing fastest.

    A name is a parameter, a compartment (for its initial value) or "order" (the derivative's).
    The other arguments are those of `solve`.
    """
    model = require_model(model).with_values(parameters, initial)
    lists = _checked_lists(model, values, derivative)
    count = math.prod(map(len, lists.values()))
    if count > _MAX_RUNS:
        raise EpibookError(
            f"{count:,} runs are beyond the limit of {_MAX_RUNS:,}. Use fewer values."
        )
    base = pose(model, t_end, h, derivative, method, terms, count, rtol=rtol)
    settings = [dict(zip(lists, chosen, strict=True)) for chosen in product(*lists.values())]
    runs = []
    solved = solve_all(base, (changed(base, setting) for setting in settings), count)
    for setting, (problem, solution) in zip(settings, solved, strict=True):
        sound = len(solution.y) > problem.steps and not solution.doubt
        runs.append(conclude(problem, solution, strict, "" if sound else _label(setting)))
    return runs


def _label(setting: Mapping[str, float]) -> str:
    return f"With {', '.join(f'{name} = {float(value):g}' for name, value in setting.items())}: "


def _checked_lists(
    model: Model, values: Mapping[str, Iterable[float]], derivative: Derivative | None
) -> dict[str, list[float]]:
    if not isinstance(values, Mapping) or not values:
        raise EpibookError("Give the values to sweep by name, as in {'beta': [0.2, 0.3]}.")
    known = [*model.parameters, *model.initial, *(["order"] if derivative else [])]
    lists = {}
    for name, given in values.items():
        if name not in known:
            remedy = "Give a derivative too." if name == "order" else suggest(name, known)
            raise EpibookError(f"There is no parameter {name!r} to sweep. {remedy}")
        lists[name] = list(given) if np.iterable(given) else []
        if not lists[name] or isinstance(given, str):
            raise EpibookError(f"Give {name!r} a list of one or more values, not {given!r}.")
    return lists


def changed(base: Problem, setting: Mapping[str, float]) -> Problem:
    model, derivative = base.model, base.derivative
    parameters, initial = {}, {}
    for name, value in setting.items():
        if name in model.parameters:
            parameters[name] = value
        elif name in model.initial:
            initial[name] = value
        elif derivative:
            derivative = replace(derivative, order=value)
    return replace(
        base, model=model.with_values(parameters, initial or None), derivative=derivative
    )


def solve_all(
    base: Problem, problems: Iterator[Problem], count: int
) -> Iterator[tuple[Problem, Solution]]:
    """While the other threads solve, this one prepares the next problems."""
    if base.method != "adaptive" or base.derivative:
        yield from each(lambda problem: examine(problem, integrate(problem)), problems)
        return
    # These runs are so quick that all else is left to this thread, lest threads should queue.
    fitting = _BATCH_VALUES // ((base.steps + 1) * len(base.model.initial))
    size = max(1, min(fitting, count // (4 * cores())))
    batches = iter(lambda: list(islice(problems, size)), [])
    for batch, solutions in each(lambda batch: (batch, classical(batch)), batches):
        yield from map(examine, batch, solutions)
