"""Taylor series, by recurrence on their coefficients. No factorial is formed, so none overflows."""

import math
from collections.abc import Mapping
from numbers import Integral

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike

from epibook.errors import EpibookError
from epibook.kernels import tape
from epibook.kernels.compiled import FLOAT, INTEGER_MATRIX, MATRIX, helper, kernel, store
from epibook.kernels.operations import ADD, DIVIDE, INPUT, MULTIPLY, POWER, apply_function
from epibook.model.declaration import Model
from epibook.model.structure import Structure
from epibook.solvers.problem import Problem, Solution

DEFAULT_TERMS = 8
_MAX_WORK = 10**10  # of steps × terms², to which the run time is proportional


def taylor(problem: Problem) -> Solution:
    """The Taylor series method, of order `terms` − 1.

    It takes y[n+1] = Σ y⁽ᵏ⁾(t[n])·hᵏ/k!, for k below `terms`.
    The series is expanded afresh at each step. With h = t_end it is one series about t = 0.
    """
    y = problem.allocate_rows()
    filled, _ = _expand(problem.structure, problem.parameters, problem.terms, problem.h, y)
    return Solution(y[:filled])


def check_terms(terms: int, steps: int) -> int:
    if not isinstance(terms, Integral) or terms < 2:
        raise EpibookError(f"The number of terms must be a whole number from 2 up, not {terms!r}.")
    if steps * int(terms) ** 2 > _MAX_WORK:
        raise EpibookError(
            f"{terms:,} terms over {steps:,} steps are beyond the size limit: steps × terms² may "
            f"be at most {_MAX_WORK:.0e}. Use fewer terms or a larger h."
        )
    return int(terms)


class TaylorSeries:
    """The Taylor series of a classical model's solution about t = 0.

    Call it with some times to get its sums, with a row for each time. Row k of its `coefficients`
    multiplies (t/span)^k, and its `radius` estimates the radius of convergence.

    Parameters
    ----------
    model
        The model to expand.
    terms
        How many terms to keep.
    span
        The unit of time in the series. One near the times of interest keeps a long series within
        the range of floating point.

    Examples
    --------
    >>> from epibook.examples.schemes import DECAY, TaylorSeries
    >>> print(TaylorSeries(DECAY, 3)(0.1).round(4))  # 1 − t + t²/2
    [0.905]
    """

    def __init__(self, model: Model, terms: int, span: float = 1.0) -> None:
        self.compartments = model.compartments
        self.span = span
        y = np.array([list(model.initial.values())] * 2)
        values = list(model.parameters.values())
        _, series = _expand(model.structure, values, check_terms(terms, 1), span, y)
        self.coefficients = series[: len(self.compartments)].T.copy()

    def derivative(self, k: int) -> Mapping[str, float]:
        """Each compartment's k-th derivative at t = 0."""
        values = self.coefficients[k] * math.prod(j / self.span for j in range(1, k + 1))
        return dict(zip(self.compartments, values.tolist(), strict=True))

    def __call__(self, t: ArrayLike) -> np.ndarray:
        """The sum at these times, as (times, compartments), whether or not it converges there."""
        with np.errstate(all="ignore"):
            return np.transpose(polyval(np.asarray(t) / self.span, self.coefficients))

    @property
    def radius(self) -> float:
        """An estimate of the radius of convergence, from how fast the later coefficients fall.

        It fits log|c[k]| = a − k·log(radius) + b·log(k), the pattern of a pole or branch point.
        """
        size = np.abs(self.coefficients).max(axis=1)
        k = np.arange(len(size))
        k = k[(k >= len(size) // 4) & (k > 0) & (size > 1e-290) & np.isfinite(size)]
        if len(k) < 4:
            raise EpibookError("Too few terms are non-zero to estimate a radius. Use more terms.")
        columns = np.column_stack([np.ones(len(k)), -k, np.log(k)])
        return self.span * math.exp(np.linalg.lstsq(columns, np.log(size[k]))[0][1])


def _expand(
    structure: Structure, values: list[float], terms: int, h: float, y: np.ndarray
) -> tuple[int, np.ndarray]:
    """Fill `y`. Return how many rows were filled, and each tape row's series at the last step."""
    recorded, time_row = tape.of_equations(structure), y.shape[1]
    series = np.zeros((len(recorded.rows), terms))
    series[:, 0] = recorded.constants
    series[time_row, 1] = h
    series[time_row + 1 : time_row + 1 + len(values), 0] = values
    return _taylor(recorded.rows, recorded.outputs, series, y, h), series


@kernel(INTEGER_MATRIX, INTEGER_MATRIX, MATRIX, MATRIX, FLOAT)
def _taylor(
    rows: np.ndarray, outputs: np.ndarray, series: np.ndarray, y: np.ndarray, h: float
) -> int:
    state = y[0].copy()
    size, terms = state.size, series.shape[1]
    for n in range(1, len(y)):
        for i in range(size):
            series[i, 0] = state[i]
        series[size, 0] = (n - 1) * h
        for k in range(terms - 1):
            for row in range(len(rows)):
                if rows[row, 0] != INPUT:
                    series[row, k] = coefficient(rows, series, row, k)
            for i in range(size):
                series[i, k + 1] = h * series[outputs[i, 0], k] / (k + 1)
        for i in range(size):
            state[i] = 0.0
            for k in range(terms - 1, -1, -1):  # smallest first, to limit rounding error
                state[i] += series[i, k]
        if not store(state, y, n):
            return n
    return len(y)


@helper()
def coefficient(rows: np.ndarray, series: np.ndarray, row: int, k: int) -> float:
    """Taylor coefficient k of one row of the tape, from the coefficients already in `series`.

    A function that jumps keeps its first value for the whole step.
    """
    operation, a, b, slope = rows[row, 0], rows[row, 1], rows[row, 2], rows[row, 3]
    total: float = 0.0
    if operation == ADD:
        total = series[a, k] + series[b, k]
    elif operation == MULTIPLY:
        for j in range(k + 1):
            total += series[a, j] * series[b, k - j]
    elif operation == DIVIDE:
        for j in range(k):
            total += series[row, j] * series[b, k - j]
        total = (series[a, k] - total) / series[b, 0]
    elif k == 0 and operation == POWER:
        total = series[a, 0] ** series[b, 0]
    elif k == 0:
        total = apply_function(operation, series[a, 0])
    elif slope != tape.NO_SLOPE:  # the chain rule, g(x)′ = x′·g′(x), term by term
        for j in range(1, k + 1):
            if series[a, j] != 0:
                total += j * series[a, j] * series[slope, k - j] / k
    return total
