"""When an error in Q zigzags ever wider under the Toufik–Atangana scheme."""

import math
from collections.abc import Iterable

import mpmath

from epibook.model.declaration import Model
from epibook.model.derivatives import AtanganaBaleanu, integral_form
from epibook.papers.quarantine_seiqr.algebra import Q, evaluated
from epibook.papers.quarantine_seiqr.runs import Simulation

TRIAL_STEPS = 5000


def feedback(model: Model, derivative: AtanganaBaleanu, h: float) -> tuple[float, float]:
    """The gain of an alternating error in Q, through the local term and through the memory.

    The error grows just when the two add up to more than 1.
    """
    leaving = -float(evaluated(model.equations["Q"].diff(Q), model, {}))
    form = integral_form(derivative)
    rho = form.power
    # The sum of (−1)^m (a_m + b_m) converges slowly, so write it with Dirichlet's eta function.
    weights = 4 * float(mpmath.altzeta(-rho - 1) + (1 + rho) * mpmath.altzeta(-rho))
    return leaving * form.local, leaving * form.memory * h**rho * weights / math.gamma(rho + 2)


def trials(cases: Iterable[tuple[Model, float, float | None, float]]) -> list[dict[str, object]]:
    """The feedback, and whether the run diverges, for each (model, order, normalization, step)."""
    rows: list[dict[str, object]] = []
    for model, order, normalization, h in cases:
        present, memory = feedback(model, AtanganaBaleanu(order, normalization), h)
        simulation = Simulation(model, TRIAL_STEPS * h, h, normalization=normalization)
        rows.append(
            {
                "q": f"{model.parameters['q']:g}",
                "ρ": f"{order:g}",
                "B": f"{normalization:g}" if normalization else "usual",
                "h": f"{h:g}",
                "Present": present,
                "Memory": memory,
                "Sum": present + memory,
                "The run": "settles" if simulation.finished(simulation.run(order)) else "diverges",
            }
        )
    return rows
