"""Newton-type iterations that find an equilibrium from a guess, in a bounded number of steps."""

import numpy as np

from epibook.analysis.system import EquilibriumSystem

# The first two are relative to the initial population.
_NEGLIGIBLE = 1e-11  # a compartment below this is set to 0, if the result is an equilibrium
_DIVERGED = 1e10
_UNDERFLOW = 1e-150


def newton(system: EquilibriumSystem, guesses: np.ndarray, steps: int = 30) -> np.ndarray:
    """Newton's method from each row of `guesses`. Rows that do not converge become NaN."""
    y, active = guesses.astype(float), np.arange(len(guesses))
    for _ in range(steps):
        old = y[active]
        balance, scales = system.balance(old), variable_scales(system, old)
        step = damped_least_squares(balance.jacobian, -balance.residual, scales)
        y[active] = old + step if system.signed else np.maximum(old + step, old / 1000)
        active = active[(np.abs(y[active] - old) > 1e-14 * scales).any(axis=1)]
        if not len(active):
            break
    return _verified(system, y)


def log_newton(system: EquilibriumSystem, guesses: np.ndarray, steps: int = 25) -> np.ndarray:
    """Improve guesses for `newton`, by Newton's method on log(gain/loss) as a function of log y.

    Mass action is nearly linear in these variables, whatever the units. Empty compartments stay
    empty and the others stay positive, so the iterates are not drawn to a disease-free state.
    """
    y, active = guesses.astype(float), np.arange(len(guesses))
    for _ in range(steps):
        old = y[active]
        gain, loss, gain_jacobian, loss_jacobian = system.balance(old)
        with np.errstate(all="ignore"):
            positive = (gain > 0) & (loss > 0)
            jacobian = gain_jacobian / gain[..., None] - loss_jacobian / loss[..., None]
            jacobian = np.where(positive[..., None], jacobian * old[:, None], 0.0)
            residual = np.where(positive, np.log(gain / loss), 0.0)
            step = damped_least_squares(jacobian, -residual, np.ones_like(old), damping=1e-7)
            longest = np.abs(step).max(axis=1, keepdims=True)
            y[active] = old * np.exp(step * np.minimum(1, 3 / longest))
        active = active[longest[:, 0] > 1e-7]
        if not len(active):
            break
    return y


def null_space(system: EquilibriumSystem, y: np.ndarray) -> np.ndarray:
    """The null vectors of the Jacobian that respect the conservation laws, as rows."""
    jacobian = np.vstack([system.jacobian(y), system.laws])
    if not np.isfinite(jacobian).all():
        return np.empty((0, system.size))
    scales = variable_scales(system, y)
    norms = np.abs(jacobian * scales).max(axis=1, keepdims=True)
    _, singular_values, directions = np.linalg.svd(jacobian * scales / np.where(norms, norms, 1))
    null = directions[singular_values <= 1e-11]
    return np.asarray(np.where(np.abs(null) > 1e-8, null, 0.0) * scales)


def variable_scales(system: EquilibriumSystem, y: np.ndarray) -> np.ndarray:
    """The size against which a change in each compartment is measured."""
    return np.asarray(np.abs(y) + 1e-6 * system.scale)


def _verified(system: EquilibriumSystem, y: np.ndarray) -> np.ndarray:
    """Round negligible compartments to 0, and put NaN in the rows that are not equilibria."""
    size = np.maximum(np.abs(y).max(axis=1, keepdims=True), system.scale)
    small = np.abs(y) < _NEGLIGIBLE * size
    # If a rate divides by the population, iterates can tend to 0 although 0 is no equilibrium.
    unrounded = np.where(small.all(axis=1, keepdims=True), np.nan, y)
    result, pending = np.full_like(y, np.nan), np.flatnonzero(size < _DIVERGED * system.scale)
    for states in (_rounded(system, y, small), np.where(small, 0.0, y), unrounded):
        if len(pending):
            passed = system.is_equilibrium(states[pending])
            result[pending[passed]], pending = states[pending[passed]], pending[~passed]
    return result


def _rounded(system: EquilibriumSystem, y: np.ndarray, small: np.ndarray) -> np.ndarray:
    """Put 0 for the small compartments, except those that their own equations hold at that size.

    A compartment may be small only because it has other units.
    """
    y = np.where(np.abs(y) < _UNDERFLOW, 0.0, y)
    pending = np.flatnonzero((small & (y != 0)).any(axis=1))
    while len(pending):
        part, tiny = y[pending], small[pending]
        balance = system.balance(part)
        holds, terms = (each[:, : system.size] for each in balance.holds(part))
        with np.errstate(all="ignore"):
            outflow = np.abs(np.diagonal(balance.loss_jacobian, axis1=1, axis2=2) * part)
        # At R0 = 1 any small number of cases is at rest, to within rounding.
        arbitrary = system.is_equilibrium(np.where(tiny, part / 2, part))[:, None]
        negligible = tiny & (part != 0) & (arbitrary | ~(holds & (outflow > 1e-9 * terms)))
        y[pending] = np.where(negligible, 0.0, part)
        pending = pending[negligible.any(axis=1)]
    return y


def damped_least_squares(
    matrices: np.ndarray, targets: np.ndarray, scales: np.ndarray, damping: float = 1e-13
) -> np.ndarray:
    """Solve a stack of linear systems by QR, after scaling their columns and rows.

    The damping (Tikhonov regularisation) picks the shortest solution of a singular system.
    """
    count, _, width = matrices.shape
    with np.errstate(all="ignore"):
        scaled = matrices * scales[:, None, :]
        norms = np.abs(scaled).max(axis=2, keepdims=True)
        rows = np.concatenate([scaled, targets[..., None]], axis=2) / np.where(norms, norms, 1)
        finite = np.isfinite(rows).all(axis=(1, 2))
        rows[~finite] = 0.0
        penalty = np.broadcast_to(damping * np.eye(width, width + 1), (count, width, width + 1))
        stacked = np.concatenate([rows, penalty], axis=1)
        triangle = np.asarray(np.linalg.qr(stacked, mode="r"))[:, :width]
        solution = np.linalg.solve(triangle[..., :width], triangle[..., width:])[..., 0]
        return np.where(finite[:, None], solution * scales, np.nan)
