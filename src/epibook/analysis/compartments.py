"""Classify compartments: the infected, those at risk, and those of one population."""

from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache

import sympy as sp

from epibook.analysis.coefficients import coefficients_by_term
from epibook.analysis.reduction import running_totals
from epibook.model.expressions import differentiate
from epibook.model.structure import Structure, Transfer


@lru_cache(maxsize=64)
def infected_compartments(structure: Structure) -> tuple[sp.Symbol, ...]:
    """The compartments that new infections enter, and all from there to the infectious ones."""
    states = structure.states
    infections = [flow for flow in structure.transfers if flow.infection]
    others = [flow for flow in structure.transfers if not flow.infection]
    entry_points = {states[flow.target] for flow in infections if flow.target is not None}
    susceptible = _susceptible(structure, entry_points)

    def fed_by(compartment: sp.Symbol) -> set[sp.Symbol]:
        fed = [flow.target for flow in others if flow.rate.has(compartment)]
        return {states[target] for target in fed if target is not None} - susceptible

    downstream = _reachable(entry_points, fed_by)

    def drivers(flows: Sequence[Transfer], known: set[sp.Symbol]) -> set[sp.Symbol]:
        """The further compartments on which these flows depend, to first order.

        R in a denominator S + I + R has no first-order effect, so it is not infectious.
        """

        def drives(x: sp.Symbol, rate: sp.Expr) -> bool:
            # Setting the others to 0 first makes the differentiation cheap.
            alone = rate.xreplace(dict.fromkeys(downstream - {x}, sp.Integer(0)))
            return bool(differentiate(alone, x).xreplace({x: sp.Integer(0)}) != 0)

        rates = [(flow.rate, flow.rate.free_symbols) for flow in flows]
        return {x for x in downstream - known if any(x in s and drives(x, r) for r, s in rates)}

    upstream = new = drivers(infections, set())
    while new:
        positions = {states.index(x) for x in new}
        new = drivers([flow for flow in others if flow.target in positions], upstream)
        upstream = upstream | new
    # Leave out a cumulative count of infections, which has no outflow.
    stages = entry_points & {states[flow.source] for flow in others if flow.source is not None}
    return tuple(state for state in states if state in ((stages | upstream) or entry_points))


def infected_after_reduction(reduced: Structure, declared: Structure) -> tuple[sp.Symbol, ...]:
    """The reduced model's infected compartments, or the declared one's if no infection is left."""
    return infected_compartments(reduced) or infected_compartments(declared)


@lru_cache(maxsize=64)
def at_risk_compartments(structure: Structure) -> frozenset[sp.Symbol]:
    """The uninfected compartments from which new infections are drawn."""
    at_risk = set()
    for flow in (flow for flow in structure.transfers if flow.infection):
        if flow.source is None:
            at_risk |= sp.numer(flow.rate).free_symbols & set(structure.states)
        else:
            at_risk.add(structure.states[flow.source])
    return frozenset(at_risk - set(infected_compartments(structure)))


def population_of(structure: Structure, compartment: sp.Symbol) -> set[sp.Symbol]:
    """The compartments that flows connect to this one. Hosts and vectors are two populations."""
    living = set(structure.states) - set(running_totals(structure))
    links = [
        {structure.states[end] for end in (flow.source, flow.target) if end is not None} & living
        for flow in structure.transfers
    ]
    return _reachable({compartment}, lambda x: {y for link in links if x in link for y in link})


def _susceptible(structure: Structure, entry_points: set[sp.Symbol]) -> set[sp.Symbol]:
    """The compartments that can be infected, except those that already carry another strain."""
    states, flows = structure.states, structure.transfers

    def lone_factors(rate: sp.Expr, besides: set[sp.Symbol]) -> set[sp.Symbol]:
        """Each compartment that is the only one to multiply some term, not counting `besides`."""
        terms = coefficients_by_term(rate, set(states))
        factors = [set(sp.Mul.make_args(term)) & set(states) - besides for term in terms]
        return {x for group in factors if len(group) == 1 for x in group}

    sources, carriers = set(), set()
    for infection in (flow for flow in flows if flow.infection):
        # An infection may be declared as two flows: one out of S, and an equal one into E.
        outflows = [f for f in flows if f.target is None and f.rate == infection.rate]
        origins = {states[f.source] for f in (infection, *outflows) if f.source is not None}
        sources |= origins
        carriers |= lone_factors(infection.rate, origins)

    def earlier_stages(x: sp.Symbol) -> set[sp.Symbol]:
        into = [f for f in flows if f.target == states.index(x) and x not in entry_points]
        return {stage for flow in into for stage in lone_factors(flow.rate, set())}

    return sources - entry_points - _reachable(carriers, earlier_stages)


def _reachable(
    start: set[sp.Symbol], neighbours: Callable[[sp.Symbol], Iterable[sp.Symbol]]
) -> set[sp.Symbol]:
    """Everything that can be reached from `start`."""
    found, waiting = set(start), list(start)
    while waiting:
        new = set(neighbours(waiting.pop())) - found
        found |= new
        waiting += new
    return found
