"""Formulas for the disease-free state, for F and V there, and for R0.

They can be slow to find, so they are computed only on request.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache

import sympy as sp
from sympy.utilities.iterables import strongly_connected_components

from epibook.analysis.coefficients import coefficient_matrix
from epibook.analysis.compartments import infected_compartments
from epibook.analysis.conservation import generic_laws
from epibook.analysis.rational import ExactValues
from epibook.analysis.reduction import without_zero_flows
from epibook.analysis.reproduction.disease_free import uninfected_laws, uninfected_subsystem
from epibook.analysis.reproduction.matrices import symbolic_matrices
from epibook.analysis.reproduction.next_generation import R0AtState
from epibook.analysis.reproduction.symbolic import (
    factor_if_small,
    multiply,
    radius_formula,
    require_short,
    solve_linear,
)
from epibook.errors import EpibookError
from epibook.model.declaration import Model
from epibook.model.expressions import exact
from epibook.model.structure import Structure, jacobian_of

_MAX_NONLINEAR = 4  # the most unknowns in a nonlinear system that SymPy is asked to solve

Substitution = dict[sp.Symbol, sp.Expr]


@dataclass(frozen=True, eq=False)
class Formulas:
    """F, V and R0 at a disease-free state."""

    F: sp.ImmutableMatrix
    V: sp.ImmutableMatrix

    @cached_property
    def r0(self) -> sp.Expr:
        # The zero rows of F add only zero eigenvalues, so drop them and the matching columns.
        rows = [i for i, row in enumerate(self.F.tolist()) if any(x != 0 for x in row)]
        inverse = solve_linear(self.V, sp.eye(self.F.rows)[:, rows])
        matrix = multiply(self.F[rows, :], inverse)
        radii = [radius_formula(matrix.extract(k, k)) for k in _irreducible_blocks(matrix)]
        radii = [each for each in radii if each != 0]
        return sp.Max(*radii, evaluate=False) if len(radii) > 1 else sp.Add(*radii)


_cached_formulas = lru_cache(maxsize=64)(Formulas)  # so that each R0 is factorised only once


def r0_formulas(model: Model, found: R0AtState) -> Formulas:
    """The formulas behind an R0 that was found numerically.

    A parameter whose value is 0 stays in them, unless other values would change the kind of state.
    """
    declared, reduced = model.structure, without_zero_flows(model).structure
    initial = _initial_symbols(declared)
    values = _exact_values(model, initial)
    initial |= {sp.Symbol(name): rule for name, rule in model.initial_state.expressions.items()}
    general = declared != reduced and _same_kind_of_state(declared, reduced, found.infected)
    for structure in [declared, reduced] if general else [reduced]:
        for state in _matching_states(found, structure, model, initial, values):
            both = symbolic_matrices(structure, found.infected).xreplace(state)
            require_short(sp.Tuple(*both[0], *both[1]))
            # The derivative of I^p at I = 0 has no single formula, so substitute the value of p.
            powers = [power for power in both.atoms(sp.Pow) if power.base == 0]
            both = both.xreplace({power: power.xreplace(values) for power in powers})
            if not both.xreplace(values).has(sp.nan, sp.zoo):
                return _cached_formulas(*both)
    raise EpibookError(
        "No formula was found for the disease-free state, so there is none for R0. float() gives "
        "its value, and .disease_free the state."
    )


def state_formulas(model: Model, found: R0AtState) -> Substitution | None:
    """The state at which R0 was taken. A compartment's symbol stands for its initial value."""
    initial = _initial_symbols(model.structure)
    reduced, back = without_zero_flows(model).structure, {s: x for x, s in initial.items()}
    for state in _matching_states(found, reduced, model, initial, _exact_values(model, initial)):
        return {x: formula.xreplace(back) for x, formula in state.items()}
    return None


def _initial_symbols(structure: Structure) -> Substitution:
    """A symbol for each initial value: S_0 for S, with more zeros if that name is taken."""
    symbols = {x: sp.Symbol(f"{x}_0") for x in structure.states}
    for x in symbols:
        while symbols[x] in (*structure.states, *structure.parameters):
            symbols[x] = sp.Symbol(f"{symbols[x]}0")
    return symbols


def _exact_values(model: Model, initial: Substitution) -> Substitution:
    values = {symbol: exact(model.initial[x.name]) for x, symbol in initial.items()}
    return values | {p: exact(model.parameters[p.name]) for p in model.structure.parameters}


def _matching_states(
    found: R0AtState,
    structure: Structure,
    model: Model,
    initial: Substitution,
    values: Substitution,
) -> Iterator[Substitution]:
    """The symbolic states that evaluate to the state at which R0 was taken."""
    start = initial | dict.fromkeys(found.infected, sp.Integer(0))
    states = [{}] if found.at_start else _symbolic_equilibria(structure, model, found, initial)
    for state in (start | each for each in states):
        if all(_evaluates_to(state[x], found.state[x.name], values) for x in state):
            yield state


def _same_kind_of_state(
    declared: Structure, reduced: Structure, infected: tuple[sp.Symbol, ...]
) -> bool:
    """Whether the flows of rate 0 could run, and leave the same infected and the same laws."""
    if declared.depends_on_time or infected_compartments(declared) != infected:
        return False
    empty = dict.fromkeys(infected, sp.Integer(0))
    if any(declared.equations[declared.states.index(x)].xreplace(empty) != 0 for x in infected):
        return False
    first, second = (uninfected_subsystem(each, infected) for each in (declared, reduced))
    return first.states == second.states and generic_laws(first) == generic_laws(second)


def _evaluates_to(formula: sp.Expr, number: float, values: Substitution) -> bool:
    value = formula.xreplace(values).evalf(30, chop=1e-25)
    return bool(value.is_real and abs(value - number) <= 1e-8 * abs(number))


def _symbolic_equilibria(
    structure: Structure, model: Model, found: R0AtState, initial: Substitution
) -> Iterator[Substitution]:
    """Equilibria of the uninfected subsystem, as candidates for the one that was found."""
    subsystem = uninfected_subsystem(structure, found.infected)
    equations, unknowns = list(subsystem.equations), list(subsystem.states)
    generic = generic_laws(subsystem)
    for law in uninfected_laws(structure, found.infected, ExactValues(model.parameters)):
        weights = [sp.Rational(law.weights.get(k, 0)) for k in range(len(unknowns))]
        if weights not in generic and set(weights) - {0, 1}:
            return  # the weights depend on the parameters, so no formula may use their values
        # The law replaces one redundant equation. If it holds only because the birth rate equals
        # the death rate, replace the first equation, which has the births.
        unused = [k for k in law.weights if equations[k] == subsystem.equations[k]]
        redundant = law.key if weights in generic else min(unused, default=law.key)
        cases = law.infected_weights.items()
        equations[redundant] = sp.Add(
            *(w * (x - initial[x]) for w, x in zip(weights, unknowns, strict=True)),
            *(-sp.Rational(w) * initial[found.infected[k]] for k, w in cases),
        )
    if not coefficient_matrix(subsystem).nonlinear:
        yield _solve_by_blocks(equations, unknowns)
        return
    empty = {x: sp.Integer(0) for x in unknowns if not found.state[x.name]}
    occupied = [x for x in unknowns if x not in empty]
    equations = [f for f in (f.xreplace(empty) for f in equations) if f != 0]
    if len(occupied) <= _MAX_NONLINEAR:
        try:
            for solution in sp.solve(equations, occupied, dict=True) if equations else [{}]:
                yield empty | {x: solution.get(x, x).xreplace(initial) for x in occupied}
        except NotImplementedError:
            return


def _solve_by_blocks(equations: list[sp.Expr], unknowns: list[sp.Symbol]) -> Substitution:
    """Solve linear equations by block substitution, which is cheap for a chain of age groups."""
    matrix = sp.Matrix(jacobian_of(equations, unknowns))
    state = dict.fromkeys(unknowns, sp.Integer(0))
    for block in _irreducible_blocks(matrix):
        rhs = sp.Matrix([-equations[k].xreplace(state) for k in block])
        for k, value in zip(block, solve_linear(matrix.extract(block, block), rhs), strict=True):
            state[unknowns[k]] = factor_if_small(value)
    return state


def _irreducible_blocks(matrix: sp.Matrix) -> list[list[int]]:
    """The groups of rows that depend on each other, each after those on which it depends."""
    links = [(i, j) for i in range(matrix.rows) for j in range(matrix.cols) if matrix[i, j] != 0]
    return [sorted(block) for block in strongly_connected_components((range(matrix.rows), links))]
