"""The memory of a fractional integral, at a fixed cost for each step.

The kernel is a mixture of decaying exponentials,

    t^(a−1)/Γ(a) = sin(πa)/π · ∫ s^(−a) exp(−st) ds    over s > 0,

and the past convolved with one exponential is updated by a multiplication. A few dozen of them
give the kernel to about 13 digits from one step back to the start of the run. The latest step,
where the kernel is singular, is left to each scheme, which integrates it exactly. The usual
weights, which are differences of large powers and lose their digits, are never formed.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from epibook.kernels.compiled import helper

_FASTEST = 34.0  # a faster exponential has vanished after one step
_SPACING = 0.3  # the trapezoidal rule in log s errs by about exp(−π²/spacing)
_ROUGH_SPACING = 0.9  # for 4 digits
_SLOW_MODES = 8
_VECTOR_WIDTH = 16  # whole vectors of modes leave the processor no remainder to loop over
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)


@lru_cache(maxsize=64)
def modes(order: float, steps: int, weight: float, rough: bool = False) -> np.ndarray:
    """For each exponential: its loss in a step, and its gains from a step's start and end values.

    `weight` multiplies the integral, which is taken over steps of length 1.
    """
    rates, shares = exponentials(order, steps, rough)
    age = (_NODES + 1) / 2  # of a point within a step, counted from the step's end
    kernel = weight * shares[:, None] * np.exp(-np.outer(rates, 1 + age)) * _WEIGHTS / 2
    # The loss is kept in place of exp(−s), whose rounding would build up over a long run.
    return np.array([-np.expm1(-rates), kernel @ age, kernel @ (1 - age)])


def stacked(each: Sequence[np.ndarray]) -> np.ndarray:
    """The compartments' `modes` in one array. One of order 1 is padded with idle exponentials."""
    stack = np.zeros((len(each), 3, max([one.shape[1] for one in each])))
    for i, one in enumerate(each):
        stack[i, :, : one.shape[1]] = one
    return stack


@helper(reorder=True)
def remember(
    memory: np.ndarray, modes: np.ndarray, start: np.ndarray, end: np.ndarray, past: np.ndarray
) -> None:
    """Add a step over which f runs straight from `start` to `end`.

    `past` becomes the integral of all steps so far, as seen from one step later.
    """
    for i in range(memory.shape[0]):
        first, last, total = start[i], end[i], 0.0
        for k in range(memory.shape[1]):
            held = memory[i, k]
            held += modes[i, 1, k] * first + modes[i, 2, k] * last - modes[i, 0, k] * held
            memory[i, k] = held
            total += held
        past[i] = total


def exponentials(order: float, steps: int, rough: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """Rates s and shares c with Σ c·exp(−st) = t^(order−1)/Γ(order), for t from 1 to `steps`."""
    if order == 1:
        return np.zeros(1), np.full(1, 1.0)
    slow = 3.0 / max(steps, 8)
    span = math.log(_FASTEST / slow)
    if rough:
        count = math.ceil(span / _ROUGH_SPACING)
    else:
        vectors = math.ceil((span / _SPACING + _SLOW_MODES) / _VECTOR_WIDTH)
        count = _VECTOR_WIDTH * vectors - _SLOW_MODES
    spacing = span / count
    rates = slow * np.exp(spacing * np.arange(1, count + 1))
    nodes, weights = _geometric_gauss(1 - order, spacing)
    scale = spacing * math.sin(math.pi * min(order, 1 - order)) / math.pi
    shares = np.concatenate([slow ** (1 - order) * weights, rates ** (1 - order)])
    return np.concatenate([slow * nodes, rates]), scale * shares


def _geometric_gauss(power: float, spacing: float) -> tuple[np.ndarray, np.ndarray]:
    """The Gauss rule that stands in for the endless slow tail: weights x^power at x = 1, q, q², ….

    With q = exp(−spacing), that is the measure of the little q-Jacobi polynomials, whose
    recurrence is known. The rule follows from it by the method of Golub and Welsch.
    """
    n = np.arange(_SLOW_MODES, dtype=float)
    up = np.exp(-spacing * n) * _gap(spacing, n + power) ** 2
    up /= _gap(spacing, 2 * n + power) * _gap(spacing, 2 * n + power + 1)
    m = n[1:]
    down = np.exp(-spacing * (m + power - 1)) * _gap(spacing, m) ** 2
    down /= _gap(spacing, 2 * m - 1 + power) * _gap(spacing, 2 * m + power)
    recurrence = np.diag(up + np.append(0.0, down)) + np.diag(np.sqrt(up[:-1] * down), -1)
    nodes, vectors = np.linalg.eigh(recurrence)
    return nodes, vectors[0] ** 2 / _gap(spacing, np.array(power))


def _gap(spacing: float, exponent: np.ndarray) -> np.ndarray:
    return np.asarray(-np.expm1(-spacing * exponent))  # 1 − q^exponent
