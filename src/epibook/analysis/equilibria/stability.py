"""Whether a steady state attracts, under a classical or fractional derivative."""

import math
from collections.abc import Sequence

import numpy as np

from epibook.analysis.field import Field, Root
from epibook.analysis.terms import Row
from epibook.model.derivatives import IntegralForm

_MOST_STEPS = 2000


def eigenvalues_at(field: Field, root: Root) -> np.ndarray:
    """The Jacobian's, largest real part first, less the 0 of each conserved total."""
    jacobian = field.jacobian(root.state)
    if not np.isfinite(jacobian).all():
        return np.array([math.nan])
    # Each direction along a family has the eigenvalue 0, to which rounding must not give a sign.
    across = np.vstack([field.laws, root.directions])
    if len(across):
        basis = np.linalg.qr(across.T, mode="complete")[0][:, len(across) :]
        jacobian = basis.T @ jacobian @ basis
    return np.sort(np.append(np.linalg.eigvals(jacobian), np.zeros(len(root.directions))))[::-1]


def stability(eigenvalues: np.ndarray, form: IntegralForm) -> str:
    """The verdict where all compartments have one order."""
    growth, decided = growth_of(eigenvalues, form)
    if (decided & (growth > 0)).any():
        return "unstable"
    return "stable" if eigenvalues.size and decided.all() else "marginal"


def growth_of(eigenvalues: np.ndarray, form: IntegralForm) -> tuple[np.ndarray, np.ndarray]:
    """For each eigenvalue, a number that is positive if its mode grows, and whether that is sure.

    The number is a real eigenvalue itself. It passes through 0 as a complex one passes Matignon's
    angle.
    """
    # Moving the local term to the left turns each derivative's problem into one of Caputo's.
    with np.errstate(all="ignore"):
        effective = eigenvalues / (1 - form.local * eigenvalues)
    sector, sizes = form.power * math.pi / 2, np.abs(eigenvalues)
    # Past the pole of that map, growth passes for decay, but only by a jump to negative values.
    positive = (eigenvalues.imag == 0) & (eigenvalues.real > 0)
    inside = sector - np.where(positive, 0.0, np.abs(np.angle(effective)))
    decided = (sizes > 1e-14 * sizes.max(initial=0.0)) & (np.abs(inside) > 1e-9)
    return sizes * np.maximum(inside / sector, -1), decided


def stability_of_orders(
    field: Field, state: np.ndarray, laws: dict[int, Row], orders: Sequence[float]
) -> str:
    """The verdict under a Caputo order for each compartment. A total must have only one order.

    The state is stable if det(diag(s^order) − J) has no zero with Re s ≥ 0.
    """
    from scipy.sparse.csgraph import connected_components

    jacobian = field.jacobian(state)
    if not np.isfinite(jacobian).all():
        return "marginal"
    # Each total fixes one compartment by the others.
    kept = [k for k in range(field.size) if k not in laws]
    jacobian = (jacobian - jacobian[:, list(laws)] @ field.laws)[np.ix_(kept, kept)]
    # The determinant is a product, over the groups of compartments that act on each other.
    count, groups = connected_components(jacobian != 0, connection="strong")
    verdict = "stable" if count else "marginal"
    for group in sorted((groups == k for k in range(count)), key=np.count_nonzero):
        found = _stability_of_group(jacobian[np.ix_(group, group)], np.array(orders)[kept][group])
        if found == "unstable":
            return found
        verdict = verdict if found == "stable" else found
    return verdict


def _stability_of_group(jacobian: np.ndarray, orders: np.ndarray) -> str:
    eigenvalues = np.linalg.eigvals(jacobian)
    if len(set(orders)) == 1:
        return stability(eigenvalues, IntegralForm(0.0, 1.0, orders[0]))
    if np.abs(eigenvalues).min() <= 1e-14 * np.abs(eigenvalues).max():
        return "marginal"
    if np.linalg.slogdet(-jacobian)[0] < 0:  # it changes sign on the positive real axis
        return "unstable"
    zeros = _growing_modes(jacobian, orders)
    return "marginal" if zeros is None else "unstable" if zeros else "stable"


def _growing_modes(jacobian: np.ndarray, orders: np.ndarray) -> int | None:
    """The determinant's zeros with Re s > 0, or None if one is too near the axis to tell.

    By the argument principle, along s = i·exp(u). Each step is short enough to prove that the
    determinant has not turned unseen within it.
    """
    sizes = np.abs(jacobian).max(axis=1)
    rows, turns = jacobian / sizes[:, None], np.exp(0.5j * math.pi * orders)

    def weights(u: float) -> np.ndarray:
        """Of s^order and of J in each row, scaled so that neither overflows."""
        ratio = orders * u - np.log(sizes)
        return np.asarray(np.exp(np.minimum([ratio, -ratio], 0)))

    def matrix(weight: np.ndarray) -> np.ndarray:
        return np.asarray(np.diag(weight[0] * turns) - weight[1][:, None] * rows)

    u, step, angle = float(((np.log(sizes) - 80) / orders).min()), 1.0, 0.0
    here, end = weights(-math.inf), weights(math.inf)
    for _ in range(_MOST_STEPS):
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
