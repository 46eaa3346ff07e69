"""What the two adaptive schemes share: their settings, and the detection of switches."""

from typing import NamedTuple

import numpy as np

from epibook.kernels.compiled import Equations, helper

EPSILON = 2.0**-52
MAX_CHATTER = 100  # switches in a row with almost no time between them, after which a run stops


class Control(NamedTuple):
    """The settings of the step-size control."""

    rtol: float  # for the estimated error of one step
    first_step: float  # with a memory, as a fraction of collocation's start-up time
    importation: float  # a rate that is added to each positive compartment; see `underflow`
    time_rounding: float  # the relative error in t, if f changes smoothly with t, or else 0


@helper()
def state_scale(initial: np.ndarray) -> float:
    """The smallest non-zero initial value. This is usually the infected, whose digits matter."""
    smallest = np.inf
    for i in range(initial.size):
        if initial[i] != 0:
            smallest = min(smallest, abs(initial[i]))
    return smallest if smallest < np.inf else 1.0


@helper()
def time_resolution(t: float, t_end: float) -> float:
    """The shortest step that is not lost in the rounding of t."""
    return 16 * EPSILON * max(t, 1e-6 * t_end)


@helper()
def has_switched(
    switches: Equations,
    t: float,
    y: np.ndarray,
    p: np.ndarray,
    signs: np.ndarray,
    new_signs: np.ndarray,
) -> bool:
    """Write the switches' signs at (t, y) to `new_signs`, and return whether any has reversed."""
    switched = False
    if signs.size:
        switches(t, y, p, new_signs)
        for k in range(signs.size):
            switched |= new_signs[k] * signs[k] < 0
    return switched


@helper()
def update_signs(signs: np.ndarray, new_signs: np.ndarray) -> None:
    """Accept the new signs. A 0 means that rounding hides the sign, so the old one stands."""
    for k in range(signs.size):
        if new_signs[k] != 0:
            signs[k] = new_signs[k]
