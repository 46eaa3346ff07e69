"""Finding the values with the least loss, from several seeded starts."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from epibook.errors import EpibookError
from epibook.fitting.estimation.losses import Loss
from epibook.fitting.problem.observations import ObservedSeries
from epibook.fitting.problem.simulation import Simulation
from epibook.fitting.problem.unknowns import Unknowns
from epibook.solvers.run import Run

_CANDIDATES_PER_START = 10
_MAX_ITERATIONS = 200
_MAX_HALVINGS = 4
_MAX_REWEIGHTINGS = 6
_NEGLIGIBLE_GAIN = 0.01  # of one observation's loss; a 95% interval allows a rise of about 4
_FAILED_RESIDUAL = 1e120  # given to a failed run; larger than any real residual
# The steps for (central, forward) differences. Adaptive runs are noisier, so need longer ones.
_DIFFERENCES, _ADAPTIVE_DIFFERENCES = (1e-6, 1.5e-8), (1e-4, 1e-6)
# A function of the coordinates x, which returns None if the run fails.
Quantity = Callable[[np.ndarray], np.ndarray | None]


class Minimum(NamedTuple):
    cost: float
    x: np.ndarray
    converged: bool


@dataclass
class Search:
    """A least-squares problem in the coordinates x of `unknowns`.

    `fit_with_dispersion` updates `losses`, and `refine_step` updates `simulation` too.
    """

    simulation: Simulation
    series: list[ObservedSeries]
    losses: list[Loss]
    unknowns: Unknowns

    @property
    def end(self) -> float:
        return float(max(one.times[-1] for one in self.series))

    def run(self, x: np.ndarray) -> Run | None:
        return self.simulation.try_run(self.unknowns.values(x), self.end)

    def means(self, x: np.ndarray) -> list[np.ndarray] | None:
        """The expected values of each series, or None if the run fails."""
        run = self.run(x)
        if run is None:
            return None
        means = [one.expected(run.t, run[one.expression]) for one in self.series]
        return means if all(np.abs(mean).max() < 1e100 for mean in means) else None

    def checked_means(self, x: np.ndarray) -> list[np.ndarray]:
        """The expected values of each series. A failed run raises an error."""
        means = self.means(x)
        if means is None:
            self.simulation.at(self.unknowns.values(x))  # raises if an initial value is at fault
            raise EpibookError(
                "The model could not be solved at any of the values tried. Check it with `solve`, "
                "then narrow the bounds, or give a smaller step h."
            )
        return means

    def residuals(self, x: np.ndarray) -> np.ndarray:
        means = self.means(x)
        if means is None:
            return np.full(sum(len(loss.observed) for loss in self.losses), _FAILED_RESIDUAL)
        return np.concatenate([f.residuals(m) for f, m in zip(self.losses, means, strict=True)])

    def cost(self, x: np.ndarray) -> float:
        return float(np.sum(self.residuals(x) ** 2))

    def has_failed(self, cost: float) -> bool:
        return not cost < _FAILED_RESIDUAL**2

    def derivatives(self, x: np.ndarray, of: Quantity | None = None) -> np.ndarray:
        """The Jacobian of a quantity, by default all the means, by central differences."""
        of = of or self._all_means
        centre = of(x)
        assert centre is not None
        columns, step = [], self._differences[0]
        for n, shift in enumerate(step * np.eye(len(x))):
            sides = [
                (moved - centre) / (sign * step)
                for sign in (1, -1)
                if self.unknowns.low[n] < x[n] + sign * shift[n] < self.unknowns.high[n]
                and (moved := of(x + sign * shift)) is not None
            ]
            columns.append(np.mean(sides, axis=0) if sides else np.zeros_like(centre))
        return np.column_stack(columns)

    def minimize(self, x: np.ndarray, tolerance: float, held: int | None = None) -> Minimum:
        """Search from `x` for a local minimum, keeping the coordinate `held` fixed."""
        low, high = self.unknowns.low, self.unknowns.high
        free = np.arange(len(x)) != held
        margin = 1e-4 * np.minimum(high - low, 1) * free
        start = np.clip(x, low + margin, high - margin)  # on a bound, SciPy's steps are tiny
        cost = self.cost(start)
        if not free.any() or not 0 < cost < _FAILED_RESIDUAL**2:
            return Minimum(cost, start, True)

        def moved(shift: np.ndarray) -> np.ndarray:
            point: np.ndarray = start.copy()
            point[free] += shift
            return point

        costs: list[float] = []

        @lru_cache(maxsize=1)  # SciPy asks for the Jacobian where it has just asked for the value
        def residuals(*shift: float) -> np.ndarray:
            values = self.residuals(moved(np.array(shift)))
            costs.append(float(values @ values))
            return values

        def jacobian(shift: np.ndarray) -> np.ndarray:
            return self._residual_jacobian(moved(shift), residuals(*shift), free)

        # Search in the shift from `start`, because SciPy's first step from 0 is at most 1.
        # Normalise the residuals, because its test of the gradient depends on their units.
        found = least_squares(
            lambda shift: residuals(*shift) / np.sqrt(cost),
            np.zeros(free.sum()),
            lambda shift: jacobian(shift) / np.sqrt(cost),
            bounds=((low - start)[free], (high - start)[free]),
            ftol=tolerance,
            xtol=1e-9,
            gtol=1e-14,
            max_nfev=_MAX_ITERATIONS,
        )
        x, least = moved(found.x), 2 * found.cost * cost
        # The optimiser never reaches a bound, so snap to a near one if that fits as well.
        bounded = np.where(x < low + margin, low, np.where(x > high - margin, high, x))
        if (bounded != x).any() and self.cost(bounded) <= least * (1 + 1e-3):
            x = bounded
        # In a flat valley it runs out of iterations. That counts as converged if the second
        # half of them gained almost nothing.
        late_gain = min(costs[: (len(costs) + 1) // 2]) - least
        is_flat = late_gain < _NEGLIGIBLE_GAIN * least / len(found.fun)
        return Minimum(least, x, found.status > 0 or is_flat)

    def multistart(self, starts: int, seed: int) -> list[Minimum]:
        """The minima found from the first guess and the best random points, the lowest first."""
        shape = (_CANDIDATES_PER_START * (starts - 1), len(self.unknowns.names))
        candidates = self.unknowns.from_unit_cube(np.random.default_rng(seed).random(shape))
        points = [self.unknowns.guess, *sorted(candidates, key=self.cost)[: starts - 1]]
        return sorted((self.minimize(x, 1e-4) for x in points), key=lambda found: found.cost)

    def fit_with_dispersion(self, x: np.ndarray) -> Minimum:
        """Estimate the values and the dispersions by turns, until neither moves."""
        for _ in range(_MAX_REWEIGHTINGS):
            before = [loss.dispersion for loss in self.losses]
            means = self.checked_means(x)
            self.losses = [
                f.with_fitted_dispersion(m) for f, m in zip(self.losses, means, strict=True)
            ]
            found = self.minimize(x, 1e-8)
            x = found.x
            if np.allclose(before, [loss.dispersion for loss in self.losses], 0.05, 1e-6):
                break
        return found

    def step_error(self, x: np.ndarray, may_change_method: bool) -> float:
        """How far a better run moves the curves, in twentieths of the data's scatter."""
        # Two fixed steps can both miss a short pulse, and so agree. Error control cannot.
        method = "adaptive" if may_change_method else self.simulation.method
        better = replace(self.simulation, h=self.simulation.h / 2, method=method)
        finer = replace(self, simulation=better).means(x)
        if finer is None:
            return math.inf
        errors = [0.0]
        for loss, coarse, fine in zip(self.losses, self.checked_means(x), finer, strict=True):
            error, scatter, size = (
                float(np.linalg.norm(values / np.sqrt(loss.variance(coarse))))
                for values in (fine - coarse, loss.observed - coarse, coarse)
            )
            errors.append(error and error / max(0.05 * scatter, 2e-4 * size))
        return max(errors)

    def refine_step(self, found: Minimum, may_change_method: bool) -> Minimum:
        """Shorten the step until its error is negligible, or switch to `adaptive` if quicker."""
        for _ in range(_MAX_HALVINGS):
            if (error := self.step_error(found.x, may_change_method)) <= 1:
                break
            h = self.simulation.h
            finer = replace(self.simulation, h=h / 2)
            if may_change_method:
                halvings = math.ceil(math.log(min(error, 1e6), 4))  # for a scheme of order 2
                cheapest = self.simulation.with_step_or_adaptive(h / 2**halvings, self.end)
                finer = finer if self.simulation.method == "adaptive" else cheapest
            if replace(self, simulation=finer).means(found.x) is None:
                break
            self.simulation = finer
            found = self.fit_with_dispersion(found.x)
        return found

    @property
    def _differences(self) -> tuple[float, float]:
        return _ADAPTIVE_DIFFERENCES if self.simulation.method == "adaptive" else _DIFFERENCES

    def _all_means(self, x: np.ndarray) -> np.ndarray | None:
        means = self.means(x)
        return None if means is None else np.concatenate(means)

    def _residual_jacobian(self, x: np.ndarray, centre: np.ndarray, free: np.ndarray) -> np.ndarray:
        """Forward differences, or backward ones where a bound or a failed trial lies ahead."""
        columns = np.zeros((len(x), len(centre)))
        for n in np.flatnonzero(free):
            for step in (self._differences[1], -self._differences[1]):
                near = x.copy()
                near[n] += step
                if self.unknowns.low[n] <= near[n] <= self.unknowns.high[n]:
                    residuals = self.residuals(near)
                    if residuals[0] != _FAILED_RESIDUAL:
                        columns[n] = (residuals - centre) / (near[n] - x[n])
                        break
        return np.asarray(columns[free].T)
