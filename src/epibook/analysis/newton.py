"""Newton-type iterations that find an equilibrium from a guess, in a bounded number of steps."""

import numpy as np

from epibook.analysis.system import EquilibriumSystem

# Both are relative to the initial population.
_NEGLIGIBLE = 1e-11  # a compartment below this is set to 0, if the result is an equilibrium
_DIVERGED = 1e10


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


def pseudo_transient(system: EquilibriumSystem, steps: int = 300) -> np.ndarray | None:
    """The equilibrium that the initial state tends to, or None if none is reached.

    This is pseudo-transient continuation: linearly implicit Euler steps of growing length.
    """
    # Perturb the empty compartments, or the iteration could stay at an unstable equilibrium.
    y = np.where(system.initial == 0, 1e-9 * system.scale, system.initial)[None]
    identity, dt = np.eye(system.size + len(system.laws), system.size), 0.0
    for _ in range(steps):
        balance, scales = system.balance(y), variable_scales(system, y)
        if not np.isfinite(balance.residual).all() or np.abs(y).max() > _DIVERGED * system.scale:
            return None
        eigenvalues = np.linalg.eigvals(balance.jacobian[0, : system.size])
        fastest, growth = np.abs(eigenvalues).max() or 1.0, eigenvalues.real.max()
        dt = 2 * dt or 0.1 / fastest
        if growth > 1e-12 * fastest:  # a long implicit step would damp a growing mode
            dt = min(dt, 0.5 / growth)
        step = damped_least_squares(identity / dt - balance.jacobian, balance.residual, scales)
        if not system.signed and (y + step < -_NEGLIGIBLE * system.scale).any():
            dt /= 8
            continue
        y = y + step if system.signed else np.maximum(y + step, 0)
        if dt * fastest > 1 and (np.abs(step) <= 1e-9 * scales).all():
            (equilibrium,) = newton(system, y)
            if np.isfinite(equilibrium).all():
                return np.asarray(equilibrium)
    return None


def variable_scales(system: EquilibriumSystem, y: np.ndarray) -> np.ndarray:
    """The size against which a change in each compartment is measured."""
    return np.asarray(np.abs(y) + 1e-6 * system.scale)


def _verified(system: EquilibriumSystem, y: np.ndarray) -> np.ndarray:
    """Round negligible compartments to 0, and put NaN in the rows that are not equilibria."""
    size = np.maximum(np.abs(y).max(axis=1, keepdims=True), system.scale)
    rounded = np.where(np.abs(y) < _NEGLIGIBLE * size, 0.0, y)
    # If a rate divides by the population, iterates can tend to 0 although 0 is no equilibrium.
    y = np.where((system.is_equilibrium(y) & rounded.any(axis=1))[:, None], y, np.nan)
    y = np.where(system.is_equilibrium(rounded)[:, None], rounded, y)
    return np.where(size < _DIVERGED * system.scale, y, np.nan)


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
