"""Smaller models that behave the same: without idle flows, or without some compartments."""

import copy
from dataclasses import replace
from functools import lru_cache

import sympy as sp

from epibook.analysis.terms import Values
from epibook.model.declaration import Model
from epibook.model.expressions import TIME
from epibook.model.structure import Structure, Transfer, balance

Replacements = frozenset[tuple[sp.Expr, sp.Expr]]


def without_idle_flows(model: Model) -> Model:
    """The model, less every flow and every part of a rate that its values make 0."""
    values, structure = Values(model.parameters), model.structure
    constants, powers = _constants(structure)
    fixed = {c: sp.Integer(0) for c in constants if not values[c]}
    # With a small whole power, I^p is a polynomial and within the reach of algebra.
    fixed |= {p: sp.Integer(int(values[p])) for p in powers if values[p] in range(1, 9)}
    reduced = copy.copy(model)
    reduced.structure = replaced(structure, frozenset(fixed.items()))
    return reduced


@lru_cache(maxsize=256)
def replaced(structure: Structure, replacements: Replacements) -> Structure:
    """The structure with numbers in place of some expressions of the parameters."""
    numbers, variables = dict(replacements), frozenset({*structure.states, TIME})

    def reduce(rate: sp.Expr) -> sp.Expr:
        collected = _collected(rate, variables)
        reduced = collected.xreplace(numbers)
        return rate if reduced == collected else reduced

    if structure.declared is None:
        return replace(structure, equations=tuple(map(reduce, structure.equations)))
    flows = [replace(f, rate=_without_zero_caps(reduce(f.rate))) for f in structure.declared]
    live = tuple(flow for flow in flows if flow.rate != 0)
    if live == structure.declared:
        return structure
    return replace(structure, equations=balance(live, len(structure.states)), declared=live)


@lru_cache(maxsize=256)
def _constants(structure: Structure) -> tuple[tuple[sp.Expr, ...], tuple[sp.Expr, ...]]:
    """The parts of the rates that use only parameters, and those that are powers of a variable."""
    variables = frozenset({*structure.states, TIME})
    flows = structure.declared
    constants: dict[sp.Expr, None] = {}
    powers: dict[sp.Expr, None] = {}
    for rate in structure.equations if flows is None else [flow.rate for flow in flows]:
        for part in sp.preorder_traversal(_collected(rate, variables)):
            if _is_constant(part, variables):
                constants[part] = None
            elif part.is_Pow and _is_constant(part.exp, variables):
                powers[part.exp] = None
    return tuple(constants), tuple(powers)


def _is_constant(part: sp.Expr, variables: frozenset[sp.Symbol]) -> bool:
    symbols = part.free_symbols
    return bool(symbols) and symbols.isdisjoint(variables)


@lru_cache(maxsize=4096)
def _collected(rate: sp.Expr, variables: frozenset[sp.Symbol]) -> sp.Expr:
    """With a*S - b*S as (a - b)*S, so that a coefficient which vanishes stands in one place."""
    if rate.is_Atom or rate.free_symbols.isdisjoint(variables):
        return rate
    parts = tuple(_collected(part, variables) for part in rate.args)
    if rate.is_Add:
        shares: dict[sp.Expr, list[sp.Expr]] = {}
        for factors in map(sp.Mul.make_args, parts):
            fixed = [f for f in factors if f.free_symbols.isdisjoint(variables)]
            term = sp.Mul(*[f for f in factors if f not in fixed])
            shares.setdefault(term, []).append(sp.Mul(*fixed))
        parts = tuple(sp.Add(*coefficients) * term for term, coefficients in shares.items())
    return rate if parts == rate.args else rate.func(*parts)


def _without_zero_caps(rate: sp.Expr) -> sp.Expr:
    """min(0, r*I) is treatment with no beds."""
    caps = [cap for cap in rate.atoms(sp.Min) if 0 in cap.args]
    idle = [cap for cap in caps if all(sp.posify(part)[0].is_nonnegative for part in cap.args)]
    return rate.xreplace(dict.fromkeys(idle, sp.Integer(0)))


@lru_cache(maxsize=256)
def running_totals(structure: Structure) -> tuple[sp.Symbol, ...]:
    """The compartments that only count, such as total deaths: no other kind depends on them."""
    uses = {x: f.free_symbols for x, f in zip(structure.states, structure.equations, strict=True)}
    while unused := set(uses).difference(*uses.values()):
        uses = {x: symbols for x, symbols in uses.items() if x not in unused}
    return tuple(x for x in structure.states if x not in uses)


@lru_cache(maxsize=256)
def restricted(structure: Structure, kept: tuple[sp.Symbol, ...]) -> Structure:
    """The model of the kept compartments, in that order, while all others are empty."""
    empty = {x: sp.Integer(0) for x in structure.states if x not in kept}
    places: dict[int | None, int] = {structure.states.index(x): k for k, x in enumerate(kept)}
    if structure.declared is None:
        equations = [structure.equations[structure.states.index(x)].xreplace(empty) for x in kept]
        return Structure(kept, structure.parameters, tuple(equations), None)
    flows = [
        Transfer(places.get(f.source), places.get(f.target), f.rate.xreplace(empty), f.infection)
        for f in structure.declared
        if f.source in places or f.target in places
    ]
    live = tuple(flow for flow in flows if flow.rate != 0)
    return Structure(kept, structure.parameters, balance(live, len(kept)), live)
