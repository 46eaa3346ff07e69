"""`bifurcation`: the request, and the values at which to look for equilibria."""

import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from epibook.analysis.continuation.diagram import Diagram
from epibook.analysis.continuation.result import Bifurcation
from epibook.analysis.continuation.survey import OFF_CENTRE, Survey
from epibook.analysis.equilibria.stability import eigenvalues_at, growth_of
from epibook.analysis.equilibria.steady_states import SteadyStates
from epibook.errors import EpibookError, EpibookWarning, suggest
from epibook.model.declaration import Model, require_model
from epibook.model.derivatives import Derivative, has_mixed_orders, require_derivative
from epibook.model.values import interval, whole
from epibook.progress import progress

_MOST_SLICES = 1000


def bifurcation(
    model: Model,
    parameter: str,
    span: tuple[float, float],
    *,
    derivative: Derivative | None = None,
    parameters: Mapping[str, float] | None = None,
    initial: Mapping[str, float | str] | None = None,
    slices: int = 10,
) -> Bifurcation:
    """The branches of equilibria against one parameter, and the points where they change.

    :param parameter: Its name, or "order" for the derivative's.
    :param span: Its lowest and highest values.
    :param derivative: It decides the test of stability, and so where the Hopf points are.
    :param slices: At how many values inside the range to look for equilibria. A closed branch that
        meets no other is missed if it lies wholly between two of them.
    """
    model = require_model(model).with_values(parameters, initial)
    span = interval(span, f"The range of {parameter!r}")
    _check_parameter(model, parameter, span, require_derivative(derivative))
    floor = _floor(model, parameter, span, derivative)
    waiting = _slices(span, floor, whole(slices, "slices", 1, _MOST_SLICES))
    survey, done = Survey(model, derivative, parameter, span, floor), 0
    with progress("Following branches") as show:
        while waiting:
            survey.look_at(waiting.pop(0))
            waiting, done = waiting or survey.beside_new_points(), done + 1
            show(done / (done + len(waiting)))
    if survey.conditions is None:
        raise next(iter(survey.refusals.values()))
    diagram = Diagram(survey.conditions, survey.traced)
    notes = tuple(dict.fromkeys([*survey.doubts(), *diagram.doubts()]))
    for note in notes:
        warnings.warn(note, EpibookWarning, stacklevel=2)
    return Bifurcation(
        model=model,
        derivative=derivative,
        parameter=parameter,
        span=span,
        compartments=survey.conditions.names,
        branches=diagram.branches(),
        points=diagram.points(),
        notes=notes,
    )


def _check_parameter(
    model: Model, name: str, span: tuple[float, float], derivative: Derivative | None
) -> None:
    if name in model.compartments:
        raise EpibookError(
            f"{name!r} is a compartment. To vary its initial value, make that a parameter, as in "
            f"initial={{'{name}': '{name}0'}}."
        )
    if isinstance(name, str) and name in model.parameters:
        return
    if name != "order":
        raise EpibookError(f"There is no parameter {name!r}. {suggest(name, model.parameters)}")
    if derivative is None or has_mixed_orders(derivative):
        raise EpibookError("To vary the order, give a derivative with one order: Caputo(0.9), say.")
    for order in span:
        replace(derivative, order=order)  # refuses one outside (0, 1]


def _floor(
    model: Model, name: str, span: tuple[float, float], derivative: Derivative | None
) -> float:
    """The size below which the parameter's steps are no longer relative.

    A curve may stop that far short of an end at 0, so no stability may change in between.
    """
    floor = 1e-6 * min(abs(size) for size in (*span, model.parameters.get(name)) if size)
    if all(span):
        return floor

    def modes(size: float) -> tuple[int, int]:
        """How many grow, over all equilibria, and the most in one that are too slow to tell."""
        steady = SteadyStates(model.with_values({name: np.sign(sum(span)) * size}), derivative)
        spectra = [eigenvalues_at(steady.field, root) for root, _ in steady.roots()[0]]
        found = [growth_of(eigenvalues, steady.form) for eigenvalues in spectra]
        growing = sum(np.count_nonzero(decided & (growth > 0)) for growth, decided in found)
        return int(growing), max((int((~decided).sum()) for _, decided in found), default=0)

    with suppress(EpibookError):  # the survey reports any value that it cannot search
        last, undecided_last = modes(1e-9 * floor)
        for _ in range(3):
            growing, undecided = modes(floor)
            if growing == last or undecided < undecided_last:
                break
            floor *= 1e-3
    return floor


def _slices(span: tuple[float, float], floor: float, count: int) -> list[float]:
    """Evenly spaced values, others evenly spaced in the logarithm, and one just inside each end."""
    low, high = span
    first, last = np.arcsinh(np.array(span) / floor)
    shares = (np.arange(count) + OFF_CENTRE) / count
    places = [*(first + shares * (last - first))] if last - first > 3 else []
    nudge = 1e-7 * min(last - first, 1)
    places += [first + (nudge if low else 1), last - (nudge if high else 1)]
    even = sorted(low + shares * (high - low), key=lambda value: abs(value - (low + high) / 2))
    return [float(value) for value in (*even, *(floor * np.sinh(places)))]
