"""`equilibria` and its results."""

import dataclasses
from collections.abc import Iterable, Mapping

import numpy as np

from epibook.analysis.compartments import infected_after_reduction
from epibook.analysis.conservation import conservation_laws
from epibook.analysis.equilibria.elimination import solve_exactly
from epibook.analysis.equilibria.full_state import FullState, FullStateBuilder
from epibook.analysis.equilibria.multistart import multistart
from epibook.analysis.equilibria.stability import eigenvalues_at, mixed_order_stability, stability
from epibook.analysis.rational import ExactValues, Row, decimal_fraction
from epibook.analysis.reduction import restricted, running_totals, without_zero_flows
from epibook.analysis.system import EquilibriumSystem, Root
from epibook.errors import EpibookError, suggest
from epibook.model.declaration import Model, require_autonomous, require_model
from epibook.model.derivatives import Derivative, IntegralForm, integral_forms


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class Equilibrium:
    """A state at which a model is at rest, as `equilibria` returns it.

    `equilibrium["S"]` gives the value of one compartment.

    Examples
    --------
    >>> from epibook.examples.models import SIS
    >>> disease_free, endemic = eb.equilibria(SIS)
    >>> round(endemic["I"], 1), endemic.stability
    (666.7, 'stable')
    """

    state: dict[str, float]
    """Each compartment's value."""
    eigenvalues: np.ndarray
    """The Jacobian's eigenvalues, with the largest real part first. The 0 that comes from each
    conserved total or running total is left out."""
    stability: str
    """The local stability: "stable", "unstable", or "marginal" if the eigenvalues cannot tell."""
    disease_free: bool | None
    """Whether the infected compartments are empty. None if no flow is marked as an infection."""
    free: tuple[str, ...]
    """The compartments that can vary, if this is one of a continuous family of equilibria."""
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
    """Find a model's equilibria, and the local stability of each.

    A model that is declared by flows gets only its non-negative equilibria. A conserved total,
    such as a closed population, keeps its initial value. A running total, such as of deaths, may
    still be growing.

    Parameters
    ----------
    model
        The model. Its rates must not depend on `t`.
    derivative
        A fractional derivative, or None for the classical one. It changes the stability of the
        equilibria, but not their values. Under a Caputo order a, an equilibrium is stable if every
        eigenvalue has ``|arg λ| > aπ/2``. That is Matignon's condition.
    parameters
        Values to use in place of the model's own, by name.
    initial
        Initial values to use in place of the model's own, by name.

    Returns
    -------
    list of Equilibrium
        The disease-free ones come first. The list has an attribute `complete`. It is True if exact
        algebra found them all, and False if a numerical search may have missed some.

    Examples
    --------
    >>> from epibook.examples.models import SIS
    >>> for equilibrium in eb.equilibria(SIS):
    ...     print(equilibrium)
    Equilibrium(S=1000, I=0; unstable; disease-free)
    Equilibrium(S=333.333, I=666.667; stable)
    """
    problem = EquilibriumProblem(require_model(model).with_values(parameters, initial), derivative)
    roots, complete = problem.roots()
    found, system = [], problem.system
    for root, full in roots:
        state = dict(zip(problem.model.compartments, (full.state + 0.0).tolist(), strict=True))
        eigenvalues = eigenvalues_at(system, root)
        if problem.orders:
            verdict = mixed_order_stability(system, root.state, problem.laws, problem.orders)
        else:
            verdict = stability(eigenvalues, problem.form)
        found.append(
            Equilibrium(
                state=state,
                eigenvalues=eigenvalues,
                stability=verdict,
                disease_free=problem.is_disease_free(state),
                free=full.free,
                growing=full.growing,
            )
        )
    # Round the sort key, so that rounding error in a value that two states share has no effect.
    found.sort(key=lambda e: (not e.disease_free, [float(f"{x:.9e}") for x in e.state.values()]))
    return Equilibria(found, complete=complete)


class EquilibriumProblem:
    """A model, prepared for finding its equilibria.

    `core` is its structure without the running totals. If the compartments have one order,
    `form` describes the derivative and `orders` is empty. Otherwise `orders` lists them.
    """

    def __init__(self, declared: Model, derivative: Derivative | None) -> None:
        self.model = model = without_zero_flows(declared)
        require_autonomous(model, "equilibria")
        names, structure = model.compartments, model.structure
        forms = dict(zip(names, integral_forms(derivative, names), strict=True))
        totals = running_totals(structure)
        self.core = restricted(structure, tuple(x for x in structure.states if x not in totals))
        states, self._values = self.core.states, ExactValues(model.parameters)
        self.laws = conservation_laws(self.core, self._values)
        self.orders = _mixed_orders({x.name: forms[x.name] for x in states}, self.laws.values())
        self.form = forms[(states or totals)[0].name]
        initial = [model.initial[x.name] for x in states]
        self.system = EquilibriumSystem(
            self.core, [*model.parameters.values()], initial, [*self.laws.values()]
        )
        self.infected = infected_after_reduction(structure, declared.structure)

    def roots(self) -> tuple[list[tuple[Root, FullState]], bool]:
        """Each equilibrium, as a root of the core and in full, and whether the list is complete."""
        core, system = self.core, self.system
        initial = [decimal_fraction(value) for value in system.initial]
        roots = solve_exactly(core, self._values, initial, [*self.laws.values()])
        complete = roots is not None
        if roots is None:
            roots = multistart(system, [k for k, x in enumerate(core.states) if x in self.infected])
        positions = [self.model.compartments.index(x.name) for x in core.states]
        found, builder = [], FullStateBuilder(self.model, system)
        for root in roots:
            full = builder.build(root)
            if full is not None and (core.states or not full.growing):
                found.append((Root(full.state[positions] + 0.0, root.directions), full))
        return found, complete

    def is_disease_free(self, state: Mapping[str, float]) -> bool | None:
        return not any(state.get(x.name) for x in self.infected) if self.infected else None


def _mixed_orders(forms: dict[str, IntegralForm], laws: Iterable[Row]) -> list[float]:
    """Each compartment's Caputo order, or an empty list if all have the same derivative."""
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
