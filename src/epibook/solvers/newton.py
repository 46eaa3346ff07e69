"""Solving y = known + c·f(t, y), the equation of each implicit step and of a jump.

An epidemic model gives this equation several roots, and Newton's method can settle on one with
negative infections. The wanted root is the one that grows out of y = known as c rises from 0.
Along that path the determinant of I − cJ stays positive, which tells it from its neighbour.
"""

from typing import NamedTuple

import numpy as np

from epibook.kernels.compiled import COUNTS, MATRIX, VECTOR, Equations, assign, helper, record_of
from epibook.kernels.linear import factorise, substitute

_FAILED, _OTHER_ROOT, _SOLVED = 0, 1, 2
_TOLERANCE = 1e-10  # of the last correction; convergence is quadratic, so the error is rounding


class Room(NamedTuple):
    """Working space."""

    followed: np.ndarray
    trial: np.ndarray
    anchor: np.ndarray
    change: np.ndarray
    slopes: np.ndarray
    matrix: np.ndarray
    pivots: np.ndarray


ROOM = record_of(Room, VECTOR, VECTOR, VECTOR, VECTOR, VECTOR, MATRIX, COUNTS)


def room_for(size: int) -> Room:
    return Room(
        np.empty(size),
        np.empty(size),
        np.empty(size),
        np.empty(size),
        np.empty(size * size),
        np.empty((size, size)),
        np.empty(size, np.int64),
    )


@helper()
def find_root(
    rhs: Equations,
    jacobian: Equations,
    t: float,
    p: np.ndarray,
    known: np.ndarray,
    c: np.ndarray,
    y: np.ndarray,
    near: bool,
    room: Room,
) -> bool:
    """Replace the guess `y` by the root. `near` says that the guess is on the wanted branch.

    Where that branch folds back, as it does under a cap on treatment, a root that Newton's method
    found will do. If it is negative, or there is none, one is sought beyond the fold.
    """
    outcome = _newton(rhs, jacobian, t, p, known, c, 1.0, y, room)
    if near and outcome == _SOLVED:
        return True
    # Follow the root from y = known to the full c, in strides that shorten where it bends.
    assign(room.followed, known)
    reached, stride = 0.0, 1 / 64
    for _ in range(2000):
        goal = min(1.0, reached + stride)
        assign(room.trial, room.followed)
        if _newton(rhs, jacobian, t, p, known, c, goal, room.trial, room) == _SOLVED:
            assign(room.followed, room.trial)
            if goal == 1.0:
                assign(y, room.followed)
                return True
            reached, stride = goal, min(2 * stride, 1 / 16)
        else:
            stride /= 4
            if stride < 1e-15:
                break
    found = suits = outcome != _FAILED
    for i in range(y.size):
        suits &= y[i] >= 0 or known[i] < 0
    return suits or _leap(rhs, jacobian, t, p, known, c, y, room) or found


@helper()
def _leap(
    rhs: Equations,
    jacobian: Equations,
    t: float,
    p: np.ndarray,
    known: np.ndarray,
    c: np.ndarray,
    y: np.ndarray,
    room: Room,
) -> bool:
    """From the fold in `room.followed`, let y′ = known + c·f − y come to rest, and put that in `y`.

    This flow keeps signs as the model does. Each of its backward Euler steps is the same equation
    for a `part` of c, and an endless one is the whole.
    """
    part = 1 / 64
    for _ in range(500):
        for i in range(y.size):
            room.anchor[i] = part * known[i] + (1 - part) * room.followed[i]
        assign(room.trial, room.followed)
        sound = _newton(rhs, jacobian, t, p, room.anchor, c, part, room.trial, room) == _SOLVED
        for i in range(y.size):
            sound &= room.trial[i] >= 0 or known[i] < 0
        if sound and part == 1.0:
            assign(y, room.trial)
            return True
        if sound:
            assign(room.followed, room.trial)
        part = min(2 * part, 1.0) if sound else part / 4
    return False


@helper()
def _newton(
    rhs: Equations,
    jacobian: Equations,
    t: float,
    p: np.ndarray,
    known: np.ndarray,
    c: np.ndarray,
    part: float,
    y: np.ndarray,
    room: Room,
) -> int:
    """Improve the guess `y` in place, for this `part` of c."""
    size, change = y.size, room.change
    for _ in range(30):
        rhs(t, y, p, change)
        jacobian(t, y, p, room.slopes)
        largest = 0.0
        for i in range(size):
            gain = part * c[i]
            change[i] = known[i] + gain * change[i] - y[i]
            largest = max(largest, abs(y[i]))
            for j in range(size):
                # sqrt(I) has no slope at I = 0, and the iteration can do without that entry.
                entry = room.slopes[i * size + j]
                room.matrix[i, j] = (i == j) - (gain * entry if np.isfinite(entry) else 0.0)
        sign = factorise(room.matrix, room.pivots)
        substitute(room.matrix, room.pivots, change)
        converged = True
        for i in range(size):
            y[i] += change[i]
            if not np.isfinite(y[i]):
                return _FAILED
            converged &= abs(change[i]) <= _TOLERANCE * abs(y[i]) + 1e-15 * largest + 1e-300
        if converged:
            return _SOLVED if sign > 0 else _OTHER_ROOT
    return _FAILED
