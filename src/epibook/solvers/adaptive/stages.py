"""Newton's method for one step of collocation: y = known + local·f + gain·(the integrals of f).

A small model solves for all the nodes together, with the Jacobian at each. For a large one that
matrix is too dear. With one Jacobian for the whole step, the Schur basis of the integrals splits
it into a small system for each pair of nodes.
"""

from typing import NamedTuple

import numpy as np

from epibook.kernels.compiled import BLOCK, INTEGERS, MATRIX, VECTOR, Equations, helper, record_of
from epibook.kernels.linear import factorise, substitute
from epibook.solvers.adaptive.radau import NODES, STAGES


class Rule(NamedTuple):
    """The integral equation of each compartment."""

    local: np.ndarray
    memory: np.ndarray
    power: np.ndarray
    integrals: np.ndarray  # (compartments, nodes, nodes)
    triangle: np.ndarray  # the same in `basis`, where it is block triangular
    basis: np.ndarray


class Step(NamedTuple):
    """A step's values, as (compartments, nodes), and working space."""

    known: np.ndarray
    values: np.ndarray
    slopes: np.ndarray
    gain: np.ndarray  # memory·h^power
    floor: np.ndarray  # the error that each compartment is allowed however small it is
    point: np.ndarray
    slope: np.ndarray
    residual: np.ndarray
    change: np.ndarray  # to the values, in the basis
    response: np.ndarray  # of the slopes to that change
    jacobians: np.ndarray
    factors: np.ndarray
    pivots: np.ndarray
    column: np.ndarray
    weights: np.ndarray  # of the step's start and its nodes, in a row between them


RULE = record_of(Rule, VECTOR, VECTOR, VECTOR, BLOCK, BLOCK, MATRIX)
STEP = record_of(Step, *[MATRIX] * 3, *[VECTOR] * 4, *[MATRIX] * 4, BLOCK, INTEGERS, VECTOR, VECTOR)


def step_for(size: int, width: int) -> Step:
    """Room for a model of this size, whose nodes are solved `width` at a time."""
    shape, blocks = (size, STAGES), STAGES // width
    return Step(
        np.empty(shape),
        np.empty(shape),
        np.empty(shape),
        np.empty(size),
        np.empty(size),
        np.empty(size),
        np.empty(size),
        np.empty(shape),
        np.empty(shape),
        np.empty(shape),
        np.empty((STAGES if blocks == 1 else 1, size * size)),
        np.empty((blocks, size * width, size * width)),
        np.empty((blocks, size * width), np.int64),
        np.empty(size * width),
        np.empty(STAGES + 1),
    )


@helper()
def take_node(step: Step, node: int) -> None:
    for i in range(step.point.size):
        step.point[i] = step.values[i, node]


@helper()
def finite_jacobian(
    jacobian: Equations, t: float, y: np.ndarray, p: np.ndarray, out: np.ndarray
) -> None:
    jacobian(t, y, p, out)
    for k in range(out.size):
        if not np.isfinite(out[k]):  # sqrt(I) has no slope at I = 0
            out[k] = 0.0


@helper(reorder=True)
def solve_step(
    rhs: Equations,
    jacobian: Equations,
    p: np.ndarray,
    clock: np.ndarray,
    tolerance: float,
    rule: Rule,
    step: Step,
) -> bool:
    """Improve `step.values` until they hold at the times in `clock`, or say that they do not."""
    size, exact = step.point.size, len(step.factors) == 1
    values, slopes = step.values, step.slopes
    refresh, before = True, np.inf
    for iteration in range(14 if exact else 24):
        for j in range(STAGES):
            take_node(step, j)
            rhs(clock[j], step.point, p, step.slope)
            for i in range(size):
                slopes[i, j] = step.slope[i]
        if refresh:
            for j in range(len(step.jacobians)):
                node = j if exact else STAGES // 2
                take_node(step, node)
                finite_jacobian(jacobian, clock[node], step.point, p, step.jacobians[j])
            _factorise(rule, step)
        for i in range(size):
            for j in range(STAGES):
                integral = 0.0
                for m in range(STAGES):
                    integral += rule.integrals[i, j, m] * slopes[i, m]
                pushed = rule.local[i] * slopes[i, j] + step.gain[i] * integral
                step.residual[i, j] = step.known[i, j] - values[i, j] + pushed
        _solve(rule, step)
        moved = 0.0
        for i in range(size):
            largest, change = 0.0, 0.0
            for j in range(STAGES):
                shift, response = 0.0, 0.0
                for m in range(STAGES):
                    shift += rule.basis[j, m] * step.change[i, m]
                    response += rule.basis[j, m] * step.response[i, m]
                # The slopes follow by the same linear step. Evaluated afresh, a stiff rate
                # would magnify what error is left, and the memory would keep it.
                values[i, j] += shift
                slopes[i, j] += response
                if not abs(values[i, j]) < 1e300:
                    return False
                largest, change = max(largest, abs(values[i, j])), max(change, abs(shift))
            moved = max(moved, change / (step.floor[i] + 0.1 * tolerance * largest))
        # No guess from the rate of contraction: it lets in errors that no shorter step can mend.
        if moved < 1:
            return True
        refresh, before = moved > 0.02 * before if exact else iteration == 0, moved
    return False


@helper()
def _factorise(rule: Rule, step: Step) -> None:
    size, width = step.point.size, STAGES // len(step.factors)
    for block in range(len(step.factors)):
        matrix, first = step.factors[block], block * width
        for i in range(size):
            for j in range(width):
                for m in range(width):
                    weight = step.gain[i] * rule.triangle[i, first + j, first + m]
                    weight += rule.local[i] * (j == m)
                    slopes = step.jacobians[m if width == STAGES else 0]
                    for k in range(size):
                        matrix[i * width + j, k * width + m] = -weight * slopes[i * size + k]
                matrix[i * width + j, i * width + j] += 1
        factorise(matrix, step.pivots[block])


@helper(reorder=True)
def _solve(rule: Rule, step: Step) -> None:
    """From the residual to the change and its response, block by block from the last."""
    size, width = step.point.size, STAGES // len(step.factors)
    for block in range(len(step.factors) - 1, -1, -1):
        first = block * width
        for i in range(size):
            for j in range(width):
                total = 0.0
                for m in range(STAGES):
                    total += rule.basis[m, first + j] * step.residual[i, m]
                for m in range(first + width, STAGES):
                    total += step.gain[i] * rule.triangle[i, first + j, m] * step.response[i, m]
                step.column[i * width + j] = total
        substitute(step.factors[block], step.pivots[block], step.column)
        for j in range(width):
            slopes = step.jacobians[j if width == STAGES else 0]
            for i in range(size):
                total = 0.0
                for k in range(size):
                    total += slopes[i * size + k] * step.column[k * width + j]
                step.change[i, first + j] = step.column[i * width + j]
                step.response[i, first + j] = total


@helper()
def set_clock(clock: np.ndarray, t: float, h: float, first: float, last: float) -> None:
    for j in range(STAGES):
        clock[j] = min(max(t + NODES[j] * h, first), last)
