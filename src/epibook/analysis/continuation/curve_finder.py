"""Find the curves, by solving for equilibria at single values and continuing each new one."""

import numpy as np

from epibook.analysis.continuation.curve import follow
from epibook.analysis.continuation.diagram import TracedCurve
from epibook.analysis.continuation.extended_system import ExtendedSystem
from epibook.analysis.equilibria.steady_states import EquilibriumProblem
from epibook.errors import EpibookError
from epibook.model.declaration import Model
from epibook.model.derivatives import Derivative

GOLDEN_SECTION = (3 - 5**0.5) / 2  # an offset that avoids round values, where a flow may vanish
_MAX_CURVES = 200


class CurveFinder:
    """The curves found so far, and what went wrong in looking for them."""

    def __init__(
        self,
        model: Model,
        derivative: Derivative | None,
        parameter: str,
        span: tuple[float, float],
        floor: float,
    ) -> None:
        self._model, self._derivative = model, derivative
        self._parameter, self._span, self._floor = parameter, span, floor
        self.extended: ExtendedSystem | None = None
        self.traced: list[TracedCurve] = []
        self.errors: dict[float, EpibookError] = {}
        self._unfollowed: list[np.ndarray] = []
        self._visited: set[float] = set()
        self._continua: dict[str, None] = {}

    def search_at(self, value: float) -> None:
        """Follow each equilibrium at this value that is on no known curve."""
        changes = {self._parameter: value} if self._parameter in self._model.parameters else {}
        try:
            problem = EquilibriumProblem(self._model.with_values(changes), self._derivative)
            roots = problem.roots()[0]
        except EpibookError as error:
            self.errors[value] = error
            return
        if not problem.core.states:
            raise EpibookError("No rate depends on a compartment, so there are no branches.")
        if self.extended is None:
            self.extended = ExtendedSystem(
                problem, self._derivative, self._parameter, self._span, self._floor
            )
        first = self.extended.problem
        if problem.core.states != first.core.states or len(problem.laws) != len(first.laws):
            return  # a flow vanishes at this one value
        for root, full in roots:
            coords = self.extended.coordinates_of(root.state, value)
            if self._is_known(coords, in_continuum=bool(len(root.directions))):
                continue
            curve = follow(self.extended, root, value)
            if not curve.samples:
                self._unfollowed.append(coords)
                continue
            if len(root.directions):
                self._continua[", ".join(full.free)] = None
            self.traced = [old for old in self.traced if not curve.contains(old.curve.seed)]
            self.traced.append(TracedCurve.of(curve))
            if len(self.traced) > _MAX_CURVES:
                raise EpibookError(
                    f"There are more than {_MAX_CURVES} curves of equilibria, which is the limit."
                )

    def values_near_new_points(self) -> list[float]:
        """Values just beside each new transcritical point, to catch a short branch from it."""
        if (extended := self.extended) is None:
            return []
        events = [event for each in self.traced for event in each.events]
        marks = np.array([*extended.ends, *(event.sample.coords[-1] for event in events)])
        nearby = []
        for at in (e.sample.coords[-1] for e in events if e.kind == "transcritical"):
            if not any(abs(at - seen) < 1e-9 for seen in self._visited):
                self._visited.add(at)
                for side in (-1, 1):
                    gaps = side * (marks - at)
                    nearby.append(at + side * gaps[gaps > 1e-8].min(initial=3e-3) * GOLDEN_SECTION)
        low, high = self._span
        values = extended.floors[-1] * np.sinh(nearby)
        return [value for value in values.tolist() if low < value < high]

    def notes(self) -> list[str]:
        name, notes = self._parameter, []
        if self.errors:
            value, error = next(iter(self.errors.items()))
            notes.append(f"Part of the range was not searched. At {name} = {value:.6g}: {error}")
        for free in self._continua:
            notes.append(
                f"The equilibria form a family, along which {free} can vary. One member is "
                "followed: the nearest to the initial state. A point on it is where that member "
                "changes stability, and no branch need start there."
            )
        lost = [seed for seed in self._unfollowed if not self._is_known(seed, in_continuum=False)]
        if lost and self.extended:
            value = self.extended.values(lost[0])[-1]
            notes.append(f"An equilibrium at {name} = {value:.6g} could not be followed.")
        if not self.traced and not lost:
            notes.append("No equilibrium was found in this range.")
        return notes

    def _is_known(self, coords: np.ndarray, *, in_continuum: bool) -> bool:
        for curve in (each.curve for each in self.traced):
            # Another equilibrium in a continuum that is already followed is not a new curve.
            if in_continuum and len(curve.extended.directions):
                reach = curve.coordinates[:, -1]
                same_face = (curve.extended.active[:-1] == (coords[:-1] != 0)).all()
                if same_face and min(reach) <= coords[-1] <= max(reach):
                    return True
            if curve.contains(coords):
                return True
        return False
