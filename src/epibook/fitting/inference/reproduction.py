"""The reproduction numbers of a fitted model: R0 for each period, and the effective one."""

from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from epibook.analysis.compartments import infected_compartments
from epibook.analysis.reproduction.next_generation import Reproduction, next_generation
from epibook.errors import EpibookError
from epibook.fitting.problem.changes import Changes
from epibook.fitting.problem.simulation import with_values
from epibook.model.declaration import Model
from epibook.model.derivatives import Derivative
from epibook.model.expressions import differentiate
from epibook.model.source import numerical
from epibook.model.structure import Structure
from epibook.solvers.run import Run


def marks_infections(model: Model) -> bool:
    return any(flow.infection for flow in model.structure.transfers)


def basic(
    model: Model, derivative: Derivative | None, changes: Changes, values: Mapping[str, float]
) -> list[Reproduction | None]:
    """R0 at the values of each period, or None where there is none. `model` has no changes."""
    found: list[Reproduction | None] = []
    for start in (0.0, *changes.moments()):
        held = {name: values[piece] for name, piece in changes.in_force(start).items()}
        try:
            first = with_values(model, derivative, values)[0]
            # The initial state belongs to the first period, whatever it is an expression of.
            found.append(next_generation(first.with_values(held, first.initial)))
        except EpibookError:
            found.append(None)
    return found


def effective(run: Run, times: np.ndarray) -> np.ndarray:
    """How many each case would infect if the rates and the susceptibles stayed as at each time.

    That is the spectral radius of FV⁻¹, with the flows for each infected person taken at the
    run's state and not at a disease-free one: beta·S/(N·gamma), for an SIR model.
    """
    structure = run.model.structure
    infected = [structure.states.index(x) for x in infected_compartments(structure)]
    state = np.array([np.interp(times, run.t, column) for column in run.y.T])
    parts = _linear_parts(structure)(times, state, list(run.parameters.values()))
    parts = parts.reshape(len(structure.transfers), 1 + len(infected), len(times))
    new, moves = np.zeros((2, len(times), len(infected), len(infected)))
    for flow, (caused, *slopes) in zip(structure.transfers, parts, strict=True):
        # Where a rate is not in proportion to the infected, its slopes do not add up to it.
        linear = np.sum(slopes * state[infected], axis=0)
        each = np.transpose(
            slopes * np.divide(caused, linear, np.ones(len(times)), where=linear != 0)
        )
        if flow.source in infected:
            moves[:, infected.index(flow.source)] += each
        if flow.target in infected and flow.infection:
            new[:, infected.index(flow.target)] += each
        elif flow.target in infected:
            moves[:, infected.index(flow.target)] -= each
    sound = np.flatnonzero(np.isfinite(new + moves).all(axis=(1, 2)))
    sound = sound[np.linalg.matrix_rank(moves[sound]) == len(infected)]  # else nobody recovers
    numbers = np.full(len(times), np.nan)
    numbers[sound] = abs(np.linalg.eigvals(new[sound] @ np.linalg.inv(moves[sound]))).max(axis=1)
    return numbers


@lru_cache(maxsize=64)
def _linear_parts(structure: Structure) -> Callable[[Any, Any, Any], np.ndarray]:
    """For each flow, the part of its rate that the infected cause, then its slope in each."""
    infected = infected_compartments(structure)
    held = {x: sp.Dummy() for x in infected}
    released = {dummy: x for x, dummy in held.items()}
    parts = []
    for flow in structure.transfers:
        # The I in a denominator S + I + R is part of the crowd, and infects nobody.
        rate = flow.rate.replace(
            lambda part: part.is_Pow and part.exp.is_negative, lambda part: part.xreplace(held)
        )
        without = rate.xreplace(dict.fromkeys(infected, sp.Integer(0)))
        # 0^p, which SymPy leaves open, is 0 for the positive powers that rates have.
        without = without.replace(lambda part: part.is_Pow and part.base == 0, lambda _: sp.S.Zero)
        parts += [rate - without, *(differentiate(rate, x) for x in infected)]
    return numerical(structure, [part.xreplace(released) for part in parts])
