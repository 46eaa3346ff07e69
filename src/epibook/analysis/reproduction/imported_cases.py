"""Advice for a model that has no R0 because it imports cases."""

from collections import Counter
from collections.abc import Collection

import sympy as sp

from epibook.analysis.coefficients import coefficients_by_term
from epibook.analysis.reproduction.next_generation import next_generation
from epibook.errors import EpibookError
from epibook.model.declaration import Model


def advice_on_imports(
    model: Model, inflows: dict[sp.Symbol, sp.Expr], named: Collection[str]
) -> str:
    """Name the parameters to set to 0, after checking that this leaves a positive R0."""
    structure = model.structure
    uses = Counter(p for flow in structure.transfers for p in flow.rate.free_symbols)
    terms = [
        term * addend
        for rate in inflows.values()
        for term, coefficient in coefficients_by_term(rate, structure.states).items()
        for addend in sp.Add.make_args(coefficient)
    ]
    # For each term, the parameters that make it 0. The least used changes the model least.
    candidates = [
        sorted(
            (p for p in structure.parameters if t.has(p) and t.xreplace({p: sp.Integer(0)}) == 0),
            key=uses.__getitem__,
        )
        for t in terms
    ]
    removes_disease = []
    trials = [{c[k % len(c)].name for c in candidates} for k in range(3) if all(candidates)]
    for names in dict.fromkeys(tuple(sorted(trial)) for trial in trials):
        try:
            value = next_generation(model.with_values(dict.fromkeys(names, 0.0)), named).value
        except EpibookError:
            continue
        listed = " and ".join(names)
        if value > 0:
            return f"Set {listed} to 0 for the R0 of the model without it, which is {value:.3g}."
        removes_disease.append(listed)
    if removes_disease:
        return f"Setting {removes_disease[0]} to 0 would remove the disease as well."
    return "R0 is defined only where every new case comes from an earlier one."
