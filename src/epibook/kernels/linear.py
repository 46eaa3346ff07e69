"""Dense linear systems, by Gaussian elimination with row pivoting."""

import numpy as np

from epibook.kernels.compiled import helper


@helper()
def factorise(matrix: np.ndarray, pivots: np.ndarray) -> float:
    """Overwrite the matrix with its LU factors. Returns the determinant's sign."""
    size = len(matrix)
    sign = 1.0
    for k in range(size):
        best = k
        for i in range(k + 1, size):
            if abs(matrix[i, k]) > abs(matrix[best, k]):
                best = i
        pivots[k] = k
        # Swap only if the diagonal is small: a swap spreads rounding error to empty compartments.
        if abs(matrix[k, k]) < 0.01 * abs(matrix[best, k]):
            sign, pivots[k] = -sign, best
            for j in range(size):
                matrix[k, j], matrix[best, j] = matrix[best, j], matrix[k, j]
        if matrix[k, k] < 0:
            sign = -sign
        for i in range(k + 1, size):
            if matrix[i, k] != 0:
                matrix[i, k] /= matrix[k, k]
                _subtract(matrix[i], matrix[i, k], matrix[k], k + 1)
    return sign


@helper(reorder=True)
def substitute(factors: np.ndarray, pivots: np.ndarray, vector: np.ndarray) -> None:
    """Overwrite a right-hand side with the solution."""
    size = vector.size
    for k in range(size):
        vector[k], vector[pivots[k]] = vector[pivots[k]], vector[k]
    for k in range(size):
        rest = vector[k]
        for j in range(k):
            rest -= factors[k, j] * vector[j]
        vector[k] = rest
    for k in range(size - 1, -1, -1):
        rest = vector[k]
        for j in range(np.uint64(k + 1), np.uint64(size)):
            rest -= factors[k, j] * vector[j]
        vector[k] = rest / factors[k, k]


@helper()
def _subtract(row: np.ndarray, multiple: float, other: np.ndarray, first: int) -> None:
    # An index that cannot be negative lets the compiler use vector instructions.
    for j in range(np.uint64(first), np.uint64(row.size)):
        row[j] -= multiple * other[j]
