"""Whether a compartment that underflowed matters.

Most such compartments just decay away, and 0 is then the right value. To tell, the run is repeated
with an importation that holds each one a little above the underflow. The true solution lies between
the two runs. If they part, the compartment could have come back, and its size is unknown.
"""

import numpy as np

from epibook.kernels.compiled import MATRIX, kernel

IMPORTATION = 1e-290  # in a unit of time
# A compartment has come back if it ends well above the level at which it was held. On the way it
# may rise much further, as a dying infection does each winter.
_HELD, _BACK_AT_END, _BACK = 1e-280, 1e-270, 1e-200


@kernel(MATRIX, MATRIX)
def find_loss(y: np.ndarray, held: np.ndarray) -> int:
    """The flat index in `y` at which a compartment that comes back in `held` was lost, or −1."""
    width, rows, first, index = y.shape[1], min(len(y), len(held)), len(y), -1
    for i in range(width):
        lost_at = 0
        for row in range(1, rows):
            if abs(y[row, i]) < _HELD <= y[row - 1, i]:
                lost_at = row
            level = _BACK_AT_END if row == rows - 1 else _BACK
            if lost_at and row < first and held[row, i] > max(level, 2 * y[row, i]):
                first, index = row, lost_at * width + i
    return index
