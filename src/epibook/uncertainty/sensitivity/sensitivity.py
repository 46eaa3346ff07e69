"""`sensitivity`: the request, and the reasons to doubt its answer."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import sympy as sp

from epibook.analysis.reproduction.number import r0
from epibook.errors import EpibookError, EpibookWarning
from epibook.model.declaration import Model, require_model
from epibook.model.derivatives import Derivative
from epibook.model.values import finite, whole
from epibook.solvers.solve import pose
from epibook.uncertainty.seeds import chosen_seed
from epibook.uncertainty.sensitivity.design import quantiles_of, saltelli_points
from epibook.uncertainty.sensitivity.indices import against_the_trend, estimates
from epibook.uncertainty.sensitivity.outcomes import Outcomes, of_formula, of_function, resolved
from epibook.uncertainty.sensitivity.result import Sensitivity

_MOST_RUNS = 1_000_000
_FEWEST_SAMPLES = 16


def sensitivity(
    model: Model,
    inputs: Mapping[str, Any],
    outcome: Callable[[Any], Any] | str | sp.Expr,
    t_end: float | None = None,
    h: float | None = None,
    *,
    samples: int = 1024,
    seed: int | None = None,
    level: float = 0.95,
    derivative: Derivative | None = None,
    method: str | None = None,
    parameters: Mapping[str, float] | None = None,
    initial: Mapping[str, float | str] | None = None,
    rtol: float | None = None,
) -> Sensitivity:
    """Partial rank correlations and Sobol indices of an outcome, over independent inputs.

    :param inputs: A range (low, high) or a SciPy distribution for each name, which is a parameter,
        a compartment (for its initial value) or "order" (the derivative's).
    :param outcome: A function that gives one number from a run, or from a model if there is no
        `t_end`. Or "R0", or a formula of the parameters; these need no run.
    :param samples: It is rounded up to a power of two. There are samples × (inputs + 2) runs.
    :param seed: The same seed gives the same result, on any number of cores.
    :param level: The level of the intervals.

    The other arguments are those of `solve`.
    """
    model = require_model(model).with_values(parameters, initial)
    base = pose(model, 1.0 if t_end is None else t_end, h, derivative, method, None, rtol=rtol)
    quantiles, wanted = quantiles_of(model, inputs, derivative), resolved(model, outcome)
    names, seed = list(quantiles), chosen_seed(seed)
    if not 0 < (level := finite(level, "The level")) < 1:
        raise EpibookError(f"The level must lie between 0 and 1, as 0.95 does, not {level:g}.")
    samples = 1 << (whole(samples, "samples", _FEWEST_SAMPLES, _MOST_RUNS) - 1).bit_length()
    if (runs := samples * (len(names) + 2)) > _MOST_RUNS:
        raise EpibookError(
            f"{samples:,} samples of {len(names)} inputs need {runs:,} runs, which is beyond the "
            f"limit of {_MOST_RUNS:,}. Use fewer samples."
        )
    points = saltelli_points(quantiles, samples, seed)
    flat = points.reshape(runs, len(names))
    solving = t_end is not None and wanted is not r0 and not isinstance(wanted, sp.Expr)
    if isinstance(wanted, sp.Expr):
        found = of_formula(model, wanted, names, flat)
    else:
        found = of_function(base, wanted, names, flat, solving=solving)
    kept = _complete_samples(found, names, flat, samples)
    outcomes = found.values.reshape(-1, samples)
    notes = [*_about_runs(found, names, flat, kept), *_about_signs(model, inputs, flat)]
    sound = points[:, kept], outcomes[:, kept]
    noise = min(base.rtol, 1e-10) if solving else 1e-13
    if np.ptp(sound[1][:2]) <= noise * np.abs(sound[1][:2]).max():
        indices, monotone = np.full((3, 3, len(names)), np.nan), np.ones(len(names), bool)
        notes.append(
            f"The outcome is {sound[1][0, 0]:.6g} in every draw, but for rounding. There is no "
            "variation to share out, so the indices are NaN."
        )
    else:
        indices, monotone = estimates(*sound, level, seed), against_the_trend(*sound) < 0.02
        notes += _about_indices(names, sound[1], indices[2, 0], monotone)
    for note in notes:
        warnings.warn(note, EpibookWarning, stacklevel=2)
    return Sensitivity(
        inputs=dict(zip(names, flat[: 2 * samples].T.copy(), strict=True)),
        outcomes=outcomes[:2].flatten(),
        runs=runs,
        failed=len(found.failures),
        level=level,
        seed=seed,
        notes=tuple(notes),
        _estimates=indices,
        _monotone=monotone,
    )


def _first(reasons: Mapping[int, str], names: Sequence[str], points: np.ndarray) -> str:
    k = min(reasons)
    values = ", ".join(f"{name} = {x:.6g}" for name, x in zip(names, points[k], strict=True))
    return f"The first was with {values}: {reasons[k]}"


def _complete_samples(
    found: Outcomes, names: Sequence[str], points: np.ndarray, samples: int
) -> np.ndarray:
    """The indices compare the runs of one sample, so a sample counts only if it has them all."""
    tried = len(found.values)
    if tried == len(points):
        kept = np.isfinite(found.values).reshape(-1, samples).all(axis=0)
        if kept.sum() >= max(_FEWEST_SAMPLES, 2 * len(names)):
            return np.asarray(kept)
    if not found.failures:
        raise EpibookError(f"{samples} samples are too few for {len(names)} inputs. Use more.")
    raise EpibookError(
        f"{len(found.failures):,} of {tried:,} runs failed, which leaves too few for the indices. "
        + _first(found.failures, names, points)
    )


def _about_runs(
    found: Outcomes, names: Sequence[str], points: np.ndarray, kept: np.ndarray
) -> Iterator[str]:
    if found.failures:
        yield (
            f"{len(found.failures):,} of {len(points):,} runs failed. The indices use the "
            f"{kept.sum():,} of {len(kept):,} samples that have all their runs, so they describe "
            f"only the values at which runs succeed. {_first(found.failures, names, points)}"
        )
    if found.doubts:
        yield (
            f"{len(found.doubts):,} of {len(points):,} runs came with a warning, and were kept. "
            + _first(found.doubts, names, points)
        )


def _about_signs(model: Model, inputs: Mapping[str, Any], points: np.ndarray) -> Iterator[str]:
    """A range shows its ends, but a distribution's tail can pass 0 unnoticed."""
    for (name, given), values in zip(inputs.items(), points.T, strict=True):
        positive = model.parameters.get(name, 0) > 0 and not np.iterable(given)
        if positive and 0 < (below := np.mean(values < 0)) < 0.4:
            yield (
                f"The distribution of {name} is negative in {below:.2%} of the runs, which were "
                "kept. If it cannot be, use one such as scipy.stats.lognorm or truncnorm."
            )


def _about_indices(
    names: Sequence[str], outcomes: np.ndarray, totals: np.ndarray, monotone: np.ndarray
) -> Iterator[str]:
    if both_ways := [
        x for x, t, m in zip(names, totals, monotone, strict=True) if t > 0.01 and not m
    ]:
        yield (
            f"The outcome both rises and falls with {', '.join(both_ways)}. A rank correlation "
            "understates such an effect, so read total_order."
        )
    draws = outcomes[:2].ravel() / np.abs(outcomes[:2]).max()
    squares = np.sort((draws - draws.mean()) ** 2)
    if len(squares) >= 128 and (share := squares[-3:].sum() / squares.sum()) > 0.5:
        yield (
            f"Three draws hold {share:.0%} of the outcome's variance, so the Sobol indices and "
            "their intervals are unreliable. Narrow the ranges, or take the outcome's logarithm."
        )
