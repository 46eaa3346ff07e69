"""A model with `step`, `min`, `max` or `abs`, as smooth pieces that meet at its switches."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import sympy as sp

from epibook.analysis.complex_step import evaluator
from epibook.analysis.newton import variable_scales
from epibook.analysis.system import EquilibriumSystem, Limit
from epibook.model.functions import JUMPING, SWITCHING, function_of
from epibook.model.structure import Structure

# Since step(0) is 1, a flow with a factor step(x) stops only once x is below 0, by however little.
JUST_PAST_EMPTY = -1e-300
_MAX_SWITCHES = 5  # each doubles the number of pieces
_MAX_SIDES = 32


class Condition(NamedTuple):
    """The inequality `expression >= 0`, or `expression > 0` if it is strict."""

    expression: sp.Expr
    strict: bool


class Piece(NamedTuple):
    """Equations without switches, which are the model's wherever all the conditions hold."""

    structure: Structure
    conditions: tuple[Condition, ...] = ()
    emptied: tuple[sp.Symbol, ...] = ()  # the compartments that are just past empty


@lru_cache(maxsize=64)
def smooth_pieces(structure: Structure) -> list[Piece] | None:
    """Pieces that cover every state once, or None if there are too many."""
    if _has_too_many_switches(structure):
        return None
    return list(_split(Piece(structure)))


def _has_too_many_switches(structure: Structure) -> bool:
    calls = _calls(structure, sp.Tuple(*structure.equations))
    return sum(max(len(call.args) - 1, 1) for call in calls) > _MAX_SWITCHES


def _split(piece: Piece) -> Iterator[Piece]:
    structure, equations = piece.structure, sp.Tuple(*piece.structure.equations)
    calls = _calls(structure, equations)
    if not calls:
        if not equations.has(sp.nan, sp.zoo):
            yield piece
        return

    def substituted(old: sp.Expr, new: sp.Expr, *conditions: Condition) -> Piece:
        changed = replace(structure, equations=tuple(equations.xreplace({old: new})))
        return Piece(changed, (*piece.conditions, *conditions), piece.emptied)

    innermost = next(call for call in calls if not _calls(structure, sp.Tuple(*call.args)))
    if expansion := function_of(innermost).expansion:
        yield from _split(substituted(innermost, expansion(*innermost.args)))
        return
    argument = innermost.args[0]
    yield from _split(substituted(innermost, sp.Integer(1), Condition(argument, strict=False)))
    if x := _gated_compartment(structure, innermost):
        off = substituted(innermost, sp.Integer(0))._replace(emptied=(*piece.emptied, x))
    else:
        off = substituted(innermost, sp.Integer(0), Condition(-argument, strict=True))
    yield from _split(off)


def closed_gates(structure: Structure) -> Iterator[tuple[int, Structure]]:
    """For each step(x) of a compartment x, the position of x and the model with that step off."""
    equations = sp.Tuple(*structure.equations)
    for call in _calls(structure, equations)[:_MAX_SWITCHES]:
        if isinstance(call, JUMPING) and (x := _gated_compartment(structure, call)):
            off = {call: sp.Integer(0)}
            flows = tuple(replace(f, rate=f.rate.xreplace(off)) for f in structure.transfers)
            closed = replace(structure, equations=tuple(equations.xreplace(off)), declared=flows)
            yield structure.states.index(x), closed


def _gated_compartment(structure: Structure, call: sp.Expr) -> sp.Symbol | None:
    """The compartment x, if the call is step(x) and x cannot fall further than just below 0."""
    is_gate = structure.declared is not None and call.args[0] in structure.states
    return call.args[0] if is_gate else None


class Switches:
    """The expressions that change sign where a rate has a jump or a corner, in floating point."""

    def __init__(self, system: EquilibriumSystem) -> None:
        structure = system.structure
        self._system, self._evaluator = system, evaluator(structure, _switch_expressions(structure))

    def signs(self, y: np.ndarray) -> np.ndarray:
        return self._evaluator.values(y, self._system.parameters) >= 0

    def limits(self, y: np.ndarray) -> tuple[Limit, ...]:
        """The piece that holds this state, with each switch taken as a plane."""
        values, gradients = self._linearised(y)
        return tuple(
            Limit(sign * gradient, sign * (value - gradient @ y), strict=sign < 0)
            for value, gradient in zip(values, gradients, strict=True)
            if gradient.any() and (sign := 1 if value >= 0 else -1)
        )

    def sides_of(self, y: np.ndarray) -> tuple[list[np.ndarray], bool]:
        """A state just to each side of each switch through `y`, and whether a rate jumps there."""
        system, (values, gradients) = self._system, self._linearised(y)
        through = gradients.any(axis=1) & (
            np.abs(values) <= np.abs(gradients) @ (1e-12 * np.abs(y) - JUST_PAST_EMPTY)
        )
        if not through.any():
            return [], False
        shifts = 1e-9 * variable_scales(system, y) * np.sign(gradients[through])
        sides = y + np.vstack([shifts, -shifts])
        sides = np.unique(sides if system.signed else np.maximum(sides, 0), axis=0)[:_MAX_SIDES]
        rates = system.rates.values(np.vstack([y, sides]), system.parameters)
        slopes = np.abs(system.rates.jacobian(sides, system.parameters))
        smooth = 10 * (slopes * np.abs(sides - y)[:, None]).sum(axis=2) + 1e-12 * np.abs(rates[0])
        return list(sides), bool((np.abs(rates[1:] - rates[0]) > smooth).any())

    def _linearised(self, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        values = self._evaluator.values(y, self._system.parameters)
        gradients = self._evaluator.jacobian(y, self._system.parameters)
        finite = np.isfinite(values) & np.isfinite(gradients).all(axis=1)
        return values[finite], gradients[finite]


@lru_cache(maxsize=64)
def _switch_expressions(structure: Structure) -> tuple[sp.Expr, ...]:
    found: list[sp.Expr] = []
    for call in _calls(structure, sp.Tuple(*structure.equations)):
        function = function_of(call)
        assert function.switches
        found += function.switches(*function.arguments(call))
    return tuple(found)


def sliding_structures(structure: Structure) -> Iterator[Structure]:
    """For each `step`, the equations on its switch, with the step's value as a last unknown.

    A value between 0 and 1 is the share of the time for which the step is on (Filippov's method).
    """
    share, equations = sp.Dummy(), sp.Tuple(*structure.equations)
    for call in () if _has_too_many_switches(structure) else _calls(structure, equations):
        if isinstance(call, JUMPING):
            on_switch = (*equations.xreplace({call: share}), call.args[0])
            yield replace(structure, states=(*structure.states, share), equations=on_switch)


def _calls(structure: Structure, expressions: sp.Tuple) -> list[sp.Expr]:
    """The calls with a switch that depends on the state, in an order that is always the same."""
    calls = (part for part in sp.preorder_traversal(expressions) if isinstance(part, SWITCHING))
    return [c for c in dict.fromkeys(calls) if not c.free_symbols.isdisjoint(structure.states)]
