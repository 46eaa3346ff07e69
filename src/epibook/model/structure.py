"""The symbolic side of a model, which does not change when its values do."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy as sp

from epibook.model.arithmetic import ONE, ZERO, add, multiply, negative
from epibook.model.differentiation import Gradient
from epibook.model.expressions import TIME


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
        return self._hash

    def __reduce__(self) -> tuple[Any, ...]:
        # The hash of a name differs between processes, so nothing that is cached may travel.
        return type(self), (self.states, self.parameters, self.equations, self.declared)

    @cached_property
    def _hash(self) -> int:  # each solve asks for it many times
        return hash((self.states, self.parameters, self.equations))

    @cached_property
    def transfers(self) -> tuple[Transfer, ...]:
        return tuple(_pair_terms(self.equations)) if self.declared is None else self.declared

    @cached_property
    def jacobian(self) -> sp.ImmutableMatrix:
        return _matrix(self.jacobian_entries, len(self.equations), len(self.states))

    @cached_property
    def jacobian_entries(self) -> tuple[sp.Expr, ...]:
        return _slopes(self.equations, self.states)

    @cached_property
    def depends_on_time(self) -> bool:
        return any(equation.has(TIME) for equation in self.equations)


def balance(transfers: Sequence[Transfer], size: int) -> tuple[sp.Expr, ...]:
    """Each compartment's inflows less its outflows."""
    inflows: dict[int | None, list[sp.Expr]] = defaultdict(list)
    outflows: dict[int | None, list[sp.Expr]] = defaultdict(list)
    for flow in transfers:
        inflows[flow.target].append(flow.rate)
        outflows[flow.source].append(flow.rate)
    return tuple(add([add(inflows[k]), negative(add(outflows[k]))]) for k in range(size))


def jacobian_of(functions: Sequence[sp.Expr], states: Sequence[sp.Symbol]) -> sp.ImmutableMatrix:
    return _matrix(_slopes(functions, states), len(functions), len(states))


def _slopes(functions: Sequence[sp.Expr], states: Sequence[sp.Symbol]) -> tuple[sp.Expr, ...]:
    """The Jacobian's entries, row by row."""
    return tuple(row.get(x, ZERO) for row in map(Gradient(states), functions) for x in states)


def _matrix(entries: Sequence[sp.Expr], rows: int, columns: int) -> sp.ImmutableMatrix:
    nonzero = {divmod(k, columns): entry for k, entry in enumerate(entries) if entry is not ZERO}
    return sp.ImmutableMatrix(sp.SparseMatrix(rows, columns, nonzero))


def terms_of(expression: sp.Expr) -> dict[sp.Expr, sp.Expr]:
    """The numerical coefficient of each term, with brackets multiplied out."""
    return dict(_multiplied_out(expression).as_coefficients_dict())


def _multiplied_out(expression: sp.Expr) -> sp.Expr:
    # sympy.expand would also multiply out denominators, and so hide equal terms from each other.
    if expression.is_Add or expression.is_Mul:
        parts = [_multiplied_out(part) for part in expression.args]
        if expression.is_Add:
            return add(parts)
        terms = [ONE]
        for part in parts:
            terms = [
                multiply([term, addend]) for term in terms for addend in sp.Add.make_args(part)
            ]
        return add(terms)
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
