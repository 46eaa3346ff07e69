"""The functions that the adaptive schemes evaluate, derived from a model's equations."""

from collections.abc import Callable
from functools import cache, lru_cache
from itertools import compress

import sympy as sp

from epibook.kernels.compiled import Equations, equations
from epibook.model.functions import SWITCHING
from epibook.model.structure import Structure
from epibook.solvers.dependence import CURVED, ON_STATE, dependence_of
from epibook.solvers.switches import switches_of


@lru_cache(maxsize=256)
def rhs_and_switches(
    structure: Structure, nonnegative: tuple[bool, ...]
) -> tuple[Equations, Equations, int]:
    """The right-hand side f, the signs of the switches that depend on the state, and their number.

    f equals the model's equations, in a form that is sound for a compartment at or near 0.
    """
    counts, kind = set(compress(structure.states, nonnegative)), dependence_of(structure)

    def mend(part: sp.Expr) -> sp.Expr:
        # A trial step can take S just below 0, where sqrt(S) is not a number.
        if part.is_Pow and not part.exp.is_Integer and counts & {*sp.Mul.make_args(part.base)}:
            return sp.Max(part.base, 0, evaluate=False) ** part.exp
        if isinstance(part, sp.log):
            return _log(*part.args)
        for term, number, power in _powers_less_one(part, kind):
            # eˣ − 1 = tanh(x/2)·(eˣ + 1), which keeps its digits at a small x.
            x = power.exp * _log(power.base) if power.is_Pow else power.exp
            return part - term + number + number * sp.tanh(x / 2, evaluate=False) * (power + 1)
        return part

    @cache
    def mended(part: sp.Expr) -> sp.Expr:
        if not (kind(part) & ON_STATE and kind(part) & CURVED):
            return part
        arguments = tuple(map(mended, part.args))
        if arguments == part.args:
            return mend(part)
        options = {"evaluate": False} if isinstance(part, SWITCHING) else {}  # which is slow
        return mend(part.func(*arguments, **options))

    rhs = equations(structure, tuple(map(mended, structure.equations)))
    signs = switches_of(structure).sides
    # A kernel needs some function for the switches. If there are none, it never calls it.
    return rhs, equations(structure, signs) if signs else rhs, len(signs)


def _is_one_plus(part: sp.Expr) -> bool:
    return bool(part.is_Add and part.args[0] is sp.S.One)


def _log(argument: sp.Expr) -> sp.Expr:
    """The logarithm. For 1 + x, a step of Newton's method restores the digits of a small x."""
    rounded = sp.log(argument, evaluate=False)
    if not _is_one_plus(argument):
        return rounded
    x = argument - 1
    return rounded + (x - sp.tanh(rounded / 2, evaluate=False) * (2 + x)) / (1 + x**2)


def _powers_less_one(
    part: sp.Expr, kind: Callable[[sp.Expr], int]
) -> list[tuple[sp.Expr, sp.Expr, sp.Expr]]:
    """The terms c·eˣ of a sum that also has −c, as in 1 − exp(−I), each with its c and its eˣ."""
    found = []
    for term in part.args if part.is_Add else ():
        for power in sp.Mul.make_args(term):
            is_power = isinstance(power, sp.exp) or (
                power.is_Pow and not power.exp.is_Integer and _is_one_plus(power.base)
            )
            if is_power and kind(power) & ON_STATE and -(factor := term / power) in part.args:
                found.append((term, factor, power))
    return found


@lru_cache(maxsize=256)
def cancellation_sizes(structure: Structure) -> Equations | None:
    """For each equation, the size of the terms that may cancel in it. None if none has such terms.

    Collocation estimates the rounding error of f from |J|·|y|. That is too low for 1 − cos(I) at a
    small I, where the error is that of 1, however short the step.
    """
    states, kind = set(structure.states), dependence_of(structure)

    @cache
    def size(part: sp.Expr) -> sp.Expr:
        """The size of what cancels in this part, or 0."""
        if not kind(part) & ON_STATE or not part.args:
            return sp.S.Zero
        if part.is_Mul:
            inner = [(k, size(x)) for k, x in enumerate(part.args) if size(x) != 0]
            return sp.Add(
                *[sp.Mul(x, *map(_magnitude, part.args[:k] + part.args[k + 1 :])) for k, x in inner]
            )
        if isinstance(part, sp.log) and not _is_one_plus(*part.args):
            return 1 + _magnitude(part)
        if not part.is_Add:  # a call passes on about as much as its arguments lose
            return sp.S.Zero if part.is_Pow else sp.Add(*map(size, part.args))
        # A term with a compartment as a factor is already counted in |J|·|y|.
        others = [term for term in part.args if states.isdisjoint(sp.Mul.make_args(term))]
        for term, factor, _ in _powers_less_one(part, kind)[:1]:
            others = [x for x in others if x not in (term, -factor)]
        cancels = len(others) > 1 and any(_is_near_constant(x, kind) for x in others)
        return sp.Add(*map(size, part.args), *map(_magnitude, others if cancels else ()))

    sizes = tuple(map(size, structure.equations))
    return equations(structure, sizes) if any(x != 0 for x in sizes) else None


def _is_near_constant(term: sp.Expr, kind: Callable[[sp.Expr], int]) -> bool:
    """Whether a term may be large while it hardly moves with the state, as |J|·|y| then misses."""
    return not kind(term) & ON_STATE or bool(kind(term) & CURVED)


def _magnitude(part: sp.Expr) -> sp.Expr:
    return sp.Abs(part, evaluate=bool(part.is_number))
