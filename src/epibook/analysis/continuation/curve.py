"""Predictor–corrector continuation of one curve, from a known equilibrium to both its ends."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from epibook.analysis.continuation.extended_system import ExtendedSystem, Sample
from epibook.analysis.system import Root

_MAX_SAMPLES = 5000  # in each direction
_FIRST_STEP, _MIN_STEP, _MAX_STEP = 1e-3, 1e-9, 1.0
_RESOLUTION = 1e-6  # two bifurcation points that are closer than this may be missed
_STRAIGHT = np.cos(0.15)  # the tangent may turn by at most this angle in one step
_PARALLEL = np.cos(0.02)
_STEPS_ACROSS = 50  # the fewest steps from one end of the range to the other
_PAST_END = 1e-7  # so that a point at the very end of the range has a sample on each side
_DIVERGED = 1e12  # relative to the population


@dataclass
class Curve:
    """A curve of equilibria, as samples in order. It was continued from the coordinates `seed`.

    `ends` says why it stops at each end. "range" is the end of the parameter's range. At a "limit",
    a compartment tends to 0 or to infinity while the parameter converges. A "closed" curve has
    returned to its seed. At a "lost" end, no further step could be taken.
    """

    extended: ExtendedSystem
    samples: list[Sample]
    ends: tuple[str, str]
    seed: np.ndarray

    @cached_property
    def coordinates(self) -> np.ndarray:
        return np.array([sample.coords for sample in self.samples])

    @cached_property
    def chords(self) -> np.ndarray:
        return np.diff(self.coordinates, axis=0)

    def _around(self, position: float) -> tuple[Sample, Sample, float]:
        """The samples on each side of a fractional index, and its share of the way between them."""
        k = min(int(position), len(self.samples) - 2)
        return self.samples[k], self.samples[k + 1], position - k

    def at(self, position: float) -> Sample:
        """The equilibrium at a fractional index among the samples."""
        return _interpolate(self.extended, *self._around(position))

    def tangent_at(self, position: float) -> np.ndarray:
        """The tangent, interpolated between samples because it is undefined at a branch point."""
        before, after, share = self._around(position)
        tangent = before.tangent + share * (after.tangent - before.tangent)
        return np.asarray(tangent / np.linalg.norm(tangent))

    def runs_along(self, coords: np.ndarray, heading: np.ndarray) -> bool:
        """Whether the curve comes close to a point, and is almost parallel to `heading` there."""
        chords, offsets = self.chords, coords - self.coordinates[:-1]
        shares = np.clip((chords * offsets).sum(axis=1) / (chords**2).sum(axis=1), 0, 1)
        gaps = np.linalg.norm(offsets - shares[:, None] * chords, axis=1)
        k = int(gaps.argmin())
        return bool(gaps[k] < 1e-3 and abs(self.tangent_at(k + shares[k]) @ heading) > _PARALLEL)

    def contains(self, coords: np.ndarray) -> bool:
        near = np.linalg.norm(self.coordinates[:-1] + self.chords / 2 - coords, axis=1)
        return any(
            _lies_between(self.extended, self.samples[k], self.samples[k + 1], coords)
            for k in np.flatnonzero(near <= 0.6 * np.linalg.norm(self.chords, axis=1))
        )


def follow(extended: ExtendedSystem, root: Root, value: float) -> Curve:
    """The curve through a root. It has no samples if no step could be taken."""
    seed = extended.coordinates_of(root.state, value)
    parameter_axis = np.eye(len(seed))[-1]
    # A variable that may be negative can be 0 by chance, so also try letting it move.
    for hold_zeros in (True, False) if extended.problem.system.signed else (True,):
        restricted = extended.restricted_to(root, value, hold_zeros=hold_zeros)
        if (first := restricted.correct(seed, parameter_axis, parameter_axis)) is None:
            continue
        ahead, last_end = _continue(restricted, first)
        if last_end == "closed":
            return Curve(restricted, ahead, (last_end, last_end), seed)
        behind, first_end = _continue(restricted, _reversed(first))
        samples = [*map(_reversed, behind[:0:-1]), *ahead]
        if np.ptp([sample.coords for sample in samples], axis=0).max() > 100 * _MIN_STEP:
            return Curve(restricted, samples, (first_end, last_end), seed)
    return Curve(extended, [], ("lost", "lost"), seed)


def _reversed(sample: Sample) -> Sample:
    return sample._replace(tangent=-sample.tangent)


def _continue(extended: ExtendedSystem, first: Sample) -> tuple[list[Sample], str]:
    """The samples in the direction of the tangent, and the reason for stopping."""
    samples, length, stalled = [first], _FIRST_STEP, 0.0
    size = max(np.abs(extended.values(first.coords)[:-1]).max(), extended.problem.system.scale)
    while len(samples) < _MAX_SAMPLES:
        here = samples[-1]
        side = int(here.tangent[-1] > 0)
        gap = abs(extended.ends[side] - here.coords[-1])
        if gap < _MIN_STEP:
            return samples + _past_end(extended, here, side), "range"
        length = min(length, _step_limit(extended, here))
        new, to_end = _step(extended, here, length, gap)
        if new is None or not _follows_trend(samples, new):
            # Stop just short of 0, where a flow vanishes and the system may be singular.
            if gap < 1e-3 and not extended.span[side]:
                return samples, "range"
            length = min(length, to_end) / 2
            if length >= _MIN_STEP:
                continue
            if (new := _step_over_singularity(extended, samples)) is None:
                return samples, "lost"
            length = _distance(here, new)
        if len(samples) > 2 and _lies_between(extended, here, new, first.coords):
            return [*samples, first], "closed"
        samples.append(new)
        stalled = stalled + _distance(here, new) if abs(new.tangent[-1]) < 1e-9 else 0.0
        if stalled > 1 or np.abs(extended.values(new.coords)[:-1]).max() > _DIVERGED * size:
            return samples, "limit"
        length *= 1.5 if len(samples) > 8 else 2.5
    return samples, "lost"


def _step_limit(extended: ExtendedSystem, here: Sample) -> float:
    low, high = extended.span
    speed = abs(here.tangent[-1]) * extended.floors[-1] * np.cosh(here.coords[-1])
    density = max(np.abs(here.tangent).max() / _MAX_STEP, speed * _STEPS_ACROSS / (high - low))
    return float(1 / density)


def _step(
    extended: ExtendedSystem, here: Sample, length: float, gap: float
) -> tuple[Sample | None, float]:
    """The next sample, or None if the step is rejected, and the arclength to the range's end."""
    to_end = gap / max(abs(here.tangent[-1]), 1e-300)
    guess = here.coords + min(length, to_end) * here.tangent
    normal = np.eye(len(guess))[-1] if to_end <= length else here.tangent
    new = extended.correct(guess, normal, here.tangent)
    accepted = (
        new is not None
        and new.tangent @ here.tangent > _STRAIGHT
        and np.linalg.norm(new.coords - guess) < 0.1 * min(length, to_end)
        and extended.ends[0] - _MIN_STEP < new.coords[-1] < extended.ends[1] + _MIN_STEP
    )
    return new if accepted else None, to_end


def _follows_trend(samples: list[Sample], new: Sample) -> bool:
    """Whether each mode's growth is near its linear extrapolation, so did not cross 0 and return.

    This also rejects a step that has jumped to another curve, and one that ends so near a branch
    point that such a jump would not show.
    """
    here = samples[-1]
    if len(samples) < 2 or (length := _distance(here, new)) < _RESOLUTION:
        return True
    before = samples[-2]
    trend = here.growth + (here.growth - before.growth) * length / _distance(before, here)
    allowed = 0.3 * np.maximum(np.abs(here.growth), np.abs(new.growth))
    rounding = 1e-12 * np.abs(new.eigenvalues).max(initial=0.0)
    on_trend = np.abs(new.growth - trend) <= allowed + rounding
    clear = np.abs(new.growth) >= 0.2 * np.abs(here.growth) - rounding
    return bool((on_trend & clear).all())


def _step_over_singularity(extended: ExtendedSystem, samples: list[Sample]) -> Sample | None:
    """A sample just beyond a branch point, or beyond a corner such as `min` makes."""
    here = samples[-1]

    def turns_back(new: Sample) -> bool:
        """Whether it is on the way that the curve came, as after rebounding from a jump."""
        cosine, traced = new.tangent @ here.tangent, pairwise(samples[-60:])
        return bool(cosine < -1 + 1e-8) or (
            cosine < -_PARALLEL and any(_lies_between(extended, *two, new.coords) for two in traced)
        )

    for length in (1e-7, 1e-6, 1e-5, 1e-4, 1e-3):
        beyond = extended.tangent_at(here.coords + length * here.tangent)
        for heading in (here.tangent, beyond, -beyond):
            guess = here.coords + length * heading
            new = extended.correct(guess, heading, heading)
            if (
                new is not None
                and np.linalg.norm(new.coords - guess) < 0.2 * length
                and not turns_back(new)
                and extended.ends[0] <= new.coords[-1] <= extended.ends[1]
            ):
                return new
    return None


def _past_end(extended: ExtendedSystem, here: Sample, side: int) -> list[Sample]:
    if not extended.span[side]:
        return []
    guess = here.coords + _PAST_END * here.tangent
    new = extended.correct(guess, here.tangent, here.tangent)
    return [new] if new is not None and _distance(here, new) < 2 * _PAST_END else []


def _distance(first: Sample, second: Sample) -> float:
    return float(np.linalg.norm(second.coords - first.coords))


def _interpolate(extended: ExtendedSystem, first: Sample, second: Sample, share: float) -> Sample:
    """The sample at a share of the way between two others.

    The predictor is a cubic Hermite one, since a linear one could lead to a curve that crosses.
    """
    if share in (0, 1):
        return second if share else first
    chord, length = second.coords - first.coords, _distance(first, second)
    bend = (1 - share) * (length * first.tangent - chord) - share * (
        length * second.tangent - chord
    )
    guess = first.coords + share * chord + share * (1 - share) * bend
    found = extended.correct(guess, chord, chord)
    if found is None or np.linalg.norm(found.coords - guess) > length:
        return second if share > 0.5 else first  # the two lie on either side of a singularity
    return found


def _lies_between(
    extended: ExtendedSystem, first: Sample, second: Sample, coords: np.ndarray
) -> bool:
    chord, length = second.coords - first.coords, _distance(first, second)
    share = float(chord @ (coords - first.coords)) / length**2
    if not -1e-6 <= share <= 1 + 1e-6:
        return False
    if np.linalg.norm(first.coords + share * chord - coords) > 0.1 * length + 1e-6:
        return False
    found = _interpolate(extended, first, second, share)
    off = coords - found.coords
    # The cubic and the chord differ in parametrisation, so ignore any offset along the curve.
    off -= (off @ found.tangent) * found.tangent
    on_plane = extended.correct(coords - off, found.tangent, chord) or found
    return bool(np.abs(on_plane.coords - coords).max() < 1e-6)
