"""The outcome at each point of a design, with an account of the runs that failed."""

import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import sympy as sp

from epibook.analysis.reproduction.number import r0
from epibook.errors import EpibookError, EpibookWarning, suggest
from epibook.model.declaration import Model
from epibook.model.expressions import parse
from epibook.model.source import numerical
from epibook.progress import progress
from epibook.solvers.problem import Problem
from epibook.solvers.run import Run
from epibook.solvers.solve import conclude
from epibook.solvers.sweep import changed, solve_all

Setting = dict[str, float]
_FIRST_LOOK = 64  # if so many runs, spread over all the ranges, have failed, the rest will too
_VALUES_IN_A_CHUNK = 10_000_000
# What a sound function can raise for one run, as when a curve never reaches the level it looks for.
_FAILURES = (EpibookError, ArithmeticError, ValueError, IndexError)


@dataclass
class Outcomes:
    """`values` has NaN where a run failed. The reasons are by a point's position."""

    values: np.ndarray
    failures: dict[int, str] = field(default_factory=dict)
    doubts: dict[int, str] = field(default_factory=dict)


def resolved(model: Model, outcome: object) -> Callable[[Any], Any] | sp.Expr:
    """A function of a run or a model, or a formula of the parameters."""
    if isinstance(outcome, str) and outcome.strip().casefold() == "r0":
        if outcome.strip() in (*model.parameters, *model.compartments):
            raise EpibookError(
                f"The model has its own {outcome!r}. For the reproduction number, give eb.r0."
            )
        return r0
    if isinstance(outcome, str | sp.Expr):
        formula = parse(outcome) if isinstance(outcome, str) else outcome
        for name in sorted({symbol.name for symbol in formula.free_symbols} - {*model.parameters}):
            raise EpibookError(
                f"A formula for the outcome may use only parameters, and {name!r} is not one. "
                f"{suggest(name, model.parameters)} Or give 'R0', or a function of a run, such as "
                "lambda run: run['I'].max()."
            )
        return formula.xreplace({symbol: sp.Symbol(symbol.name) for symbol in formula.free_symbols})
    if not callable(outcome):
        raise EpibookError(
            "The outcome must be 'R0', a formula of the parameters, or a function such as "
            f"lambda run: run['I'].max(), not {outcome!r}."
        )
    return outcome


def of_formula(
    model: Model, formula: sp.Expr, names: Sequence[str], points: np.ndarray
) -> Outcomes:
    columns = dict(zip(names, points.T, strict=True))
    given = [columns.get(name, np.full(len(points), x)) for name, x in model.parameters.items()]
    evaluate = numerical(model.structure, [formula])
    (values,) = evaluate(np.zeros(len(points)), np.zeros(len(model.initial)), given)
    failed = np.flatnonzero(~np.isfinite(values))
    values[failed] = math.nan
    return Outcomes(values, dict.fromkeys(failed.tolist(), "The formula is not a finite number."))


def of_function(
    base: Problem,
    outcome: Callable[[Any], Any],
    names: Sequence[str],
    points: np.ndarray,
    *,
    solving: bool,
) -> Outcomes:
    """`outcome` is given each run, or without `solving` each model."""
    found = Outcomes(np.full(len(points), math.nan))
    size = int(np.clip(_VALUES_IN_A_CHUNK // ((base.steps + 1) * len(base.model.initial)), 2, 512))
    with progress("Sensitivity") as show, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", EpibookWarning)
        for start in range(0, len(points), size):
            rows = enumerate(points[start : start + size].tolist(), start)
            settings = {k: dict(zip(names, row, strict=True)) for k, row in rows}
            for k, subject in _subjects(base, settings, found, solving):
                caught.clear()
                _measure(outcome, subject, k, found)
                if caught and k not in found.failures:
                    found.doubts.setdefault(k, str(caught[0].message))
                if len(found.failures) > k >= _FIRST_LOOK and np.isnan(found.values[:k]).all():
                    return Outcomes(found.values[: k + 1], found.failures)
                show(k / len(points))
    return found


def _subjects(
    base: Problem, settings: dict[int, Setting], found: Outcomes, solving: bool
) -> Iterator[tuple[int, Run | Model | EpibookError]]:
    """For each setting in turn: what the outcome is taken of, or why there is nothing."""
    problems: dict[int, Problem | EpibookError] = {}
    for k, setting in settings.items():
        try:
            problems[k] = changed(base, setting)
        except EpibookError as error:
            problems[k] = error
    sound = [problem for problem in problems.values() if isinstance(problem, Problem)]
    solutions = solve_all(base, iter(sound), len(sound))
    for k, problem in problems.items():
        if isinstance(problem, EpibookError) or not solving:
            yield k, problem if isinstance(problem, EpibookError) else problem.model
            continue
        run = conclude(*next(solutions), strict=False)
        if len(run.t) <= problem.steps:
            yield k, EpibookError(run.problem)
            continue
        if run.problem:
            found.doubts[k] = run.problem
        yield k, run


def _measure(
    outcome: Callable[[Any], Any], subject: Run | Model | EpibookError, k: int, found: Outcomes
) -> None:
    if isinstance(subject, EpibookError):
        found.failures[k] = str(subject)
        return
    try:
        value = outcome(subject)
    except _FAILURES as error:
        own = isinstance(error, EpibookError)
        found.failures[k] = str(error) if own else f"The outcome raised {error!r}."
        return
    except (TypeError, AttributeError) as error:
        if isinstance(subject, Model) and "'Model'" in str(error):
            raise EpibookError(
                "Without t_end nothing is solved, and the outcome is given a model, not a run. "
                "Give t_end."
            ) from error
        raise
    if np.ndim(value) or not hasattr(value, "__float__") or np.iscomplexobj(value):
        what = f"{np.size(value):,} values" if np.ndim(value) else repr(value)
        raise EpibookError(
            f"The outcome must give one real number, and gave {what}. For a curve, take its "
            "peak or its end: run['I'].max(), or run['R'][-1]."
        )
    if math.isfinite(value := float(value)):
        found.values[k] = value
    else:
        found.failures[k] = f"The outcome is {value}."
