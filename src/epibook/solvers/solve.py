"""`solve`: the one entry to every scheme."""

import warnings
from collections.abc import Mapping

from epibook.errors import EpibookError, EpibookWarning, SolverError
from epibook.model.declaration import Model, require_model
from epibook.model.derivatives import Derivative, integral_forms
from epibook.model.values import positive
from epibook.solvers.diagnostics import divergence
from epibook.solvers.diagnostics.accuracy import doubt
from epibook.solvers.methods import choose_method, integrate
from epibook.solvers.problem import DEFAULT_RTOL, Problem, Solution, count_steps
from epibook.solvers.run import Run

_FINEST_RTOL = 1e-13


def solve(
    model: Model,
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
) -> Run:
    """Solve a model from t = 0 to `t_end`.

    :param h: The step, by default `t_end`/1000. If it does not divide `t_end`, it is shortened
        until it does. For `adaptive` it only spaces the rows.
    :param derivative: `Caputo`, `AtanganaBaleanu` or `CaputoFabrizio`; by default the classical.
    :param method: The scheme. The default is `adaptive`, which controls its error. A fractional
        derivative with an `h` and no `rtol` gets `trapezoid`, and a warning if `h` is too long.
    :param parameters: Values that replace the model's for this run.
    :param initial: Initial values that replace the model's for this run.
    :param terms: For `taylor`, the number of terms in each step's series (8 by default).
    :param rtol: For `adaptive`, the relative error to aim for in every row (1e-10 by default).
    :param strict: If true, a run that diverges raises `SolverError`, and one that is in doubt
        warns. If false, the run is returned as far as it got, and `Run.problem` says why.
    """
    model = require_model(model).with_values(parameters, initial)
    problem = pose(model, t_end, h, derivative, method, terms, rtol=rtol)
    return conclude(*examine(problem, integrate(problem)), strict)


def pose(
    model: Model,
    t_end: float,
    h: float | None,
    derivative: Derivative | None,
    method: str | None,
    terms: int | None,
    runs: int = 1,
    *,
    rtol: float | None = None,
) -> Problem:
    """Check a request, which is one of `runs` that are to be held in memory together."""
    named = method is not None or rtol is not None
    method = choose_method(derivative, method, fixed_step=h is not None and rtol is None)
    integral_forms(derivative, model.compartments)  # checks the names of the orders
    t_end = positive(t_end, "The final time t_end")
    steps = count_steps(t_end, h, runs * len(model.initial))
    if method == "taylor":
        from epibook.solvers.fixed_step.taylor import DEFAULT_TERMS, check_terms

        terms = check_terms(DEFAULT_TERMS if terms is None else terms, steps)
    elif terms is not None:
        raise EpibookError(f"`terms` is for method='taylor'. Leave it out for {method!r}.")
    if rtol is not None and method != "adaptive":
        raise EpibookError(f"`rtol` is for method='adaptive'. The error of {method!r} is set by h.")
    rtol = DEFAULT_RTOL if rtol is None else positive(rtol, "The tolerance rtol")
    if not _FINEST_RTOL <= rtol < 1:
        raise EpibookError(
            f"The tolerance rtol must be below 1, and at least {_FINEST_RTOL:g}, where rounding "
            f"takes over. It is {rtol:g}."
        )
    return Problem(model, t_end, steps, derivative, method, terms or 0, rtol, named)


def examine(problem: Problem, solution: Solution) -> tuple[Problem, Solution]:
    """The problem as it was solved, and its solution as far as that is sound, with any doubt."""
    stopped = problem.method == "adaptive" and len(solution.y) <= problem.steps
    if stopped and problem.derivative and not problem.method_named:
        for lesser in divergence.fallbacks(problem):
            if len((passed := integrate(lesser)).y) > problem.steps:
                problem, solution = lesser, passed
                break
    y = solution.y[: divergence.sound_rows(problem, solution.y)]
    trouble = doubt(problem, y) if len(y) > problem.steps else None
    return problem, Solution(y, solution.after_jump, trouble)


def conclude(problem: Problem, examined: Solution, strict: bool, label: str = "") -> Run:
    """The run, or the error or warning that it calls for, beginning with `label`."""
    y, trouble = examined.y, examined.doubt
    if len(y) <= problem.steps:
        trouble, time = divergence.failure(problem, y)
        if strict:
            raise SolverError(f"{label}{trouble} {divergence.remedy(problem)}", time)
    elif trouble and strict:
        warnings.warn(label + trouble, EpibookWarning, stacklevel=3)
    return Run(
        t=problem.times()[: len(y)],
        y=y,
        model=problem.model,
        derivative=problem.derivative,
        method=problem.method,
        h=problem.h,
        after_jump=examined.after_jump,
        problem=trouble,
    )
