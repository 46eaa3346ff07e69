"""Finding the curves: the equilibria at one value of the parameter, each followed if it is new."""

import numpy as np

from epibook.analysis.continuation.conditions import Conditions
from epibook.analysis.continuation.curve import follow
from epibook.analysis.continuation.diagram import Traced
from epibook.analysis.equilibria.steady_states import SteadyStates
from epibook.errors import EpibookError
from epibook.model.declaration import Model
from epibook.model.derivatives import Derivative

OFF_CENTRE = (3 - 5**0.5) / 2  # keeps a slice off round numbers, where a flow may vanish
_MOST_CURVES = 200


class Survey:
    """The curves found so far."""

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
        self.conditions: Conditions | None = None
        self.traced: list[Traced] = []
        self.refusals: dict[float, EpibookError] = {}
        self._unfollowed: list[np.ndarray] = []
        self._visited: set[float] = set()
        self._families: dict[str, None] = {}

    def look_at(self, value: float) -> None:
        """Follow each equilibrium at this value that is on no known curve."""
        changes = {self._parameter: value} if self._parameter in self._model.parameters else {}
        try:
            steady = SteadyStates(self._model.with_values(changes), self._derivative)
            roots = steady.roots()[0]
        except EpibookError as error:
            self.refusals[value] = error
            return
        if not steady.core.states:
            raise EpibookError("No rate depends on a compartment, so there are no branches.")
        if self.conditions is None:
            self.conditions = Conditions(
                steady, self._derivative, self._parameter, self._span, self._floor
            )
        usual = self.conditions.steady
        if steady.core.states != usual.core.states or len(steady.laws) != len(usual.laws):
            return  # a flow vanishes at this one value
        for root, member in roots:
            place = self.conditions.place_of(root.state, value)
            if self._is_known(place, family=bool(len(root.directions))):
                continue
            curve = follow(self.conditions, root, value)
            if not curve.samples:
                self._unfollowed.append(place)
                continue
            if len(root.directions):
                self._families[", ".join(member.free)] = None
            self.traced = [old for old in self.traced if not curve.passes(old.curve.seed)]
            self.traced.append(Traced.of(curve))
            if len(self.traced) > _MOST_CURVES:
                raise EpibookError(
                    f"There are more than {_MOST_CURVES} curves of equilibria, which is the limit."
                )

    def beside_new_points(self) -> list[float]:
        """Values on each side of the transcritical points, where any short branch must be."""
        if (conditions := self.conditions) is None:
            return []
        events = [event for each in self.traced for event in each.events]
        marks = np.array([*conditions.ends, *(event.sample.place[-1] for event in events)])
        places = []
        for at in (e.sample.place[-1] for e in events if e.kind == "transcritical"):
            if not any(abs(at - seen) < 1e-9 for seen in self._visited):
                self._visited.add(at)
                for side in (-1, 1):
                    gaps = side * (marks - at)
                    places.append(at + side * gaps[gaps > 1e-8].min(initial=3e-3) * OFF_CENTRE)
        low, high = self._span
        values = conditions.floors[-1] * np.sinh(places)
        return [value for value in values.tolist() if low < value < high]

    def doubts(self) -> list[str]:
        name, doubts = self._parameter, []
        if self.refusals:
            value, error = next(iter(self.refusals.items()))
            doubts.append(f"Part of the range was not searched. At {name} = {value:.6g}: {error}")
        for free in self._families:
            doubts.append(
                f"The equilibria form a family, along which {free} can vary. One member is "
                "followed: the nearest to the initial state. A point on it is where that member "
                "changes stability, and no branch need start there."
            )
        lost = [place for place in self._unfollowed if not self._is_known(place, family=False)]
        if lost and self.conditions:
            value = self.conditions.values(lost[0])[-1]
            doubts.append(f"An equilibrium at {name} = {value:.6g} could not be followed.")
        if not self.traced and not lost:
            doubts.append("No equilibrium was found in this range.")
        return doubts

    def _is_known(self, place: np.ndarray, *, family: bool) -> bool:
        for curve in (each.curve for each in self.traced):
            # Another member of a family that is being followed is no new curve.
            if family and len(curve.conditions.directions):
                reach = curve.places[:, -1]
                alike = (curve.conditions.moving[:-1] == (place[:-1] != 0)).all()
                if alike and min(reach) <= place[-1] <= max(reach):
                    return True
            if curve.passes(place):
                return True
        return False
