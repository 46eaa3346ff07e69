"""Random numbers for kernels, from L'Ecuyer's generator MRG32k3a.

Its arithmetic is exact in doubles, so JavaScript draws the same numbers. Each run has a stream of
its own, so it does not matter which core takes it.
"""

import math

import numpy as np

from epibook.kernels.compiled import helper

_M1, _M2 = 4294967087.0, 4294944443.0


def streams(seed: int, runs: int, jumps: int = 0) -> np.ndarray:
    """The generator's state for each run. Asking for more runs does not change earlier ones.

    Each number of `jumps` gives another, independent set.
    """
    raw = np.random.PCG64(seed).jumped(jumps).random_raw(6 * runs)
    return np.asarray(raw % np.uint64(_M2 - 1) + np.uint64(1), float).reshape(runs, 6)


@helper()
def _modulo(value: float, modulus: float) -> float:
    rest = value - float(np.floor(value * (1.0 / modulus))) * modulus
    return rest + modulus if rest < 0.0 else rest - modulus if rest >= modulus else rest


@helper()
def uniform(stream: np.ndarray) -> float:
    """A uniform random number, strictly between 0 and 1."""
    first = _modulo(1403580.0 * stream[1] - 810728.0 * stream[0], _M1)
    second = _modulo(527612.0 * stream[5] - 1370589.0 * stream[3], _M2)
    stream[0], stream[1], stream[2] = stream[1], stream[2], first
    stream[3], stream[4], stream[5] = stream[4], stream[5], second
    return (first - second + (_M1 if first <= second else 0.0)) * (1.0 / (_M1 + 1.0))


@helper()
def exponential(stream: np.ndarray) -> float:
    return -math.log(uniform(stream))


@helper()
def poisson(stream: np.ndarray, mean: float) -> float:
    """A Poisson count, by inversion, or for a large mean by Hörmann's rejection method PTRS."""
    if mean < 15.0:
        count, probability, remaining = 0.0, math.exp(-mean), uniform(stream)
        while remaining > probability:
            remaining -= probability
            count += 1.0
            probability *= mean / count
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
            if math.log(v * hat) <= _log_probability(count, mean):
                return count


@helper()
def binomial(stream: np.ndarray, trials: float, chance: float) -> float:
    """A binomial count, by inversion, or for a large mean by Hörmann's rejection method BTRS."""
    rarer = min(chance, 1.0 - chance)
    mean, count = trials * rarer, 0.0
    if mean >= 15.0:
        count = _binomial_by_rejection(stream, trials, rarer)
    elif mean > 0.0:
        probability, remaining = math.exp(trials * math.log1p(-rarer)), uniform(stream)
        while remaining > probability and count < trials:
            remaining -= probability
            count += 1.0
            probability *= (trials - count + 1.0) / count * rarer / (1.0 - rarer)
    return count if chance <= 0.5 else trials - count


@helper()
def _binomial_by_rejection(stream: np.ndarray, trials: float, chance: float) -> float:
    mean, spread = trials * chance, math.sqrt(trials * chance * (1.0 - chance))
    b = 1.15 + 2.53 * spread
    a = -0.0873 + 0.0248 * b + 0.01 * chance
    mode = float(np.floor(mean + chance))
    while True:
        u = uniform(stream) - 0.5
        v = uniform(stream)
        edge = 0.5 - abs(u)
        count = float(np.floor((2.0 * a / edge + b) * u + mean + 0.5))
        if edge >= 0.07 and v <= 0.92 - 4.2 / b:
            return count
        if 0.0 <= count <= trials:
            # A binomial probability is proportional to a product of two Poisson probabilities.
            hits = _log_probability(count, mean) - _log_probability(mode, mean)
            misses = _log_probability(trials - count, trials - mean)
            misses -= _log_probability(trials - mode, trials - mean)
            if math.log(v * (2.83 + 5.1 / b) * spread / (a / (edge * edge) + b)) <= hits + misses:
                return count


@helper()
def _log_probability(count: float, mean: float) -> float:
    """The log of the Poisson probability, by Stirling's series, arranged to avoid cancellation."""
    if count == 0.0:
        return -mean
    square = count * count
    series = (1.0 / 12.0 - (1.0 / 360.0 - 1.0 / (1260.0 * square)) / square) / count
    spread = count * math.log1p((mean - count) / count) + (count - mean)
    return spread - 0.5 * math.log(2.0 * math.pi * count) - series
