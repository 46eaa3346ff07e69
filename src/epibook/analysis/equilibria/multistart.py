"""Equilibria by Newton's method from many seeded random guesses. This can miss some."""

import warnings
from collections.abc import Iterator, Sequence
from itertools import chain, combinations, islice

import numpy as np

from epibook.analysis.equilibria.switches import Switches
from epibook.analysis.newton import log_newton, newton, null_space, variable_scales
from epibook.analysis.system import EquilibriumSystem, Root

_BUDGET = 2_500_000  # the limit on guesses × compartments × the cost of the rates
_MAX_CONTINUA = 20
_HORIZON = 1e15


def multistart(system: EquilibriumSystem, infected: Sequence[int]) -> list[Root]:
    """The equilibria found. `infected` gives the positions of the infected compartments."""
    random = np.random.default_rng(0)
    count = _guess_count(system)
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
    known += _states_of_a_run(system)
    improved = log_newton(system, np.vstack([guesses(count), np.abs(known[-2:])]))
    states = _distinct(system, newton(system, np.vstack([known, improved, raw])))
    # An unstable equilibrium usually lies between two others, so try points between each pair.
    pairs = list(islice(combinations(states, 2), count // 8))
    if between := [a + share * (b - a) for a, b in pairs for share in (0.03, 0.5)]:
        starts = np.array(between)
        found = newton(system, starts if system.signed else log_newton(system, starts))
        states = _distinct(system, np.vstack([states, found]))
    return list(_roots(system, Switches(system), states))


def interior_roots(system: EquilibriumSystem, span: tuple[float, float]) -> np.ndarray:
    """Roots from guesses with no empty compartment, and with the last one within `span`."""
    random, count = np.random.default_rng(0), _guess_count(system) // 6
    guesses = system.scale * 10 ** random.uniform(-3, 1, (count, system.size))
    guesses[:, -1] = random.uniform(*span, count)
    if system.signed:
        guesses[::3, :-1] *= random.choice([-1, 1], guesses[::3, :-1].shape)
    return _distinct(system, newton(system, log_newton(system, guesses)))


def _states_of_a_run(system: EquilibriumSystem) -> list[np.ndarray]:
    """The end of a long run from the initial state, and its mean, which a cycle goes round."""
    from scipy.integrate import LSODA

    def feasible(y: np.ndarray) -> np.ndarray:
        return y if system.signed else np.maximum(y, 0)

    def change(_: float, y: np.ndarray) -> np.ndarray:
        return np.asarray(
            system.stoichiometry @ system.rates.values(feasible(y), system.parameters)
        )

    def jacobian(_: float, y: np.ndarray) -> np.ndarray:
        slopes = system.rates.jacobian(feasible(y), system.parameters)
        return np.asarray(system.stoichiometry @ np.where(np.isfinite(slopes), slopes, 0.0))

    atol = 1e-20 * system.scale
    run = LSODA(change, 0.0, system.initial, _HORIZON, rtol=1e-4, atol=atol, jac=jacobian)
    end, integral, duration = system.initial, 0 * system.initial, 0.0
    with warnings.catch_warnings(action="ignore"):
        while run.status == "running" and run.nfev + 10 * run.njev < 6 * _guess_count(system) + 600:
            run.step()
            if not np.abs(run.y).max() < 1e10 * system.scale or run.t <= duration:
                break
            end = feasible(run.y)
            integral, duration = integral + (run.t - duration) * end, run.t
    return [end, integral / duration] if duration else []


def _guess_count(system: EquilibriumSystem) -> int:
    return int(np.clip(_BUDGET / (system.size * (system.rates.cost + 20 * system.size)), 8, 300))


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
        unfed, losing = system.drained(generic * faces)
        # Logistic growth is an inflow only at low density.
        drained = faces & unfed & losing & system.drained(1e-6 * generic * faces)[0]
        if not drained.any():
            break
        faces &= ~drained
    return faces


def _distinct(system: EquilibriumSystem, states: np.ndarray) -> np.ndarray:
    states = states[np.isfinite(states).all(axis=1)]
    distinct = np.empty((0, system.size))
    for y in sorted(states, key=np.count_nonzero):
        if not (np.abs(distinct - y) <= 1e-6 * np.abs(y)).all(axis=1).any():
            distinct = np.vstack([distinct, y])
    return distinct


def _roots(system: EquilibriumSystem, switches: Switches, states: np.ndarray) -> Iterator[Root]:
    """Each isolated equilibrium, and one from each continuum of them."""
    continua: list[tuple[np.ndarray, np.ndarray]] = []  # which compartments vary, and one state
    # Take those with the fewest zeros first, since the corner of a continuum can look isolated.
    for y in states[::-1]:
        if any(
            np.allclose(y[~varies], other[~varies], 1e-6, 0)
            and (switches.signs(y) == switches.signs(other)).all()
            and len(null_space(system, y))
            for varies, other in continua
        ):
            continue
        directions = _tangents(system, y)
        if len(directions):
            if len(continua) == _MAX_CONTINUA:
                continue
            continua.append((np.asarray(directions.any(axis=0)), y))
        yield Root(y, directions, switches.limits(y) if len(directions) else ())


def _tangents(system: EquilibriumSystem, y: np.ndarray) -> np.ndarray:
    """The null vectors along which there are other equilibria. A double root has none."""
    null = null_space(system, y)
    if not len(null):
        return null
    moved = y + 0.01 * np.vstack([null, -null])
    found = newton(system, moved if system.signed else np.maximum(moved, 0))
    distance = (np.abs(found - y) / variable_scales(system, y)).max(axis=1)
    on_family = (distance > 1e-3) & (distance < 0.1)
    if len(null) == 1:  # rounding can make the states beside a double root pass the quick test
        on_family = np.array(
            [on and system.is_at_rest(x) for on, x in zip(on_family, found, strict=True)]
        )
    return np.asarray(null[on_family.reshape(2, -1).any(axis=0)])
