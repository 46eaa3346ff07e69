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
# The methods that refuse a different order for each compartment, and why.
FOR_ONE_ORDER = {
    "nsfd": "it conserves totals, which unequal orders do not",
    "memoryless-euler": "it is one paper's scheme, and that paper has one",
}
# Each method's module and function. They are imported on first use, to keep start-up short.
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


def choose_method(derivative: Derivative | None, method: str | None = None) -> str:
    """Check the method against the derivative. The default is "adaptive"."""
    allowed = METHODS[type(require_derivative(derivative))]
    if method is None:
        return "adaptive"
    if not isinstance(method, str) or method not in _SCHEMES:
        raise EpibookError(f"There is no method {method!r}. {suggest(method, allowed)}")
    if method not in allowed:
        derivatives = [_name(kind) for kind, methods in METHODS.items() if method in methods]
        raise EpibookError(
            f"The method {method!r} is for the {' or '.join(derivatives)} derivative, not the "
            f"{_name(type(derivative))} one. Change the derivative, or use "
            f"{' or '.join(map(repr, allowed))}."
        )
    if method in FOR_ONE_ORDER and has_mixed_orders(derivative):
        raise EpibookError(
            f"The method {method!r} needs one order for all compartments: "
            f"{FOR_ONE_ORDER[method]}. Use 'adaptive', 'trapezoid' or 'pece'."
        )
    return method


def load_scheme(method: str) -> Callable[[Problem], Solution]:
    module, name = _SCHEMES[method]
    scheme: Callable[[Problem], Solution] = getattr(
        import_module(f"epibook.solvers.{module}"), name
    )
    return scheme


def integrate(problem: Problem) -> Solution:
    """Run the problem's scheme, with no checks on the result."""
    return load_scheme(problem.method)(problem)


def _name(kind: type) -> str:
    return kind.__name__ if issubclass(kind, Derivative) else "classical"
