"""The local stability of an equilibrium, under a classical or fractional derivative."""

import math
from collections.abc import Sequence

import numpy as np

from epibook.analysis.rational import Row
from epibook.analysis.system import EquilibriumSystem, Root
from epibook.model.derivatives import IntegralForm

_MAX_STEPS = 2000


def eigenvalues_at(system: EquilibriumSystem, root: Root) -> np.ndarray:
    """The Jacobian's eigenvalues, largest real part first, less a 0 for each conservation law."""
    jacobian = system.jacobian(root.state)
    if not np.isfinite(jacobian).all():
        return np.array([math.nan])
    # Project out the tangents of a continuum too. Their eigenvalues are exactly 0, and rounding
    # would give them a sign.
    neutral = np.vstack([system.laws, root.directions])
    if len(neutral):
        basis = np.linalg.qr(neutral.T, mode="complete")[0][:, len(neutral) :]
        jacobian = basis.T @ jacobian @ basis
    return np.sort(np.append(np.linalg.eigvals(jacobian), np.zeros(len(root.directions))))[::-1]


def stability(eigenvalues: np.ndarray, form: IntegralForm) -> str:
    """Classify an equilibrium whose compartments all have the same order."""
    growth, decided = growth_rates(eigenvalues, form)
    if (decided & (growth > 0)).any():
        return "unstable"
    return "stable" if eigenvalues.size and decided.all() else "marginal"


def growth_rates(eigenvalues: np.ndarray, form: IntegralForm) -> tuple[np.ndarray, np.ndarray]:
    """For each eigenvalue: a number that is positive if its mode grows, and if its sign is sure.

    For a real eigenvalue, the number is the eigenvalue. For a complex one, it changes sign at the
    edge of Matignon's sector. So it serves continuation as a test function.
    """
    # Moving the local term to the left turns each derivative's problem into one of Caputo's.
    with np.errstate(all="ignore"):
        effective = eigenvalues / (1 - form.local * eigenvalues)
    sector, sizes = form.power * math.pi / 2, np.abs(eigenvalues)
    # Beyond the pole of that map, a positive eigenvalue would look stable. But the solution then
    # jumps to negative values, so count it as unstable.
    positive = (eigenvalues.imag == 0) & (eigenvalues.real > 0)
    inside = sector - np.where(positive, 0.0, np.abs(np.angle(effective)))
    decided = (sizes > 1e-14 * sizes.max(initial=0.0)) & (np.abs(inside) > 1e-9)
    return sizes * np.maximum(inside / sector, -1), decided


def mixed_order_stability(
    system: EquilibriumSystem, state: np.ndarray, laws: dict[int, Row], orders: Sequence[float]
) -> str:
    """Classify an equilibrium with a Caputo order for each compartment.

    It is stable if det(diag(s^order) − J) has no zero with Re s ≥ 0. The compartments in one
    conservation law must have the same order.
    """
    from scipy.sparse.csgraph import connected_components

    jacobian = system.jacobian(state)
    if not np.isfinite(jacobian).all():
        return "marginal"
    # Use each conservation law to eliminate one compartment.
    remaining = [k for k in range(system.size) if k not in laws]
    jacobian = (jacobian - jacobian[:, list(laws)] @ system.laws)[np.ix_(remaining, remaining)]
    # The determinant is the product of those of the irreducible blocks.
    count, labels = connected_components(jacobian != 0, connection="strong")
    verdict = "stable" if count else "marginal"
    for block in sorted((labels == k for k in range(count)), key=np.count_nonzero):
        found = _block_stability(jacobian[np.ix_(block, block)], np.array(orders)[remaining][block])
        if found == "unstable":
            return found
        verdict = verdict if found == "stable" else found
    return verdict


def _block_stability(jacobian: np.ndarray, orders: np.ndarray) -> str:
    eigenvalues = np.linalg.eigvals(jacobian)
    if len(set(orders)) == 1:
        return stability(eigenvalues, IntegralForm(0.0, 1.0, orders[0]))
    if np.abs(eigenvalues).min() <= 1e-14 * np.abs(eigenvalues).max():
        return "marginal"
    if np.linalg.slogdet(-jacobian)[0] < 0:  # so there is a zero on the positive real axis
        return "unstable"
    zeros = _count_unstable_zeros(jacobian, orders)
    return "marginal" if zeros is None else "unstable" if zeros else "stable"


def _count_unstable_zeros(jacobian: np.ndarray, orders: np.ndarray) -> int | None:
    """Count the determinant's zeros with Re s > 0. None if one is too near the imaginary axis.

    This is the argument principle, along s = i·exp(u). A bound on the change in the matrix keeps
    each step short enough that no winding is missed.
    """
    sizes = np.abs(jacobian).max(axis=1)
    rows, phases = jacobian / sizes[:, None], np.exp(0.5j * math.pi * orders)

    def weights(u: float) -> np.ndarray:
        """The factors of s^order and of J in each row, scaled so that neither overflows."""
        ratio = orders * u - np.log(sizes)
        return np.asarray(np.exp(np.minimum([ratio, -ratio], 0)))

    def matrix(weight: np.ndarray) -> np.ndarray:
        return np.asarray(np.diag(weight[0] * phases) - weight[1][:, None] * rows)

    u, step, angle = float(((np.log(sizes) - 80) / orders).min()), 1.0, 0.0
    here, end = weights(-math.inf), weights(math.inf)
    for _ in range(_MAX_STEPS):
        inverse, there = np.linalg.inv(matrix(here)), weights(u + step)
        change = np.abs(there - here)
        bound = np.abs(inverse) @ (np.diag(change[0]) + change[1][:, None] * np.abs(rows))
        if np.abs(np.linalg.eigvals(bound)).max() > 0.9:
            step /= 3
            if step < 1e-9:
                return None
            continue
        angle += np.angle(np.linalg.eigvals(inverse @ matrix(there))).sum()
        if np.abs(there - end).max() < 1e-6:
            return round(float(orders.sum() / 2 - angle / math.pi))
        u, here, step = u + step, there, 1.5 * step
    return None
