"""Whether a model can be read as people who move one at a time."""

from epibook.errors import EpibookError
from epibook.model.declaration import Model
from epibook.model.derivatives import CLASSICAL_FORM, Derivative, integral_forms
from epibook.uncertainty.stochastic.events import Events
from epibook.uncertainty.stochastic.network import MAX_PEOPLE

_IN_PEOPLE = (
    "Random runs count people, and chance matters less the more there are. Give whole numbers, "
    "and rates to match, as in beta*S*I/N with N = 1000, S = 990 and I = 10."
)


def require_memoryless(model: Model, derivative: Derivative | None) -> None:
    if set(integral_forms(derivative, model.compartments)) != {CLASSICAL_FORM}:
        raise EpibookError(
            "A fractional derivative has a memory, and a random run has none: its next event "
            "depends only on the present state. Leave the derivative out."
        )


def require_countable(model: Model, events: Events) -> None:
    structure, initial = model.structure, model.initial
    total = sum(initial.values())
    fractional = [x for x, n in initial.items() if abs(n - round(n)) > 1e-13 * max(total, 1000)]
    # A total of 1 may be a single case that starts a chain. But if that person's flow needs a
    # second compartment, there is nobody to meet, so the 1 must be a share of the population.
    alone = round(total) == 1 and any(
        flow.source is not None
        and initial[structure.states[flow.source].name]
        and len(flow.rate.free_symbols & set(structure.states)) > 1
        for flow in events.flows
    )
    if (fractional and total < 1.5) or (alone and not fractional):
        raise EpibookError(
            f"The initial values add up to {total:.6g}, so the model seems to be in shares of the "
            f"population. {_IN_PEOPLE}"
        )
    if fractional:
        raise EpibookError(
            f"{fractional[0]} starts at {initial[fractional[0]]:.15g}, which is not a whole "
            f"number of people. Is the model in shares, or in millions? {_IN_PEOPLE}"
        )
    if max(initial.values()) > MAX_PEOPLE:
        raise EpibookError(f"A compartment may hold {MAX_PEOPLE:.0e} people, which is the limit.")
    for name in (x for x, n in initial.items() if n < 0):
        raise EpibookError(f"{name} starts at {initial[name]:g} people. Give 0 or more.")
