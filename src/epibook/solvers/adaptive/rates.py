"""The forms of a model's equations that the adaptive schemes evaluate."""

from functools import lru_cache
from itertools import compress

import sympy as sp

from epibook.kernels.compiled import Equations, equations
from epibook.model.structure import Structure
from epibook.solvers.switches import switches_of


@lru_cache(maxsize=256)
def rates_and_sides(
    structure: Structure, counts: tuple[bool, ...]
) -> tuple[Equations, Equations, int]:
    """The rates, the sides of the switches to watch, and how many of those there are.

    In these rates sqrt(S) is 0 where a step overshoots S = 0, if `counts` marks S.
    """
    counting = set(compress(structure.states, counts))

    def is_root(part: sp.Expr) -> bool:
        fractional = part.is_Pow and not part.exp.is_Integer
        return bool(fractional and counting.intersection(sp.Mul.make_args(part.base)))

    rates = sp.Tuple(*structure.equations).replace(is_root, lambda x: sp.Max(x.base, 0) ** x.exp)
    rhs, sides = equations(structure, tuple(rates)), switches_of(structure).sides
    return rhs, equations(structure, sides) if sides else rhs, len(sides)


@lru_cache(maxsize=256)
def roundings(structure: Structure) -> Equations | None:
    """For each rate, the size of the terms whose rounding it keeps, where the Jacobian hides that.

    At a small I, 1 − exp(−I) has the rounding of 1, and no step can get more digits from it.
    """
    states = set(structure.states)

    def size(part: sp.Expr) -> sp.Expr:
        if not part.has(*states) or not part.args:
            return _magnitude(part)
        if part.is_Add or part.is_Mul:
            return part.func(*map(size, part.args))
        if isinstance(part, sp.log):  # log(1 + I) too
            return 1 + _magnitude(part)
        return _magnitude(part)

    def hides(part: sp.Expr) -> bool:
        if not part.has(*states):
            return False
        steady = [term for term in sp.Add.make_args(part) if not states & {*sp.Mul.make_args(term)}]
        return isinstance(part, sp.log) or len(steady) > 1

    hidden = [any(map(hides, sp.preorder_traversal(f))) for f in structure.equations]
    if not any(hidden):
        return None
    pairs = zip(structure.equations, hidden, strict=True)
    return equations(structure, tuple(size(f) if hid else sp.Integer(0) for f, hid in pairs))


def _magnitude(part: sp.Expr) -> sp.Expr:
    return sp.Abs(part, evaluate=bool(part.is_number))
