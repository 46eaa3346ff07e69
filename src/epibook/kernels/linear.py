"""Dense linear systems, by Gaussian elimination with row pivoting."""

import numpy as np

from epibook.kernels.compiled import helper


@helper()
def factorise(matrix: np.ndarray, pivots: np.ndarray) -> float:
    """Overwrite the matrix with its LU factors. Returns the determinant's sign."""
    size = len(matrix)
    sign = 1.0
    for k in range(size):
        best, largest, last_row = k, abs(matrix[k, k]), k
        for i in range(k + 1, size):
            if matrix[i, k] != 0:
                last_row = i
                if abs(matrix[i, k]) > largest:
                    best, largest = i, abs(matrix[i, k])
        pivots[k] = k
        # Swap only if the diagonal is small: a swap spreads rounding error to empty compartments.
        if abs(matrix[k, k]) < 0.01 * largest:
            sign, pivots[k] = -sign, best
            for j in range(size):
                matrix[k, j], matrix[best, j] = matrix[best, j], matrix[k, j]
        if matrix[k, k] < 0:
            sign = -sign
        # Most entries are 0 in a large model, so pass over those that lead to no change.
        stop = size
        while stop > k + 1 and matrix[k, stop - 1] == 0:
            stop -= 1
        for i in range(k + 1, last_row + 1):
            if matrix[i, k] != 0:
                multiple = matrix[i, k] / matrix[k, k]
                matrix[i, k] = multiple
                for j in range(k + 1, stop):
                    matrix[i, j] -= multiple * matrix[k, j]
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
        for j in range(k + 1, size):
            rest -= factors[k, j] * vector[j]
        vector[k] = rest / factors[k, k]
