"""Equilibria, and their stability under a classical or fractional derivative."""

import dataclasses
from collections.abc import Iterable, Mapping

import numpy as np

from epibook.analysis.compartments import infected_in
from epibook.analysis.equilibria.elimination import eliminate
from epibook.analysis.equilibria.families import Member, Members
from epibook.analysis.equilibria.search import search
from epibook.analysis.equilibria.stability import eigenvalues_at, stability, stability_of_orders
from epibook.analysis.field import Field, Root
from epibook.analysis.reduction import restricted, running_totals, without_idle_flows
from epibook.analysis.terms import Row, Values, conserved, table_of, typed
from epibook.errors import EpibookError, suggest
from epibook.model.declaration import Model, require_autonomous, require_model
from epibook.model.derivatives import Derivative, IntegralForm, integral_forms


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class Equilibrium:
    """A steady state. `equilibrium["S"]` is one compartment's value in it."""

    state: dict[str, float]
    """Each compartment's value."""
    eigenvalues: np.ndarray
    """The Jacobian's eigenvalues, largest real part first, less the 0 of each kind of total."""
    stability: str
    """Locally "stable", "unstable", or "marginal" where the eigenvalues cannot tell."""
    disease_free: bool | None
    """Whether the infected compartments are empty. None if no flow is marked as an infection."""
    free: tuple[str, ...]
    """For one of a family of equilibria, the compartments that vary along the family."""
    growing: dict[str, float] = dataclasses.field(default_factory=dict)
    """The rate of each running total that still grows here. `state` has its initial value."""

    @property
    def stable(self) -> bool:
        """Whether `stability` is "stable"."""
        return self.stability == "stable"

    def __getitem__(self, compartment: str) -> float:
        if compartment not in self.state:
            hint = suggest(compartment, self.state)
            raise EpibookError(f"There is no compartment {compartment!r}. {hint}")
        return self.state[compartment]

    def __repr__(self) -> str:
        values = ", ".join(
            f"{x} grows at {self.growing[x]:.6g}" if x in self.growing else f"{x}={value:.6g}"
            for x, value in self.state.items()
        )
        kind = "; disease-free" if self.disease_free else ""
        family = f"; one of a family in {', '.join(self.free)}" if self.free else ""
        return f"Equilibrium({values}; {self.stability}{kind}{family})"


class Equilibria(list[Equilibrium]):
    """A list of equilibria. `complete` says whether algebra has shown that there are no others."""

    def __init__(self, found: Iterable[Equilibrium] = (), *, complete: bool = False) -> None:
        super().__init__(found)
        self.complete = complete

    def __repr__(self) -> str:
        doubt = "" if self.complete else " (found by a search, which may have missed some)"
        return super().__repr__() + doubt


def equilibria(
    model: Model,
    *,
    derivative: Derivative | None = None,
    parameters: Mapping[str, float] | None = None,
    initial: Mapping[str, float | str] | None = None,
) -> Equilibria:
    """A list of the equilibria, disease-free ones first. They do not depend on the derivative.

    Their stability does: under a Caputo order a it is Matignon's condition, that every
    eigenvalue has ``|arg λ| > aπ/2``. A model declared by flows gets only the non-negative ones.
    Running totals need not be at rest. The list's `complete` is False if it may lack some.
    """
    steady = SteadyStates(require_model(model).with_values(parameters, initial), derivative)
    roots, complete = steady.roots()
    found = []
    for root, member in roots:
        state = dict(zip(steady.model.compartments, (member.state + 0.0).tolist(), strict=True))
        eigenvalues = eigenvalues_at(steady.field, root)
        found.append(
            Equilibrium(
                state=state,
                eigenvalues=eigenvalues,
                stability=stability_of_orders(steady.field, root.state, steady.laws, steady.orders)
                if steady.orders
                else stability(eigenvalues, steady.form),
                disease_free=steady.is_disease_free(state),
                free=member.free,
                growing=member.growing,
            )
        )
    # Two states may share a value, and then its rounding must not decide their order.
    found.sort(key=lambda e: (not e.disease_free, [float(f"{x:.9e}") for x in e.state.values()]))
    return Equilibria(found, complete=complete)


class SteadyStates:
    """The problem of a model's equilibria. Its `core` is the model without running totals."""

    def __init__(self, declared: Model, derivative: Derivative | None) -> None:
        self.model = model = without_idle_flows(declared)
        require_autonomous(model, "equilibria")
        names, structure = model.compartments, model.structure
        forms = dict(zip(names, integral_forms(derivative, names), strict=True))
        totals = running_totals(structure)
        self.core = restricted(structure, tuple(x for x in structure.states if x not in totals))
        states, self._values = self.core.states, Values(model.parameters)
        self.laws = conserved(table_of(self.core).at(self._values))
        self.orders = _mixed_orders({x.name: forms[x.name] for x in states}, self.laws.values())
        self.form = forms[(states or totals)[0].name]
        start = [model.initial[x.name] for x in states]
        self.field = Field(self.core, [*model.parameters.values()], start, [*self.laws.values()])
        self.infected = infected_in(structure, declared.structure)

    def roots(self) -> tuple[list[tuple[Root, Member]], bool]:
        """Each equilibrium, in the core and whole, and whether there are surely no others."""
        core, field = self.core, self.field
        roots = eliminate(core, self._values, [*map(typed, field.start)], [*self.laws.values()])
        complete = roots is not None
        if roots is None:
            roots = search(field, [k for k, x in enumerate(core.states) if x in self.infected])
        places = [self.model.compartments.index(x.name) for x in core.states]
        found, members = [], Members(self.model, field)
        for root in roots:
            member = members.nearest(root)
            if member is not None and (core.states or not member.growing):
                found.append((Root(member.state[places] + 0.0, root.directions), member))
        return found, complete

    def is_disease_free(self, state: Mapping[str, float]) -> bool | None:
        return not any(state.get(x.name) for x in self.infected) if self.infected else None


def _mixed_orders(forms: dict[str, IntegralForm], laws: Iterable[Row]) -> list[float]:
    """Each compartment's Caputo order, or nothing if all have the same derivative."""
    if len(set(forms.values())) <= 1:
        return []
    names = list(forms)
    for total in ([names[k] for k in sorted(law)] for law in laws):
        if len({forms[name] for name in total}) > 1:
            raise EpibookError(
                f"The flows conserve the total of {', '.join(total)}, but a run with different "
                "orders for them does not, so the initial total does not say which equilibria "
                "to list. Give them one order."
            )
    if any(form.local or form.memory != 1 for form in forms.values()):
        raise EpibookError(
            "With an order for each compartment, stability can be tested only under Caputo's "
            "derivative. Leave the derivative out for the states, which do not depend on it."
        )
    return [form.power for form in forms.values()]
