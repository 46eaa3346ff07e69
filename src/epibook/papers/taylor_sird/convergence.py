"""Where the Taylor series of the SIRD equations converges, and why its sum goes wrong.

The radius and the precise sums are worked out from Eq. (2) directly. They share no code with
`TaylorSeries`, and so can check it.
"""

import cmath
import math
from collections.abc import Sequence
from decimal import Decimal, localcontext
from typing import NamedTuple

import numpy as np

from epibook.model.declaration import Model
from epibook.solvers.fixed_step.taylor import TaylorSeries

DIGITS = 60
_REFERENCE_STEP, _REFERENCE_TERMS = 5, 25  # at Section 7's rates, exact to about 50 digits


class SeriesErrors(NamedTuple):
    """Two parts of the error in a series for I, at each time, in millions."""

    truncation: np.ndarray
    """The sum of these terms in precise arithmetic, less the solution."""
    rounding: np.ndarray
    """The sum in floating point, less the sum in precise arithmetic."""


def singularity(model: Model) -> complex:
    """The complex time at which the solution is infinite. Its size is the radius of convergence.

    With u = ln(S₀/S), Eq. (2) becomes du/dt = rI = rI₀ + rS₀(1 − exp(−u)) − (a + d)u. S is
    infinite at Re u = −∞, so the time is ∫du/(rI) along a path that leads there. At the paper's
    values, the path that passes just above I's negative zero gives the nearest singularity.
    """
    from scipy.integrate import quad

    r, a, d = (model.parameters[name] for name in "rad")
    S, I = model.initial["S"], model.initial["I"]

    def pace(u: complex) -> complex:
        return 1 / (r * I + r * S * (1 - cmath.exp(-u)) - (a + d) * u)

    # The zeros of I that are not real all have |Im u| > 2π, so a path at π passes below them.
    up = quad(lambda y: 1j * pace(1j * y), 0, math.pi, complex_func=True, limit=200)[0]
    left = quad(lambda x: -pace(1j * math.pi - x), 0, 100, complex_func=True, limit=200)[0]
    return complex(up + left)


def series_errors(model: Model, terms: int, times: Sequence[int]) -> SeriesErrors:
    """The errors of one series about t = 0, at these whole days."""
    floating = TaylorSeries(model, terms, span=max(times))(times)[:, model.compartments.index("I")]
    with localcontext(prec=DIGITS):
        start = Decimal(model.initial["S"]), Decimal(model.initial["I"])
        _, series = precise_series(model, *start, terms)
        sums = [_sum(series, t) for t in times]
        # Short series, each started where the last ended, stay far inside their radius.
        pieces = [precise_series(model, *start, _REFERENCE_TERMS)]
        while len(pieces) * _REFERENCE_STEP <= max(times):
            S, I = (_sum(piece, _REFERENCE_STEP) for piece in pieces[-1])
            pieces.append(precise_series(model, S, I, _REFERENCE_TERMS))
        exact = [_sum(pieces[t // _REFERENCE_STEP][1], t % _REFERENCE_STEP) for t in times]
        return SeriesErrors(
            np.array([float(total - true) for total, true in zip(sums, exact, strict=True)]),
            np.array([float(Decimal(x) - total) for x, total in zip(floating, sums, strict=True)]),
        )


def first_day_off_by(model: Model, terms: int, error: float) -> int:
    """The first whole day on which the terms left out of I come to more than `error`."""
    days = range(2 * math.ceil(abs(singularity(model))))
    return int((np.abs(series_errors(model, terms, days).truncation) > error).argmax())


def precise_series(
    model: Model, S0: Decimal, I0: Decimal, terms: int
) -> tuple[list[Decimal], list[Decimal]]:
    """The Taylor coefficients of S and I about this state, at the current decimal precision."""
    r, a, d = (Decimal(model.parameters[name]) for name in "rad")
    S, I = [S0], [I0]
    for k in range(1, terms):
        infection = r * sum(s * i for s, i in zip(S, reversed(I), strict=True))
        S.append(-infection / k)
        I.append((infection - (a + d) * I[-1]) / k)
    return S, I


def _sum(coefficients: Sequence[Decimal], t: int) -> Decimal:
    total = Decimal(0)
    for coefficient in reversed(coefficients):
        total = total * t + coefficient
    return total
