"""Random numbers for kernels, from L'Ecuyer's generator MRG32k3a.

Its arithmetic is exact in doubles, so JavaScript draws the same numbers. Each run has a stream of
its own, so it does not matter which core takes it.
"""

import math

import numpy as np

from epibook.kernels.compiled import helper

_M1, _M2 = 4294967087.0, 4294944443.0


def streams(seed: int, runs: int) -> np.ndarray:
    """A state of six numbers for each run. More runs leave the earlier ones as they were."""
    raw = np.random.PCG64(seed).random_raw(6 * runs)
    return np.asarray(raw % np.uint64(_M2 - 1) + np.uint64(1), float).reshape(runs, 6)


@helper()
def _reduced(value: float, modulus: float) -> float:
    rest = value - float(np.floor(value * (1.0 / modulus))) * modulus
    return rest + modulus if rest < 0.0 else rest - modulus if rest >= modulus else rest


@helper()
def uniform(stream: np.ndarray) -> float:
    """Between 0 and 1, and never either."""
    first = _reduced(1403580.0 * stream[1] - 810728.0 * stream[0], _M1)
    second = _reduced(527612.0 * stream[5] - 1370589.0 * stream[3], _M2)
    stream[0], stream[1], stream[2] = stream[1], stream[2], first
    stream[3], stream[4], stream[5] = stream[4], stream[5], second
    return (first - second + (_M1 if first <= second else 0.0)) * (1.0 / (_M1 + 1.0))


@helper()
def exponential(stream: np.ndarray) -> float:
    return -math.log(uniform(stream))


@helper()
def poisson(stream: np.ndarray, mean: float) -> float:
    """By inversion, or for a large mean by Hörmann's transformed rejection (PTRS)."""
    if mean < 15.0:
        count, chance, left = 0.0, math.exp(-mean), uniform(stream)
        while left > chance:
            left -= chance
            count += 1.0
            chance *= mean / count
        return count
    b = 0.931 + 2.53 * math.sqrt(mean)
    a = -0.059 + 0.02483 * b
    while True:
        u = uniform(stream) - 0.5
        v = uniform(stream)
        edge = 0.5 - abs(u)
        count = float(np.floor((2.0 * a / edge + b) * u + mean + 0.43))
        if edge >= 0.07 and v <= 0.9277 - 3.6224 / (b - 2.0):
            return count
        if count >= 0.0 and (edge >= 0.013 or v <= edge):
            hat = (1.1239 + 1.1328 / (b - 3.4)) / (a / (edge * edge) + b)
            if math.log(v * hat) <= _log_chance(count, mean):
                return count


@helper()
def _log_chance(count: float, mean: float) -> float:
    """By Stirling's series, in a form that does not cancel when the mean is huge."""
    if count == 0.0:
        return -mean
    square = count * count
    series = (1.0 / 12.0 - (1.0 / 360.0 - 1.0 / (1260.0 * square)) / square) / count
    spread = count * math.log1p((mean - count) / count) + (count - mean)
    return spread - 0.5 * math.log(2.0 * math.pi * count) - series
