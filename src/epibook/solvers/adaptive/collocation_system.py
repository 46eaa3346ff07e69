"""Newton's method for the equations of one collocation step.

A compartment's values Y at the nodes satisfy Y = history + local·F + memory·h^power·A·F, where F is
f at those values and A is the integration matrix.

A small model takes full Newton: one linear system for all the nodes, with the Jacobian at each. A
large model takes simplified Newton, with one Jacobian for the whole step. In the Schur basis of A
the system is then block triangular, with a small block for each pair of nodes.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from epibook.kernels.compiled import (
    BLOCK,
    INTEGER_MATRIX,
    MATRIX,
    VECTOR,
    Equations,
    helper,
    record_of,
)
from epibook.kernels.linear import factorise, substitute
from epibook.model.derivatives import IntegralForm
from epibook.solvers.adaptive.radau import STAGES, integration_matrix, paired_schur
from epibook.solvers.newton import finite_jacobian

_MAX_SIZE_FOR_FULL_NEWTON = 10  # compartments


class Tableau(NamedTuple):
    """The coefficients of the system. All but `basis` have an entry for each compartment."""

    local: np.ndarray
    memory: np.ndarray
    power: np.ndarray
    matrix: np.ndarray  # A, as (compartments, nodes, nodes)
    schur: np.ndarray  # A in `basis`
    basis: np.ndarray  # the Schur basis, or the identity for full Newton


class StepWorkspace(NamedTuple):
    """The arrays of one step. The first six are (compartments, nodes)."""

    history: np.ndarray  # y(0) plus the integral over all earlier steps
    stages: np.ndarray  # Y
    slopes: np.ndarray  # F
    residual: np.ndarray
    delta_y: np.ndarray  # Newton's correction to Y, in the tableau's basis
    delta_f: np.ndarray  # the Jacobian times that
    weight: np.ndarray  # memory·h^power
    atol: np.ndarray  # each compartment's absolute tolerance
    node_y: np.ndarray  # Y at one node
    node_f: np.ndarray  # F at one node
    block_vector: np.ndarray  # one block's right-hand side, and then its solution
    jacobians: np.ndarray  # a flattened matrix for each node, or one for the whole step
    lu: np.ndarray  # the factors of each diagonal block
    pivots: np.ndarray


TABLEAU = record_of(Tableau, VECTOR, VECTOR, VECTOR, BLOCK, BLOCK, MATRIX)
STEP_WORKSPACE = record_of(
    StepWorkspace, *[MATRIX] * 6, *[VECTOR] * 5, MATRIX, BLOCK, INTEGER_MATRIX
)


def tableau_for(forms: Sequence[IntegralForm]) -> Tableau:
    is_large = len(forms) > _MAX_SIZE_FOR_FULL_NEWTON
    local, memory = np.array([f.local for f in forms]), np.array([f.memory for f in forms])
    power = np.array([f.power for f in forms])
    matrix = np.array([integration_matrix(f.power) for f in forms])
    # The compartments can share a Schur basis only if they share an order.
    if is_large and power.min() == power.max() and (paired := paired_schur(forms[0].power)):
        schur = np.ascontiguousarray(np.array([paired[0] for _ in forms]))
        return Tableau(local, memory, power, matrix, schur, paired[1])
    return Tableau(local, memory, power, matrix, matrix, np.eye(STAGES))


def step_workspace(tableau: Tableau) -> StepWorkspace:
    size, block_width = len(tableau.local), STAGES if tableau.basis[0, 0] == 1 else 2
    shape, blocks, unknowns = (size, STAGES), STAGES // block_width, size * block_width
    return StepWorkspace(
        history=np.empty(shape),
        stages=np.empty(shape),
        slopes=np.empty(shape),
        residual=np.empty(shape),
        delta_y=np.empty(shape),
        delta_f=np.empty(shape),
        weight=np.empty(size),
        atol=np.empty(size),
        node_y=np.empty(size),
        node_f=np.empty(size),
        block_vector=np.empty(unknowns),
        jacobians=np.empty((STAGES if blocks == 1 else 1, size * size)),
        lu=np.empty((blocks, unknowns, unknowns)),
        pivots=np.empty((blocks, unknowns), np.int64),
    )


@helper()
def load_node(stages: np.ndarray, node: int, out: np.ndarray) -> None:
    """Write the state at one node."""
    for i in range(out.size):
        out[i] = stages[i, node]


@helper()
def prepare_step(
    jacobian: Equations,
    cancellation: Equations,
    t: float,
    h: float,
    state: np.ndarray,
    p: np.ndarray,
    tableau: Tableau,
    work: StepWorkspace,
) -> None:
    """Set the step's weights and first guess. `work.atol` gets the scale of f's rounding in y."""
    size, entries = state.size, work.jacobians[0]
    finite_jacobian(jacobian, t, state, p, entries)
    cancellation(t, state, p, work.node_f)
    for i in range(size):
        work.weight[i] = tableau.memory[i] * h ** tableau.power[i]
        for j in range(STAGES):
            work.stages[i, j] = state[i]
        # The rounding error of f is in proportion to its terms. A stiff compartment damps it.
        terms = abs(work.node_f[i]) if np.isfinite(work.node_f[i]) else 0.0
        for k in range(size):
            terms += abs(entries[i * size + k] * state[k])
        weight = tableau.local[i] + work.weight[i]
        work.atol[i] = terms * weight / (1 + weight * abs(entries[i * size + i]))


@helper(reorder=True)
def solve_collocation_system(
    rhs: Equations,
    jacobian: Equations,
    p: np.ndarray,
    node_times: np.ndarray,
    rtol: float,
    tableau: Tableau,
    work: StepWorkspace,
) -> bool:
    """Solve for `work.stages`, from the guess that it holds. Returns whether Newton converged."""
    size, full_newton = work.node_y.size, len(work.lu) == 1
    stages, slopes = work.stages, work.slopes
    refactorise, last_norm = True, np.inf
    for iteration in range(14 if full_newton else 24):
        for j in range(STAGES):
            load_node(stages, j, work.node_y)
            rhs(node_times[j], work.node_y, p, work.node_f)
            for i in range(size):
                slopes[i, j] = work.node_f[i]
        if refactorise:
            for j in range(len(work.jacobians)):
                node = j if full_newton else STAGES // 2
                load_node(stages, node, work.node_y)
                finite_jacobian(jacobian, node_times[node], work.node_y, p, work.jacobians[j])
            _factorise_blocks(tableau, work)
        for i in range(size):
            for j in range(STAGES):
                integral = 0.0
                for m in range(STAGES):
                    integral += tableau.matrix[i, j, m] * slopes[i, m]
                increment = tableau.local[i] * slopes[i, j] + work.weight[i] * integral
                work.residual[i, j] = work.history[i, j] - stages[i, j] + increment
        _solve_blocks(tableau, work)
        norm = 0.0
        for i in range(size):
            largest, largest_delta = 0.0, 0.0
            for j in range(STAGES):
                dy, df = 0.0, 0.0
                for m in range(STAGES):
                    dy += tableau.basis[j, m] * work.delta_y[i, m]
                    df += tableau.basis[j, m] * work.delta_f[i, m]
                # F is corrected linearly too. If the last F were evaluated from Y, a stiff rate
                # would magnify the error left in Y, and the history would keep it.
                stages[i, j] += dy
                slopes[i, j] += df
                if not abs(stages[i, j]) < 1e300:
                    return False
                largest = max(largest, abs(stages[i, j]))
                largest_delta = max(largest_delta, abs(dy))
            norm = max(norm, largest_delta / (work.atol[i] + 0.1 * rtol * largest))
        # The correction itself must be small. Stopping sooner, as the rate of convergence would
        # allow, leaves errors that a shorter step does not reduce.
        if norm < 1:
            return True
        refactorise = norm > 0.02 * last_norm if full_newton else iteration == 0
        last_norm = norm
    return False


@helper()
def _factorise_blocks(tableau: Tableau, work: StepWorkspace) -> None:
    """Build and factorise each diagonal block of I − (local + weight·A) ⊗ J."""
    size, width = work.node_y.size, STAGES // len(work.lu)
    for block in range(len(work.lu)):
        matrix, first = work.lu[block], block * width
        for i in range(size):
            for j in range(width):
                for m in range(width):
                    weight = work.weight[i] * tableau.schur[i, first + j, first + m]
                    weight += tableau.local[i] * (j == m)
                    jacobian = work.jacobians[m if width == STAGES else 0]
                    for k in range(size):
                        matrix[i * width + j, k * width + m] = -weight * jacobian[i * size + k]
                matrix[i * width + j, i * width + j] += 1
        factorise(matrix, work.pivots[block])


@helper(reorder=True)
def _solve_blocks(tableau: Tableau, work: StepWorkspace) -> None:
    """Find `delta_y` and `delta_f` from the residual, by block back substitution."""
    size, width = work.node_y.size, STAGES // len(work.lu)
    for block in range(len(work.lu) - 1, -1, -1):
        first = block * width
        for i in range(size):
            for j in range(width):
                total = 0.0
                for m in range(STAGES):
                    total += tableau.basis[m, first + j] * work.residual[i, m]
                for m in range(first + width, STAGES):
                    total += work.weight[i] * tableau.schur[i, first + j, m] * work.delta_f[i, m]
                work.block_vector[i * width + j] = total
        substitute(work.lu[block], work.pivots[block], work.block_vector)
        for j in range(width):
            jacobian = work.jacobians[j if width == STAGES else 0]
            for i in range(size):
                total = 0.0
                for k in range(size):
                    total += jacobian[i * size + k] * work.block_vector[k * width + j]
                work.delta_y[i, first + j] = work.block_vector[i * width + j]
                work.delta_f[i, first + j] = total
