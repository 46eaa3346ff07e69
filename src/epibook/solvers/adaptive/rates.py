"""The functions that the adaptive schemes evaluate, derived from a model's equations."""

from functools import lru_cache
from itertools import compress

import sympy as sp

from epibook.kernels.compiled import Equations, equations
from epibook.model.structure import Structure
from epibook.solvers.switches import switches_of


@lru_cache(maxsize=256)
def rhs_and_switches(
    structure: Structure, nonnegative: tuple[bool, ...]
) -> tuple[Equations, Equations, int]:
    """The right-hand side f, the signs of the switches that depend on the state, and their number.

    A trial step can take S just below 0, where sqrt(S) is not a number. So if `nonnegative` marks
    S, f has sqrt(max(S, 0)) in its place, and likewise for any fractional power.
    """
    counts = set(compress(structure.states, nonnegative))

    def is_root(part: sp.Expr) -> bool:
        fractional = part.is_Pow and not part.exp.is_Integer
        return bool(fractional and counts.intersection(sp.Mul.make_args(part.base)))

    rates = sp.Tuple(*structure.equations).replace(is_root, lambda x: sp.Max(x.base, 0) ** x.exp)
    rhs, signs = equations(structure, tuple(rates)), switches_of(structure).sides
    # A kernel needs some function for the switches. If there are none, it never calls it.
    return rhs, equations(structure, signs) if signs else rhs, len(signs)


@lru_cache(maxsize=256)
def cancellation_sizes(structure: Structure) -> Equations | None:
    """For each equation, the size of the terms that may cancel in it. None if none has such terms.

    Collocation estimates the rounding error of f from |J|·|y|. That is too low for 1 − exp(−I) or
    log(1 + I) at a small I, where the error is that of 1, however short the step.
    """
    states = set(structure.states)

    def size(part: sp.Expr) -> sp.Expr:
        if not part.has(*states) or not part.args:
            return _magnitude(part)
        if part.is_Add or part.is_Mul:
            return part.func(*map(size, part.args))
        if isinstance(part, sp.log):
            return 1 + _magnitude(part)
        return _magnitude(part)

    def may_cancel(part: sp.Expr) -> bool:
        if not part.has(*states):
            return False
        # A term with a compartment as a factor is already counted in |J|·|y|.
        others = [term for term in sp.Add.make_args(part) if not states & {*sp.Mul.make_args(term)}]
        return isinstance(part, sp.log) or len(others) > 1

    affected = [any(map(may_cancel, sp.preorder_traversal(f))) for f in structure.equations]
    if not any(affected):
        return None
    pairs = zip(structure.equations, affected, strict=True)
    return equations(
        structure, tuple(size(f) if cancels else sp.Integer(0) for f, cancels in pairs)
    )


def _magnitude(part: sp.Expr) -> sp.Expr:
    return sp.Abs(part, evaluate=bool(part.is_number))
