"""The memory of a fractional integral, for steps of any length.

As in `history`, the kernel is a sum of exponentials, each of which is carried forward by itself.
Here a step can shrink at any time, so the rates go on upwards without end, and a step uses those
that have not died by its first node. A faster one remembers only the step before, and so can be
brought up to date from that alone when it is needed.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from epibook.kernels.compiled import helper
from epibook.solvers.adaptive.radau import NODES, STAGES, TO_LEGENDRE, WEIGHTS, lagrange

_PER_DOUBLING = 3  # the trapezoidal rule in log s then errs by exp(−3π²/log 2), below rounding
_SLOW, _SLOWEST = 8, 0.125  # these few stand in for all the rates below _SLOWEST/t_end
_DEAD = 40.0  # exp(−40) is below rounding
SHORTEST = 2.0**-300  # step, as a share of t_end
_COUNT = _PER_DOUBLING * math.ceil(math.log2(_DEAD / NODES[0] / SHORTEST / _SLOWEST))
RATES = _SLOWEST * np.append(
    (1 - np.cos(np.pi * np.arange(_SLOW) / _SLOW)) / 2,
    2.0 ** (np.arange(_COUNT) // _PER_DOUBLING)
    * 2.0 ** (np.arange(_COUNT) % _PER_DOUBLING / _PER_DOUBLING),
)

_AGES, _GAUSS = np.polynomial.legendre.leggauss(32)
_AGES, _GAUSS = (1 - _AGES) / 2, _GAUSS[:, None] / 2 * lagrange((1 + _AGES) / 2)
# Row k takes values at the nodes to the k-th derivative at the step's end, looking backwards.
_BACKWARDS = (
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
    rates: np.ndarray
    shares: np.ndarray  # (compartments, rates)
    held: np.ndarray  # what each exponential holds now. That of rate 0 also holds y(0).
    losses: np.ndarray  # (rates, nodes): the share of it that is gone by each node of this step
    gains: np.ndarray  # working space


@lru_cache(maxsize=256)
def shares_of(power: float) -> np.ndarray:
    """Shares c with Σ c·exp(−RATES·t) = t^(power−1)/Γ(power), for t up to 1."""
    if power == 1:
        return np.where(RATES == 0, 1.0, 0.0)
    spacing = math.log(2) / _PER_DOUBLING
    shares = spacing * math.sin(math.pi * min(power, 1 - power)) / math.pi * RATES ** (1 - power)
    # The slow ones match the first moments of the endless tail, which are geometric series.
    degrees = np.arange(_SLOW)
    moments = shares[_SLOW] / np.expm1(spacing * (degrees + (1 - power)))
    shares[:_SLOW] = np.linalg.solve((RATES[:_SLOW] / _SLOWEST) ** degrees[:, None], moments)
    return np.asarray(shares)


@helper()
def prepare(memory: Memory, h: float) -> int:
    """Work out the losses over a step. Returns how many exponentials it needs."""
    losses = memory.losses
    for k in range(memory.rates.size):
        x = memory.rates[k] * h
        if x * NODES[0] > _DEAD:
            return k
        for j in range(STAGES):
            if k < _SLOW + _PER_DOUBLING:
                losses[k, j] = -np.expm1(-x * NODES[j])
            else:  # twice the rate squares what is left
                half = losses[k - _PER_DOUBLING, j]
                losses[k, j] = half * (2 - half)
    return memory.rates.size


@helper(reorder=True)
def recall(memory: Memory, count: int, known: np.ndarray) -> None:
    """Write y(0) plus the integral over the past, as (compartments, nodes)."""
    for i in range(len(known)):
        for j in range(STAGES):
            known[i, j] = 0.0
        for k in range(count - 1, -1, -1):  # the smallest first, so that they count
            held = memory.held[i, k]
            for j in range(STAGES):
                known[i, j] += held * (1 - memory.losses[k, j])


@helper(reorder=True)
def absorb(memory: Memory, low: int, high: int, h: float, slopes: np.ndarray) -> None:
    """Add a step, with f as (compartments, nodes), to the exponentials from `low` up to `high`."""
    gains = memory.gains
    for k in range(low, high):
        x = memory.rates[k] * h
        loss = memory.losses[k, STAGES - 1] if x < _DEAD else 1.0
        # Each gain is the integral over the step of exp(−x·age) times a node's polynomial.
        for j in range(STAGES):
            gains[j] = WEIGHTS[j] * (1 - loss) / (1 - memory.losses[k, j]) if x < 1 else 0.0
        if x >= _DEAD:  # by parts, which ends since the polynomial does
            for degree in range(STAGES - 1, -1, -1):
                for j in range(STAGES):
                    gains[j] = (gains[j] + _BACKWARDS[degree, j]) * (1 / x)
        elif x >= 1:
            for q in range(_AGES.size):
                faded = np.exp(-x * _AGES[q])
                for j in range(STAGES):
                    gains[j] += faded * _GAUSS[q, j]
        for i in range(len(slopes)):
            total = 0.0
            for j in range(STAGES):
                total += gains[j] * slopes[i, j]
            gained = memory.shares[i, k] * h * total
            held = memory.held[i, k]
            memory.held[i, k] = held + (gained - loss * held) if x < _DEAD else gained
