"""The history term of a fractional integral, for steps of any length.

As in `fixed_step.memory`, the kernel is a sum of decaying exponentials, called modes, and each mode
carries its own part of the history from step to step. Here a step can be arbitrarily short, so the
table of rates reaches very high. A step uses only the *active* modes: those that have not decayed
to nothing by its first node. An inactive mode depends on the previous step alone, so it can be
rebuilt from that step when a shorter one makes it active.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from epibook.kernels.compiled import MATRIX, VECTOR, helper, record_of
from epibook.model.derivatives import IntegralForm
from epibook.solvers.adaptive.radau import NODES, STAGES, TO_LEGENDRE, WEIGHTS, lagrange_basis

MIN_STEP = 2.0**-300  # as a fraction of t_end
_NEGLIGIBLE = 40.0  # exp(−40) is below rounding
# The rates, in units of 1/t_end, rise geometrically from _CUTOFF. A few slow modes at Chebyshev
# points replace the infinitely many below it.
_CUTOFF, _SLOW_MODES = 0.125, 8
_PER_DOUBLING = 3  # the trapezoidal rule in log(rate) errs by exp(−3π²/log 2), below rounding
_FAST_MODES = _PER_DOUBLING * math.ceil(math.log2(_NEGLIGIBLE / NODES[0] / MIN_STEP / _CUTOFF))
RATES = _CUTOFF * np.append(
    (1 - np.cos(np.pi * np.arange(_SLOW_MODES) / _SLOW_MODES)) / 2,
    2.0 ** (np.arange(_FAST_MODES) // _PER_DOUBLING)
    * 2.0 ** (np.arange(_FAST_MODES) % _PER_DOUBLING / _PER_DOUBLING),
)

# A Gauss–Legendre rule over a step: each point's age, counted back from the end of the step, and
# its weight times each node's Lagrange polynomial.
_POINTS, _POINT_WEIGHTS = np.polynomial.legendre.leggauss(32)
_GAUSS_AGES = (1 - _POINTS) / 2
_GAUSS_WEIGHTS = _POINT_WEIGHTS[:, None] / 2 * lagrange_basis((1 + _POINTS) / 2)
# Row k takes values at the nodes to their k-th derivative with respect to age, at age 0.
_END_DERIVATIVES = (
    np.array(
        [
            [(-1) ** k * math.comb(n, k) * math.perm(n + k, k) for n in range(STAGES)]
            for k in range(STAGES)
        ],
        dtype=float,
    )
    @ TO_LEGENDRE
)


class Memory(NamedTuple):
    """The kernel as Σ weight·exp(−rate·t), and the history that each of these modes holds."""

    rates: np.ndarray
    weights: np.ndarray  # (compartments, modes)
    history: np.ndarray  # (compartments, modes). The mode of rate 0 also holds y(0).
    losses: np.ndarray  # (modes, nodes): the fraction that has decayed by each node of this step
    quadrature: np.ndarray  # scratch: the weight of f at each node, in one mode's integral
    last_slopes: np.ndarray  # f at the nodes of the last step
    last_step: np.ndarray  # its length, and the number of modes that it has been added to


MEMORY = record_of(Memory, VECTOR, MATRIX, MATRIX, MATRIX, VECTOR, MATRIX, VECTOR)


def initial_memory(forms: Sequence[IntegralForm], start: np.ndarray, t_end: float) -> Memory:
    """The memory at t = 0. An ordinary integral needs only one mode, of rate 0."""
    count = len(RATES) if min([form.power for form in forms]) < 1 else 1
    weights = np.array(
        [f.memory * t_end ** (f.power - 1) * kernel_weights(f.power)[:count] for f in forms]
    )
    history = np.zeros((len(forms), count))
    history[:, 0] = start
    losses = np.zeros((count, STAGES))
    last_slopes, last_step = np.empty((len(forms), STAGES)), np.array([0.0, count])
    return Memory(
        RATES[:count] / t_end, weights, history, losses, np.empty(STAGES), last_slopes, last_step
    )


@lru_cache(maxsize=256)
def kernel_weights(power: float) -> np.ndarray:
    """Weights w such that Σ w·exp(−RATES·t) = t^(power−1)/Γ(power), for t up to 1."""
    if power == 1:
        return np.where(RATES == 0, 1.0, 0.0)
    spacing = math.log(2) / _PER_DOUBLING
    weights = spacing * math.sin(math.pi * min(power, 1 - power)) / math.pi * RATES ** (1 - power)
    # The slow modes match the first moments of those they replace. Each is a geometric series.
    degrees = np.arange(_SLOW_MODES)
    moments = weights[_SLOW_MODES] / np.expm1(spacing * (degrees + (1 - power)))
    vandermonde = (RATES[:_SLOW_MODES] / _CUTOFF) ** degrees[:, None]
    weights[:_SLOW_MODES] = np.linalg.solve(vandermonde, moments)
    return np.asarray(weights)


@helper()
def compute_losses(memory: Memory, h: float) -> int:
    """Fill `memory.losses` for a step of length h. Returns the number of active modes."""
    losses = memory.losses
    for k in range(memory.rates.size):
        x = memory.rates[k] * h
        if x * NODES[0] > _NEGLIGIBLE:
            return k
        for j in range(STAGES):
            if k < _SLOW_MODES + _PER_DOUBLING:
                losses[k, j] = -np.expm1(-x * NODES[j])
            else:  # doubling a rate squares 1 − loss, which saves an exponential
                at_half_rate = losses[k - _PER_DOUBLING, j]
                losses[k, j] = at_half_rate * (2 - at_half_rate)
    return memory.rates.size


@helper(reorder=True)
def evaluate_history(memory: Memory, active: int, out: np.ndarray) -> None:
    """Write y(0) plus the integral over all earlier steps, as (compartments, nodes)."""
    for i in range(len(out)):
        for j in range(STAGES):
            out[i, j] = 0.0
        for k in range(active - 1, -1, -1):  # the smallest terms first, for less rounding error
            old = memory.history[i, k]
            for j in range(STAGES):
                out[i, j] += old * (1 - memory.losses[k, j])


@helper()
def record_step(memory: Memory, h: float, slopes: np.ndarray) -> None:
    """Keep a finished step for `update_history`. `slopes` is f, as (compartments, nodes)."""
    memory.last_step[0], memory.last_step[1] = h, 0.0
    for i in range(len(slopes)):
        for j in range(STAGES):
            memory.last_slopes[i, j] = slopes[i, j]


@helper(reorder=True)
def update_history(memory: Memory, active: int) -> None:
    """Add the last step to those of the active modes that lack it."""
    quadrature, slopes = memory.quadrature, memory.last_slopes
    h, first = memory.last_step[0], int(memory.last_step[1])
    for k in range(first, active):
        memory.last_step[1] = k + 1
        x = memory.rates[k] * h
        loss = memory.losses[k, STAGES - 1] if x < _NEGLIGIBLE else 1.0
        # Integrate exp(−x·age) times each node's Lagrange polynomial over the step. Radau's own
        # rule will do for x < 1. A large x is integrated by parts, and the rest by Gauss's rule.
        for j in range(STAGES):
            quadrature[j] = WEIGHTS[j] * (1 - loss) / (1 - memory.losses[k, j]) if x < 1 else 0.0
        if x >= _NEGLIGIBLE:
            for degree in range(STAGES - 1, -1, -1):
                for j in range(STAGES):
                    quadrature[j] = (quadrature[j] + _END_DERIVATIVES[degree, j]) * (1 / x)
        elif x >= 1:
            for q in range(_GAUSS_AGES.size):
                decay = np.exp(-x * _GAUSS_AGES[q])
                for j in range(STAGES):
                    quadrature[j] += decay * _GAUSS_WEIGHTS[q, j]
        for i in range(len(slopes)):
            integral = 0.0
            for j in range(STAGES):
                integral += quadrature[j] * slopes[i, j]
            added = memory.weights[i, k] * h * integral
            old = memory.history[i, k]
            memory.history[i, k] = old + (added - loss * old) if x < _NEGLIGIBLE else added
