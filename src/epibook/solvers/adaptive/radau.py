"""The Radau nodes on (0, 1], and how to interpolate and integrate values that are given there."""

import math
from functools import lru_cache

import numpy as np
from numpy.polynomial import legendre

from epibook.solvers.quadrature import gauss_jacobi

STAGES = 12
NODES = np.append(1 - gauss_jacobi(2.0, STAGES - 1)[0][::-1], 1.0)
# Takes a polynomial's values at the nodes to its Legendre coefficients.
TO_LEGENDRE = np.linalg.inv(legendre.legvander(2 * NODES - 1, STAGES - 1))
WEIGHTS = TO_LEGENDRE[0].copy()  # of Radau quadrature
# Dense output interpolates through the start of the step as well as the nodes.
DENSE_NODES = np.append(0.0, NODES)
BARYCENTRIC_WEIGHTS = 1 / np.prod(DENSE_NODES[:, None] - DENSE_NODES + np.eye(STAGES + 1), axis=1)


def lagrange_basis(x: np.ndarray) -> np.ndarray:
    """The value at `x` of each node's Lagrange polynomial, along a new last axis."""
    return np.asarray(legendre.legvander(2 * x - 1, STAGES - 1) @ TO_LEGENDRE)


EXTRAPOLATE_TO_START = lagrange_basis(np.zeros(1))[0]


@lru_cache(maxsize=256)
def integration_matrix(power: float) -> np.ndarray:
    """Row j takes values at the nodes to their fractional integral of this order, at node j.

    At order 1 this is the Butcher matrix of the Radau IIA method.
    """
    points, weights = gauss_jacobi(power, STAGES)
    means = weights @ lagrange_basis(np.outer(NODES, 1 - points))
    return np.asarray(NODES[:, None] ** power * means / math.gamma(power + 1))


@lru_cache(maxsize=256)
def paired_schur(power: float) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
    """The real Schur form of `integration_matrix`, if it splits into 2 × 2 blocks.

    With it come the changes to its basis and back, each as a stack of one matrix.
    """
    from scipy.linalg import schur  # slow to import, and only a large model needs it

    form, basis, _ = schur(integration_matrix(power), sort=lambda real, imaginary: imaginary != 0)
    if np.diag(form, -1)[1::2].any():
        return None
    return form, np.array([basis.T], order="C"), np.array([basis], order="C")
