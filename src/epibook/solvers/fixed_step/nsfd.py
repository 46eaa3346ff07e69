"""A nonstandard finite-difference scheme, derived from the flows."""

import math
from functools import lru_cache

import numpy as np
import sympy as sp

from epibook.kernels.compiled import (
    EQUATIONS,
    FLOAT,
    INTEGERS,
    MATRIX,
    VECTOR,
    Equations,
    equations,
    helper,
    kernel,
    store,
)
from epibook.model.structure import Structure
from epibook.solvers.fixed_step.memory import exponentials
from epibook.solvers.problem import Problem, Solution

_AT_ONCE = 1e100  # a share per step that stands for "all of it", and leaves room to multiply


def nsfd(problem: Problem) -> Solution:
    """The modified Patankar–Euler scheme (Burchard, Deleersnijder and Meister, 2003), of order 1.

    Each flow is Euler's, times y[n+1]/y[n] of the compartment that it leaves. So nothing gives
    more than it has, what one loses another gains, and an equilibrium stays one, for any h.
    A flow whose rate is negative runs the other way.

    Under a Caputo derivative of order a, the L1 formula (Oldham and Spanier, 1974) makes each
    step start from a weighted mean of all the states so far, and last Γ(2−a)·h^a. The weights
    are positive and add up to 1, so signs, totals and equilibria are kept just the same.
    """
    rates, ends = flows_of(problem.structure)
    y, h, a = problem.rows(), problem.h, problem.form.power
    gain, past = math.gamma(2 - a) * h**a, _means(a, problem.steps)
    return Solution(y[: _nsfd(rates, problem.values, y, h, gain, past, ends)])


def _means(order: float, steps: int) -> np.ndarray:
    """The past as running means that fade at different rates: each one's loss a step, and weight.

    L1 weighs the change k steps back by the integral of (1−a)·s^(−a) from k to k + 1.
    """
    if 1 - order == 0 or 1 - order == 1:
        return np.zeros((2, 0)) if order == 1 else np.array([[0.0], [1.0]])
    rates, shares = exponentials(1 - order, steps)
    losses = -np.expm1(-rates)
    return np.array([losses, math.gamma(2 - order) * shares * np.exp(-rates) * losses / rates])


@lru_cache(maxsize=256)
def flows_of(structure: Structure) -> tuple[Equations, np.ndarray]:
    """The flows' rates, and for each its source, its target and whether the rate is per head.

    A rate is divided by its source here, where it cancels, since the source may later be empty.
    """
    rates, ends, outside = [], [], len(structure.states)
    for flow in structure.transfers:
        rate, per_head = flow.rate, False
        if flow.source is not None:
            donor = structure.states[flow.source]
            quotient = sp.factor_terms(rate) / donor
            power = sp.sympify(quotient.as_powers_dict()[donor])
            if power.is_nonnegative:
                rate, per_head = quotient, True
        rates.append(rate)
        ends.append([outside if end is None else end for end in (flow.source, flow.target)])
        ends[-1].append(int(per_head))
    return equations(structure, tuple(rates)), np.array(ends, dtype=np.int64).reshape(-1, 3)


@kernel(EQUATIONS, VECTOR, MATRIX, FLOAT, FLOAT, MATRIX, INTEGERS)
def _nsfd(
    rates: Equations,
    p: np.ndarray,
    y: np.ndarray,
    h: float,
    gain: float,
    past: np.ndarray,
    ends: np.ndarray,
) -> int:
    state = y[0].copy()
    size = state.size
    rate, amount = np.empty(len(ends)), np.empty(len(ends))
    # Each has a last entry for the outside.
    net, supply, shares = np.empty(size + 1), np.empty(size + 1), np.empty((size + 1, size))
    means = np.empty((size, past.shape[1]))
    for i in range(size):
        means[i].fill(state[i])
    for n in range(1, len(y)):
        rates((n - 1) * h, state, p, rate)
        net.fill(0.0)
        shares.fill(0.0)
        for k in range(len(ends)):
            amount[k] = gain * rate[k] * (state[ends[k, 0]] if ends[k, 2] else 1.0)
            if not np.isfinite(amount[k]):
                return n
            net[ends[k, 0]] -= amount[k]
            net[ends[k, 1]] += amount[k]
        for i in range(size):
            supply[i] = _mean_so_far(state[i], means[i], past)
        for k in range(len(ends)):
            donor, receiver = ends[k, 0], ends[k, 1]
            if rate[k] < 0:
                donor, receiver = receiver, donor
            if donor == size:
                supply[receiver] += abs(amount[k])
            elif ends[k, 2] and rate[k] >= 0:
                shares[receiver, donor] += min(gain * rate[k], _AT_ONCE)
            elif amount[k] != 0:
                # A donor that is empty but filling is weighed by what it is about to hold.
                held = max(state[donor], net[donor], abs(amount[k]) / _AT_ONCE, 1e-300)
                shares[receiver, donor] += abs(amount[k]) / held
        _share_out(shares, supply, state)
        if not store(state, y, n):
            return n
    return len(y)


@helper(reorder=True)
def _mean_so_far(latest: float, means: np.ndarray, past: np.ndarray) -> float:
    """The weighted mean of a compartment's values. It then takes the latest into the means."""
    pull = 0.0
    for k in range(means.size):
        gap = means[k] - latest
        pull += past[1, k] * gap
        means[k] -= past[0, k] * gap
    return max(latest + pull, 0.0)


@helper()
def _share_out(shares: np.ndarray, supply: np.ndarray, state: np.ndarray) -> None:
    """Solve state[i]·(1 + Σ shares[j, i]) − Σ shares[i, j]·state[j] = supply[i].

    The elimination of Grassmann, Taksar and Heyman never subtracts, so rounding can neither make
    a value negative nor spoil the total, however large the shares are.
    """
    size = state.size
    for j in range(size):
        shares[size, j] += 1.0
    for k in range(size):
        pivot = 0.0
        for i in range(k + 1, size + 1):
            pivot += shares[i, k]
        shares[k, k] = pivot
        for i in range(k + 1, size + 1):
            passed_on = shares[i, k] / pivot
            if i < size:
                supply[i] += passed_on * supply[k]
            for j in range(k + 1, size):
                shares[i, j] += passed_on * shares[k, j]
    for k in range(size - 1, -1, -1):
        total = supply[k]
        for j in range(k + 1, size):
            total += shares[k, j] * state[j]
        state[k] = total / shares[k, k]
