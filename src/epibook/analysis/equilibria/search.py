"""A search for steady states from seeded guesses. Its work is bounded, and it can miss one."""

from collections.abc import Iterator, Sequence
from itertools import chain, combinations, islice

import numpy as np

from epibook.analysis.field import Field, Root
from epibook.analysis.newton import equalise, refine, settle, units_at

_WORK = 2_500_000  # guesses × compartments × the cost of the rates
_MOST_FAMILIES = 20


def search(field: Field, infected: Sequence[int] = ()) -> list[Root]:
    """The steady states found. `infected` gives the positions of the infected compartments."""
    random = np.random.default_rng(0)
    count = int(np.clip(_WORK / (field.size * (field.rates.cost + 20 * field.size)), 16, 300))
    faces = _faces(field, infected, count // 2)

    def guesses(number: int) -> np.ndarray:
        sizes = field.scale * 10 ** random.uniform(-2, 2, (number, 1))
        shares = random.dirichlet([0.5] * field.size, number) + 1e-9
        shares[:, infected] *= 10 ** random.uniform(-4, 0, (number, 1))
        # Every other guess has all compartments occupied, where most steady states can hide.
        rows = np.arange(number)
        return np.asarray(sizes * shares * faces[np.where(rows % 2, 0, rows // 2 % len(faces))])

    plain = guesses(count // 2)
    if field.signed:
        plain *= random.choice([-1, 1], plain.shape)
    known = [field.start, np.zeros(field.size), *(field.start * faces[:8])]
    if (rest := settle(field, 150)) is not None:
        known.append(rest)
    balanced = equalise(field, guesses(count))
    states = _distinct(field, refine(field, np.vstack([known, balanced, plain])))
    # An unstable state usually lies between two others.
    pairs = list(islice(combinations(states, 2), count // 8))
    if between := [a + share * (b - a) for a, b in pairs for share in (0.03, 0.5)]:
        starts = np.array(between)
        found = refine(field, starts if field.signed else equalise(field, starts))
        states = _distinct(field, np.vstack([states, found]))
    return list(_roots(field, states))


def _faces(field: Field, infected: Sequence[int], most: int) -> np.ndarray:
    """Which compartments are occupied: with every strain, with none, with one, with two, ..."""
    from scipy.sparse.csgraph import connected_components

    somewhere = field.scale * np.random.default_rng(0).uniform(0.01, 0.1, field.size)
    candidates = list(infected) or list(range(field.size))
    healthy = somewhere.copy()
    healthy[list(infected)] = 0
    links = field.balance(healthy[None]).jacobian[0][np.ix_(candidates, candidates)] != 0
    number, labels = connected_components(links, connection="strong")
    strains = [np.array(candidates)[labels == k] for k in range(number)]
    sizes = dict.fromkeys([number, 0, 1, number - 1, *range(2, number)])
    choices = list(islice(chain(*(combinations(range(number), k) for k in sizes)), most))
    faces = np.ones((len(choices), field.size), bool)
    for face, present in zip(faces, choices, strict=True):
        for absent in set(range(number)) - set(present):
            face[strains[absent]] = False
    for _ in range(field.size):  # what is drained and never fed is empty too
        balance = field.balance(somewhere * faces)
        sparse = field.balance(1e-6 * somewhere * faces)  # logistic growth is a loss in a crowd
        drained = faces & ((balance.gain + sparse.gain == 0) & (balance.loss > 0))[:, : field.size]
        if not drained.any():
            break
        faces &= ~drained
    return faces


def _distinct(field: Field, states: np.ndarray) -> np.ndarray:
    states = states[np.isfinite(states).all(axis=1)]
    kept = np.empty((0, field.size))
    for y in sorted(states, key=np.count_nonzero):
        if not (np.abs(kept - y) <= 1e-6 * np.abs(y) + 1e-9 * field.scale).all(axis=1).any():
            kept = np.vstack([kept, y])
    return kept


def _roots(field: Field, states: np.ndarray) -> Iterator[Root]:
    """Each isolated state, and one member of each family."""
    families: list[tuple[np.ndarray, np.ndarray]] = []  # what varies, and a member
    for y in states[::-1]:  # the fullest first, as a family's corners can look isolated
        if any(
            np.allclose(y[~varies], other[~varies], 1e-6, 0) and _is_singular(field, y)
            for varies, other in families
        ):
            continue
        directions = _directions(field, y)
        if len(directions):
            if len(families) == _MOST_FAMILIES:
                continue
            families.append((np.asarray(directions.any(axis=0)), y))
        yield Root(y, directions)


def _is_singular(field: Field, y: np.ndarray) -> bool:
    return bool(len(_idle_directions(field, y)))


def _idle_directions(field: Field, y: np.ndarray) -> np.ndarray:
    """The changes of state that disturb no condition, to first order."""
    jacobian = np.vstack([field.jacobian(y), field.laws])
    if not np.isfinite(jacobian).all():
        return np.empty((0, field.size))
    units = units_at(field, y)
    norms = np.abs(jacobian * units).max(axis=1, keepdims=True)
    _, strengths, directions = np.linalg.svd(jacobian * units / np.where(norms, norms, 1))
    idle = directions[strengths <= 1e-11]
    return np.asarray(np.where(np.abs(idle) > 1e-8, idle, 0.0) * units)


def _directions(field: Field, y: np.ndarray) -> np.ndarray:
    """The idle directions, if other steady states lie along them. At a double root none do."""
    idle = _idle_directions(field, y)
    if not len(idle):
        return idle
    moved = y + 0.01 * np.vstack([idle, -idle])
    found = refine(field, moved if field.signed else np.maximum(moved, 0))
    distance = (np.abs(found - y) / units_at(field, y)).max(axis=1)
    return np.asarray(idle[((distance > 1e-3) & (distance < 0.1)).reshape(2, -1).any(axis=0)])
