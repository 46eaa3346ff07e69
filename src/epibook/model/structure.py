"""The symbolic side of a model, which does not change when its values do."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from epibook.model.expressions import TIME, differentiate


@dataclass(frozen=True)
class Transfer:
    """A flow, parsed. Its ends are positions in the state, or None for the outside."""

    source: int | None
    target: int | None
    rate: sp.Expr
    infection: bool = False


@dataclass(frozen=True)
class Structure:
    """A model without its values. It is the key for caches of compiled code and symbolic work."""

    states: tuple[sp.Symbol, ...]
    parameters: tuple[sp.Symbol, ...]
    equations: tuple[sp.Expr, ...]
    # The flows, or None for a model that was declared by its equations.
    declared: tuple[Transfer, ...] | None

    def __hash__(self) -> int:
        # Each solve asks for the hash many times. SymPy caches its hashes, so the flows, which are
        # not SymPy objects, are left out.
        return hash((self.states, self.parameters, self.equations))

    @cached_property
    def transfers(self) -> tuple[Transfer, ...]:
        return tuple(_pair_terms(self.equations)) if self.declared is None else self.declared

    @cached_property
    def jacobian(self) -> sp.ImmutableMatrix:
        return jacobian_of(self.equations, self.states)

    @cached_property
    def jacobian_entries(self) -> tuple[sp.Expr, ...]:
        return tuple(self.jacobian.flat())

    @cached_property
    def depends_on_time(self) -> bool:
        return any(equation.has(TIME) for equation in self.equations)


def balance(transfers: Sequence[Transfer], size: int) -> tuple[sp.Expr, ...]:
    """Each compartment's inflows less its outflows."""
    return tuple(
        sp.Add(*[flow.rate for flow in transfers if flow.target == position])
        - sp.Add(*[flow.rate for flow in transfers if flow.source == position])
        for position in range(size)
    )


def jacobian_of(functions: Sequence[sp.Expr], states: Sequence[sp.Symbol]) -> sp.ImmutableMatrix:
    return sp.ImmutableMatrix([[differentiate(f, state) for state in states] for f in functions])


def terms_of(expression: sp.Expr) -> dict[sp.Expr, sp.Expr]:
    """The numerical coefficient of each term, with brackets multiplied out."""
    return dict(_multiplied_out(expression).as_coefficients_dict())


def _multiplied_out(expression: sp.Expr) -> sp.Expr:
    # sympy.expand would also multiply out denominators, and so hide equal terms from each other.
    if expression.is_Add or expression.is_Mul:
        parts = [_multiplied_out(part) for part in expression.args]
        if expression.is_Add:
            return sp.Add(*parts)
        terms = [sp.Integer(1)]
        for part in parts:
            terms = [term * addend for term in terms for addend in sp.Add.make_args(part)]
        return sp.Add(*terms)
    return expression


def _pair_terms(equations: Sequence[sp.Expr]) -> Iterator[Transfer]:
    """Flows that give these equations. A term that one loses and another gains is a flow."""
    coefficients: dict[sp.Expr, dict[int, sp.Expr]] = defaultdict(dict)
    for position, equation in enumerate(equations):
        for term, coefficient in terms_of(equation).items():
            coefficients[term][position] = coefficient
    for term in sorted(coefficients, key=sp.default_sort_key):
        unpaired = coefficients[term]
        for source in unpaired:
            for target in unpaired:
                if unpaired[source] < 0 < unpaired[target]:
                    moved = min(-unpaired[source], unpaired[target])
                    unpaired[source] += moved
                    unpaired[target] -= moved
                    yield Transfer(source, target, moved * term)
        for position, coefficient in unpaired.items():
            if coefficient > 0:
                yield Transfer(None, position, coefficient * term)
            elif coefficient < 0:
                yield Transfer(position, None, -coefficient * term)
