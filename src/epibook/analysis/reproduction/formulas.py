"""R0 and its matrices in symbols. They are worked out only when asked for, as that can be slow."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache

import sympy as sp
from sympy.utilities.iterables import strongly_connected_components

from epibook.analysis.compartments import infected_compartments
from epibook.analysis.conservation import conservation_laws
from epibook.analysis.reduction import without_idle_flows
from epibook.analysis.reproduction.disease_free import totals_of, uninfected_part
from epibook.analysis.reproduction.next_generation import Reproduction, infection_balance
from epibook.analysis.symbolic import product, radius, require_short, solved, tidy
from epibook.analysis.terms import Values, table_of
from epibook.errors import EpibookError
from epibook.model.declaration import Model
from epibook.model.expressions import exact
from epibook.model.structure import Structure, jacobian_of

_MAX_NONLINEAR = 4  # unknowns of a disease-free state

Formulas = dict[sp.Symbol, sp.Expr]


@dataclass(frozen=True, eq=False)
class Matrices:
    """F and V at a disease-free state."""

    new: sp.ImmutableMatrix
    transitions: sp.ImmutableMatrix

    @cached_property
    def formula(self) -> sp.Expr:
        # Only the compartments where infections arrive bear on the eigenvalues.
        rows = [i for i, row in enumerate(self.new.tolist()) if any(x != 0 for x in row)]
        stays = solved(self.transitions, sp.eye(self.new.rows)[:, rows])
        matrix = product(self.new[rows, :], stays)
        radii = [radius(matrix.extract(k, k)) for k in _blocks(matrix)]
        radii = [each for each in radii if each != 0]
        return sp.Max(*radii, evaluate=False) if len(radii) > 1 else sp.Add(*radii)


_shared = lru_cache(maxsize=64)(Matrices)  # so that a formula is factorised only once


def matrices_of(model: Model, found: Reproduction) -> Matrices:
    """In all of the parameters if that holds at their values, or else without the idle flows."""
    declared, reduced = model.structure, without_idle_flows(model).structure
    starts = {x: _initial_symbol(x, declared) for x in declared.states}
    values = _values(model, starts)
    starts |= {sp.Symbol(name): rule for name, rule in model.initial_state.expressions.items()}
    general = declared != reduced and _is_alike(declared, reduced, found.infected)
    for structure in [declared, reduced] if general else [reduced]:
        for state in _states_like(found, structure, model, starts, values):
            both = slopes_of(structure, found.infected).xreplace(state)
            require_short(sp.Tuple(*both[0], *both[1]))
            # The slope of I^p at I = 0 has no one formula for every p.
            powers = [power for power in both.atoms(sp.Pow) if power.base == 0]
            both = both.xreplace({power: power.xreplace(values) for power in powers})
            if not both.xreplace(values).has(sp.nan, sp.zoo):
                return _shared(*both)
    raise EpibookError(
        "No formula was found for the disease-free state, so there is none for R0. float() gives "
        "its value, and .disease_free the state."
    )


def state_formulas(model: Model, found: Reproduction) -> Formulas | None:
    """The state at which R0 was taken. In it, a compartment's symbol is its initial value."""
    starts = {x: _initial_symbol(x, model.structure) for x in model.structure.states}
    reduced, back = without_idle_flows(model).structure, {s: x for x, s in starts.items()}
    for state in _states_like(found, reduced, model, starts, _values(model, starts)):
        return {x: formula.xreplace(back) for x, formula in state.items()}
    return None


def _values(model: Model, starts: Formulas) -> Formulas:
    values = {symbol: exact(model.initial[x.name]) for x, symbol in starts.items()}
    return values | {p: exact(model.parameters[p.name]) for p in model.structure.parameters}


def _states_like(
    found: Reproduction, structure: Structure, model: Model, starts: Formulas, values: Formulas
) -> Iterator[Formulas]:
    """The states in symbols that have the found one's values."""
    starts_there = starts | dict.fromkeys(found.infected, sp.Integer(0))
    states = [{}] if found.at_start else _resting_states(structure, model, found, starts)
    for state in (starts_there | each for each in states):
        if all(_equals(state[x], found.state[x.name], values) for x in state):
            yield state


def _is_alike(declared: Structure, reduced: Structure, infected: tuple[sp.Symbol, ...]) -> bool:
    """Whether the idle flows would leave the same kind of disease-free state if they ran."""
    if declared.depends_on_time or infected_compartments(declared) != infected:
        return False
    empty = dict.fromkeys(infected, sp.Integer(0))
    if any(declared.equations[declared.states.index(x)].xreplace(empty) != 0 for x in infected):
        return False
    first, second = (uninfected_part(each, infected) for each in (declared, reduced))
    return first.states == second.states and (
        conservation_laws(first.equations) == conservation_laws(second.equations)
    )


def _equals(formula: sp.Expr, number: float, values: Formulas) -> bool:
    value = formula.xreplace(values).evalf(30, chop=1e-25)
    return bool(value.is_real and abs(value - number) <= 1e-8 * abs(number))


@lru_cache(maxsize=64)
def slopes_of(structure: Structure, infected: tuple[sp.Symbol, ...]) -> sp.Tuple:
    """F and V at any state."""
    sides = infection_balance(structure, infected)
    return sp.Tuple(*(jacobian_of(side, infected) for side in sides))


def _resting_states(
    structure: Structure, model: Model, found: Reproduction, starts: Formulas
) -> Iterator[Formulas]:
    """Steady states of the uninfected compartments, among which may be the one that was found."""
    part = uninfected_part(structure, found.infected)
    conditions, unknowns = list(part.equations), list(part.states)
    general = conservation_laws(conditions)
    for total in totals_of(structure, found.infected, Values(model.parameters)):
        weights = [sp.Rational(total.weights.get(k, 0)) for k in range(len(unknowns))]
        if weights not in general and set(weights) - {0, 1}:
            return  # the weights follow the parameters, and a formula must not freeze them
        # The total makes one equation needless. Births that balance deaths are in the first.
        others = [k for k in total.weights if conditions[k] == part.equations[k]]
        needless = total.own if weights in general else min(others, default=total.own)
        conditions[needless] = sp.Add(
            *(w * (x - starts[x]) for w, x in zip(weights, unknowns, strict=True)),
            *(-sp.Rational(w) * starts[found.infected[k]] for k, w in total.returning.items()),
        )
    if not table_of(part).nonlinear:
        yield from _linear_solution(conditions, unknowns)
        return
    empty = {x: sp.Integer(0) for x in unknowns if not found.state[x.name]}
    left = [x for x in unknowns if x not in empty]
    conditions = [c for c in (c.xreplace(empty) for c in conditions) if c != 0]
    if len(left) <= _MAX_NONLINEAR:
        try:
            for solution in sp.solve(conditions, left, dict=True) if conditions else [{}]:
                yield empty | {x: solution.get(x, x).xreplace(starts) for x in left}
        except NotImplementedError:
            return


def _linear_solution(conditions: list[sp.Expr], unknowns: list[sp.Symbol]) -> Iterator[Formulas]:
    """Block by block, so that a long chain of age groups stays cheap."""
    matrix = sp.Matrix(jacobian_of(conditions, unknowns))
    state = dict.fromkeys(unknowns, sp.Integer(0))
    for block in _blocks(matrix):
        given = sp.Matrix([-conditions[k].xreplace(state) for k in block])
        for k, value in zip(block, solved(matrix.extract(block, block), given), strict=True):
            state[unknowns[k]] = tidy(value)
    yield state


def _blocks(matrix: sp.Matrix) -> list[list[int]]:
    """The groups of rows that depend on each other, each after those on which it depends."""
    links = [(i, j) for i in range(matrix.rows) for j in range(matrix.cols) if matrix[i, j] != 0]
    return [sorted(block) for block in strongly_connected_components((range(matrix.rows), links))]


def _initial_symbol(state: sp.Symbol, structure: Structure) -> sp.Symbol:
    symbol = sp.Symbol(f"{state}_0")
    while symbol in (*structure.states, *structure.parameters):
        symbol = sp.Symbol(f"{symbol}0")
    return symbol
