"""Which schemes there are, and which derivative each one solves."""

from collections.abc import Callable
from importlib import import_module

from epibook.errors import EpibookError, suggest
from epibook.model.derivatives import (
    AtanganaBaleanu,
    Caputo,
    CaputoFabrizio,
    Derivative,
    has_mixed_orders,
    require_derivative,
)
from epibook.solvers.problem import Problem, Solution

METHODS: dict[type, tuple[str, ...]] = {
    type(None): ("adaptive", "euler", "rk4", "nsfd", "taylor"),
    Caputo: ("adaptive", "trapezoid", "pece", "nsfd", "memoryless-euler"),
    AtanganaBaleanu: ("adaptive", "trapezoid", "toufik-atangana"),
    CaputoFabrizio: ("adaptive", "trapezoid"),
}
FOR_ONE_ORDER = {
    "nsfd": "it conserves totals, which unequal orders do not",
    "memoryless-euler": "it is one paper's scheme, and that paper has one",
}
# Named, not imported, so that a solve loads only its own scheme.
_SCHEMES = {
    "adaptive": ("adaptive.dispatch", "adaptive"),
    "euler": ("fixed_step.explicit", "euler"),
    "memoryless-euler": ("fixed_step.explicit", "euler"),
    "rk4": ("fixed_step.explicit", "rk4"),
    "nsfd": ("fixed_step.nsfd", "nsfd"),
    "taylor": ("fixed_step.taylor", "taylor"),
    "trapezoid": ("fixed_step.fractional", "trapezoid"),
    "pece": ("fixed_step.fractional", "pece"),
    "toufik-atangana": ("fixed_step.fractional", "toufik_atangana"),
}


def choose_method(
    derivative: Derivative | None, method: str | None = None, *, fixed_step: bool = True
) -> str:
    """The method, checked against the derivative, or else a default that is stable when stiff.

    `fixed_step` says that the caller gave a step and no tolerance.
    """
    fitting = METHODS[type(require_derivative(derivative))]
    if method is None:
        return "trapezoid" if derivative and fixed_step else "adaptive"
    if not isinstance(method, str) or method not in _SCHEMES:
        raise EpibookError(f"There is no method {method!r}. {suggest(method, fitting)}")
    if method not in fitting:
        homes = [_name(kind) for kind, methods in METHODS.items() if method in methods]
        raise EpibookError(
            f"The method {method!r} is for the {' or '.join(homes)} derivative, not the "
            f"{_name(type(derivative))} one. Change the derivative, or use "
            f"{' or '.join(map(repr, fitting))}."
        )
    if method in FOR_ONE_ORDER and has_mixed_orders(derivative):
        raise EpibookError(
            f"The method {method!r} needs one order for all compartments: "
            f"{FOR_ONE_ORDER[method]}. Use 'adaptive', 'trapezoid' or 'pece'."
        )
    return method


def scheme_of(method: str) -> Callable[[Problem], Solution]:
    module, name = _SCHEMES[method]
    scheme: Callable[[Problem], Solution] = getattr(
        import_module(f"epibook.solvers.{module}"), name
    )
    return scheme


def integrate(problem: Problem) -> Solution:
    return scheme_of(problem.method)(problem)


def _name(kind: type) -> str:
    return kind.__name__ if issubclass(kind, Derivative) else "classical"
