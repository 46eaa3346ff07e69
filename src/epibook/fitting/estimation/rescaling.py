"""Finding values whose first guess is wrong by many powers of ten.

A local search cannot do so, because the loss is flat there. With beta a million times too large,
everybody falls ill at once, and halving beta changes nothing.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from epibook.fitting.estimation.goodness import goodness
from epibook.fitting.estimation.search import Minimum, Search
from epibook.fitting.problem.changes import Changes

_POWERS = np.array(sorted(np.arange(-18, 18.1, 0.5), key=abs))  # of ten, the nearest first
_MIN_POWER = 1.5  # a local search can cover fewer powers of ten than this by itself
_WIDE_BOUNDS_RATIO = 1e8  # random starts already cover positive bounds with a smaller ratio
_MIN_EXPLAINED = 0.9
_MAX_ROUNDS = 3


def rescaled_search(search: Search, best: Minimum, changes: Changes) -> Search | None:
    """A search around values of another magnitude, or None if none fits better than `best`."""
    groups = _scaling_groups(search, changes)
    found = None
    origins = [search.unknowns.values(search.unknowns.guess)]
    for _ in range(_MAX_ROUNDS):
        if _fits_well(search, best):
            break
        origins.append(search.unknowns.values(best.x))
        tried = [
            (far.minimize(far.unknowns.guess, 1e-4), far)
            for origin in origins
            for far in _far_searches(search, origin, groups)
        ]
        lower = [pair for pair in tried if pair[0].cost < 0.99 * best.cost]
        if not lower:
            break
        best, far = min(lower, key=lambda pair: pair[0].cost)
        values = far.unknowns.values(best.x)
        # A value that has sunk to 0 says nothing of its size, so it keeps its guess.
        guesses = far.unknowns.values(far.unknowns.guess)
        search = found = replace(
            far, unknowns=far.unknowns.scaled_to({k: values[k] or guesses[k] for k in values})
        )
        best, origins = best._replace(x=search.unknowns.coordinates(values)), []
    return found


def _fits_well(search: Search, best: Minimum) -> bool:
    """Whether the curves follow the data, and no estimate is tiny beside its scale."""
    means = search.means(best.x)
    if means is None or (abs(best.x) < 0.01).any():
        return False
    verdicts = map(goodness, search.losses, means)
    return all(one.explained > _MIN_EXPLAINED and not one.is_poor for one in verdicts)


def _scaling_groups(search: Search, changes: Changes) -> list[tuple[str, ...]]:
    """The groups of unknowns that may be wrong by one common factor.

    They are each unknown with its later pieces; the parameters of the infection rates, which
    depend on the unit of population; and all the parameters, which depend on the unit of time.
    """
    unknowns, model = search.unknowns, search.simulation.model
    low, high = unknowns.bounds
    is_wide = dict(zip(unknowns.names, (low <= 0) | (high > _WIDE_BOUNDS_RATIO * low), strict=True))
    later = {piece for pieces in changes.pieces.values() for piece in pieces}
    groups = [(name, *changes.pieces.get(name, ())) for name in is_wide if name not in later]
    infections = [flow.rate for flow in model.structure.transfers if flow.infection]
    groups.append(tuple(sorted({s.name for rate in infections for s in rate.free_symbols})))
    groups[-1] = tuple(name for name in groups[-1] if name in model.parameters)
    groups.append(tuple(model.parameters))
    wide = (tuple(sorted(name for name in group if is_wide.get(name))) for group in groups)
    return [group for group in dict.fromkeys(wide) if group]


def _far_searches(
    search: Search, origin: Mapping[str, float], groups: list[tuple[str, ...]]
) -> Iterator[Search]:
    """For each group, a search from its best power of ten, if that is far from `origin`."""
    unknowns = search.unknowns
    typical = unknowns.values(np.ones(len(unknowns.names)))  # stands in for a value of 0
    for group in groups:
        moved = np.isin(unknowns.names, group)
        base = np.array([origin[k] or (typical[k] if k in group else 0) for k in unknowns.names])
        trials = np.clip(base * 10 ** np.outer(_POWERS, moved), *unknowns.bounds)
        points = [tuple(row) for row in trials]
        costs = {
            point: search.cost(unknowns.coordinates(dict(zip(unknowns.names, point, strict=True))))
            for point in dict.fromkeys(points)
        }
        least = min(costs.values())
        # On a plateau of the loss, take the nearest point: only there does it have a slope.
        n = next(n for n, point in enumerate(points) if costs[point] <= least * (1 + 1e-6))
        if abs(_POWERS[n]) >= _MIN_POWER and not search.has_failed(least):
            guesses = dict(zip(unknowns.names, points[n], strict=True))
            yield replace(search, unknowns=unknowns.scaled_to(guesses))
