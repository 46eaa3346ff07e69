"""Equilibria by Newton's method from many seeded random guesses. This can miss some."""

from collections.abc import Iterator, Sequence
from itertools import chain, combinations, islice

import numpy as np

from epibook.analysis.newton import log_newton, newton, pseudo_transient, variable_scales
from epibook.analysis.system import EquilibriumSystem, Root

_BUDGET = 2_500_000  # the limit on guesses × compartments × the cost of the rates
_MAX_CONTINUA = 20


def multistart(system: EquilibriumSystem, infected: Sequence[int] = ()) -> list[Root]:
    """The equilibria found. `infected` gives the positions of the infected compartments."""
    random = np.random.default_rng(0)
    count = int(np.clip(_BUDGET / (system.size * (system.rates.cost + 20 * system.size)), 16, 300))
    faces = _faces(system, infected, count // 2)

    def guesses(number: int) -> np.ndarray:
        sizes = system.scale * 10 ** random.uniform(-2, 2, (number, 1))
        shares = random.dirichlet([0.5] * system.size, number) + 1e-9
        shares[:, infected] *= 10 ** random.uniform(-4, 0, (number, 1))
        # Half of the guesses lie in the interior, which can hold the most equilibria.
        rows = np.arange(number)
        return np.asarray(sizes * shares * faces[np.where(rows % 2, 0, rows // 2 % len(faces))])

    raw = guesses(count // 2)
    if system.signed:
        raw *= random.choice([-1, 1], raw.shape)
    known = [system.initial, np.zeros(system.size), *(system.initial * faces[:8])]
    if (attractor := pseudo_transient(system, 150)) is not None:
        known.append(attractor)
    improved = log_newton(system, guesses(count))
    states = _distinct(system, newton(system, np.vstack([known, improved, raw])))
    # An unstable equilibrium usually lies between two others, so try points between each pair.
    pairs = list(islice(combinations(states, 2), count // 8))
    if between := [a + share * (b - a) for a, b in pairs for share in (0.03, 0.5)]:
        starts = np.array(between)
        found = newton(system, starts if system.signed else log_newton(system, starts))
        states = _distinct(system, np.vstack([states, found]))
    return list(_roots(system, states))


def _faces(system: EquilibriumSystem, infected: Sequence[int], limit: int) -> np.ndarray:
    """Faces of the positive orthant to search, each as a mask of its occupied compartments.

    The first has every strain present. Then come those with none, one, all but one, and so on.
    """
    from scipy.sparse.csgraph import connected_components

    generic = system.scale * np.random.default_rng(0).uniform(0.01, 0.1, system.size)
    candidates = list(infected) or list(range(system.size))
    uninfected = generic.copy()
    uninfected[list(infected)] = 0
    links = system.balance(uninfected[None]).jacobian[0][np.ix_(candidates, candidates)] != 0
    number, labels = connected_components(links, connection="strong")
    strains = [np.array(candidates)[labels == k] for k in range(number)]
    sizes = dict.fromkeys([number, 0, 1, number - 1, *range(2, number)])
    choices = list(islice(chain(*(combinations(range(number), k) for k in sizes)), limit))
    faces = np.ones((len(choices), system.size), bool)
    for face, present in zip(faces, choices, strict=True):
        for absent in set(range(number)) - set(present):
            face[strains[absent]] = False
    for _ in range(system.size):  # a compartment with outflow but no inflow is empty too
        balance = system.balance(generic * faces)
        # Logistic growth is an inflow only at low density.
        sparse = system.balance(1e-6 * generic * faces)
        drained = faces & ((balance.gain + sparse.gain == 0) & (balance.loss > 0))[:, : system.size]
        if not drained.any():
            break
        faces &= ~drained
    return faces


def _distinct(system: EquilibriumSystem, states: np.ndarray) -> np.ndarray:
    states = states[np.isfinite(states).all(axis=1)]
    distinct = np.empty((0, system.size))
    for y in sorted(states, key=np.count_nonzero):
        if not (np.abs(distinct - y) <= 1e-6 * np.abs(y) + 1e-9 * system.scale).all(axis=1).any():
            distinct = np.vstack([distinct, y])
    return distinct


def _roots(system: EquilibriumSystem, states: np.ndarray) -> Iterator[Root]:
    """Each isolated equilibrium, and one from each continuum of them."""
    continua: list[tuple[np.ndarray, np.ndarray]] = []  # which compartments vary, and one state
    # Take those with the fewest zeros first, since the corner of a continuum can look isolated.
    for y in states[::-1]:
        if any(
            np.allclose(y[~varies], other[~varies], 1e-6, 0) and len(_null_space(system, y))
            for varies, other in continua
        ):
            continue
        directions = _tangents(system, y)
        if len(directions):
            if len(continua) == _MAX_CONTINUA:
                continue
            continua.append((np.asarray(directions.any(axis=0)), y))
        yield Root(y, directions)


def _null_space(system: EquilibriumSystem, y: np.ndarray) -> np.ndarray:
    """The null vectors of the Jacobian that respect the conservation laws, as rows."""
    jacobian = np.vstack([system.jacobian(y), system.laws])
    if not np.isfinite(jacobian).all():
        return np.empty((0, system.size))
    scales = variable_scales(system, y)
    norms = np.abs(jacobian * scales).max(axis=1, keepdims=True)
    _, singular_values, directions = np.linalg.svd(jacobian * scales / np.where(norms, norms, 1))
    null = directions[singular_values <= 1e-11]
    return np.asarray(np.where(np.abs(null) > 1e-8, null, 0.0) * scales)


def _tangents(system: EquilibriumSystem, y: np.ndarray) -> np.ndarray:
    """The null vectors along which there are other equilibria. A double root has none."""
    null = _null_space(system, y)
    if not len(null):
        return null
    moved = y + 0.01 * np.vstack([null, -null])
    found = newton(system, moved if system.signed else np.maximum(moved, 0))
    distance = (np.abs(found - y) / variable_scales(system, y)).max(axis=1)
    return np.asarray(null[((distance > 1e-3) & (distance < 0.1)).reshape(2, -1).any(axis=0)])
