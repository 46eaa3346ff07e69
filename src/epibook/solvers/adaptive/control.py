"""What the two adaptive schemes share: their settings, and the watch on switches."""

from typing import NamedTuple

import numpy as np

from epibook.kernels.compiled import Equations, helper

EPSILON = 2.0**-52
# Between two waves, infections can sink below any usual tolerance, and what is left of them sets
# the time of the next. So errors are relative down to this share of `unit_of`.
DEEPEST = 1e-120
MOST_REBOUNDS = 100  # turns of a switch in a row, with no time between them


class Control(NamedTuple):
    tolerance: float  # of one step, relative
    longest: float  # the widest gap between two looks at the rates, or infinity
    opening: float  # with a memory, the first step to try, as a share of the `horizon`


@helper()
def unit_of(initial: np.ndarray) -> float:
    """The smallest initial value but 0. It is usually the infected, whose digits are wanted."""
    smallest = np.inf
    for i in range(initial.size):
        if initial[i] != 0:
            smallest = min(smallest, abs(initial[i]))
    return smallest if smallest < np.inf else 1.0


@helper()
def resolution(t: float, t_end: float) -> float:
    """The shortest step that time's rounding leaves any meaning in."""
    return 16 * EPSILON * max(t, 1e-6 * t_end)


@helper()
def has_turned(
    sides: Equations, t: float, y: np.ndarray, p: np.ndarray, held: np.ndarray, now: np.ndarray
) -> bool:
    """Whether a switch is on the other side from `held`. It leaves all their sides in `now`."""
    turned = False
    if held.size:
        sides(t, y, p, now)
        for k in range(held.size):
            turned |= now[k] * held[k] < 0
    return turned


@helper()
def hold(held: np.ndarray, now: np.ndarray) -> None:
    for k in range(held.size):
        if now[k] != 0:
            held[k] = now[k]
