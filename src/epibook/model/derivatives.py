"""The fractional derivatives. Each turns D y = f(t, y) into an integral equation of one form."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

from epibook.errors import EpibookError, suggest
from epibook.model.values import finite, positive


class IntegralForm(NamedTuple):
    """y(t) = y(0) + local·f(t) + memory·(the Riemann–Liouville integral of f, of order `power`)."""

    local: float
    memory: float
    power: float


CLASSICAL_FORM = IntegralForm(0.0, 1.0, 1.0)


def caputo_form(order: float) -> IntegralForm:
    return IntegralForm(0.0, 1.0, order)


def atangana_baleanu_form(order: float, scale: float) -> IntegralForm:
    return IntegralForm((1 - order) / scale, order / scale, order)


def usual_normalization(order: float) -> float:
    """B(order) = 1 − order + order/Γ(order)."""
    return 1 - order + order**2 / math.gamma(order + 1)


def caputo_fabrizio_form(order: float) -> IntegralForm:
    return IntegralForm(1 - order, order, 1.0)


class Orders(Mapping[str, float]):
    """An order for each compartment. Unlike a dict it cannot change, so it has a hash."""

    def __init__(self, orders: Mapping[str, float]) -> None:
        self._orders = {
            name: _checked_order(a, f"The order of {name!r}") for name, a in orders.items()
        }
        if not self._orders:
            raise EpibookError("Give each compartment's order, as in {'S': 0.9, 'I': 0.8}.")

    def __getitem__(self, name: str) -> float:
        return self._orders[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._orders)

    def __len__(self) -> int:
        return len(self._orders)

    def __hash__(self) -> int:
        return hash(frozenset(self._orders.items()))

    def __repr__(self) -> str:
        return repr(self._orders)


def _checked_order(order: object, what: str) -> float:
    number = finite(order, what)
    if not 0 < number <= 1:
        raise EpibookError(f"{what} must lie in (0, 1], and {order!r} does not.")
    return number


@dataclass(frozen=True)
class Derivative(ABC):
    """A fractional derivative. A subclass gives its names and its integral form."""

    name: ClassVar[str]  # in files, commands and labs
    title: ClassVar[str]  # in prose
    abbreviation: ClassVar[str]  # the superscript before D in an equation

    order: float | Mapping[str, float]

    def __post_init__(self) -> None:
        given: Any = self.order  # a pandas Series will do, though it is no Mapping
        order = Orders(given) if hasattr(given, "items") else _checked_order(given, "The order")
        object.__setattr__(self, "order", order)
        for each in self._distinct_orders():
            self._form_at(each)  # to refuse a bad normalization before the first solve

    def order_of(self, compartment: str) -> float:
        return self.order[compartment] if isinstance(self.order, Mapping) else self.order

    def _distinct_orders(self) -> set[float]:
        return set(self.order.values()) if isinstance(self.order, Mapping) else {self.order}

    @abstractmethod
    def _form_at(self, order: float) -> IntegralForm: ...


@dataclass(frozen=True)
class Caputo(Derivative):
    """The Caputo derivative, whose memory fades as a power of time.

    Parameters
    ----------
    order
        A number in (0, 1]. A lower order gives a longer memory, and 1 gives the classical
        derivative. To let the orders differ, give one for each compartment, by name.

    Examples
    --------
    Memory slows a decay. The classical solution would be down to 0.018 by t = 4.

    >>> decay = eb.Model.from_equations({"y": "-y"}, initial={"y": 1})
    >>> print(eb.solve(decay, 4, derivative=eb.Caputo(0.5))["y"][-1].round(3))
    0.255
    """

    name, title, abbreviation = "caputo", "Caputo", "C"

    def _form_at(self, order: float) -> IntegralForm:
        return caputo_form(order)


@dataclass(frozen=True)
class AtanganaBaleanu(Derivative):
    """The Atangana–Baleanu derivative in Caputo's sense, with a Mittag-Leffler kernel.

    Below order 1, a solution jumps at t = 0, unless its rates of change start at 0.

    Parameters
    ----------
    order
        A number in (0, 1], or one for each compartment, by name.
    normalization
        The factor B(order) in the definition. Give a positive number, or a function of the order.
        The default is 1 − order + order/Γ(order).

    Examples
    --------
    >>> decay = eb.Model.from_equations({"y": "-y"}, initial={"y": 1})
    >>> run = eb.solve(decay, 4, derivative=eb.AtanganaBaleanu(0.5, normalization=1))
    >>> print(run.after_jump.round(3), run["y"][-1].round(3))
    [0.667] 0.36
    """

    name, title, abbreviation = "atangana-baleanu", "Atangana–Baleanu", "ABC"

    normalization: float | Callable[[float], float] | None = None

    def _form_at(self, order: float) -> IntegralForm:
        given = usual_normalization if self.normalization is None else self.normalization
        scale = positive(given(order) if callable(given) else given, "The normalization B(order)")
        return atangana_baleanu_form(order, scale)


@dataclass(frozen=True)
class CaputoFabrizio(Derivative):
    """The Caputo–Fabrizio derivative, with an exponential kernel and a normalization of 1.

    Below order 1, a solution jumps at t = 0, unless its rates of change start at 0.

    Parameters
    ----------
    order
        A number in (0, 1], or one for each compartment, by name.

    Examples
    --------
    >>> decay = eb.Model.from_equations({"y": "-y"}, initial={"y": 1})
    >>> run = eb.solve(decay, 4, derivative=eb.CaputoFabrizio(0.5))
    >>> print(run.after_jump.round(3), run["y"][-1].round(3))
    [0.667] 0.176
    """

    name, title, abbreviation = "caputo-fabrizio", "Caputo–Fabrizio", "CF"

    def _form_at(self, order: float) -> IntegralForm:
        return caputo_fabrizio_form(order)


def require_derivative(derivative: object) -> Derivative | None:
    if derivative is not None and not isinstance(derivative, Derivative):
        raise EpibookError(
            f"{derivative!r} is not a derivative. Use Caputo(0.8), AtanganaBaleanu(0.8), "
            "CaputoFabrizio(0.8), or None for the classical one."
        )
    return derivative


def has_mixed_orders(derivative: Derivative | None) -> bool:
    return derivative is not None and len(derivative._distinct_orders()) > 1


def integral_form(derivative: Derivative | None) -> IntegralForm:
    """Return the coefficients of the integral equation into which a derivative turns a model.

    Parameters
    ----------
    derivative
        A derivative with one order for all compartments, or None for the classical one.

    Returns
    -------
    IntegralForm
        The numbers `local`, `memory` and `power` in y(t) = y(0) + local·f(t) + memory·(I f)(t),
        where I is the Riemann–Liouville integral of order `power`.

    Examples
    --------
    >>> from epibook.examples.schemes import integral_form
    >>> integral_form(eb.CaputoFabrizio(0.75))
    IntegralForm(local=0.25, memory=0.75, power=1.0)
    """
    if (derivative := require_derivative(derivative)) is None:
        return CLASSICAL_FORM
    if has_mixed_orders(derivative):
        raise EpibookError(f"This needs one order for all compartments, not {derivative.order}.")
    return derivative._form_at(*derivative._distinct_orders())


def integral_forms(
    derivative: Derivative | None, compartments: Sequence[str]
) -> tuple[IntegralForm, ...]:
    """Each compartment's integral equation."""
    derivative = require_derivative(derivative)
    if derivative is None or not isinstance(orders := derivative.order, Mapping):
        return (integral_form(derivative),) * len(compartments)
    if unknown := [name for name in orders if name not in compartments]:
        raise EpibookError(
            f"An order is given for {unknown[0]!r}, which is not a compartment. "
            f"{suggest(unknown[0], compartments)}"
        )
    if missing := [name for name in compartments if name not in orders]:
        raise EpibookError(
            f"No order is given for {', '.join(missing)}. Give each compartment one: 1 is the "
            "classical derivative."
        )
    return tuple(derivative._form_at(orders[name]) for name in compartments)


BY_NAME: dict[str, type[Derivative]] = {
    kind.name: kind for kind in (Caputo, AtanganaBaleanu, CaputoFabrizio)
}


def named_derivative(
    name: str | None, order: float | Mapping[str, float] | None, normalization: float | None = None
) -> Derivative | None:
    """The derivative that a file or a command names. An order alone means Caputo's."""
    name = (name or ("classical" if order is None else Caputo.name)).casefold()
    if name != "classical" and name not in BY_NAME:
        raise EpibookError(
            f"There is no derivative {name!r}. {suggest(name, ['classical', *BY_NAME])}"
        )
    if normalization is not None and name != AtanganaBaleanu.name:
        raise EpibookError("A normalization is for the atangana-baleanu derivative. Leave it out.")
    if name == "classical":
        if order not in (None, 1):
            raise EpibookError("The classical derivative has order 1. Name a fractional one.")
        return None
    if order is None:
        raise EpibookError(f"The {name} derivative needs an order in (0, 1]. Give one.")
    return BY_NAME[name](order) if normalization is None else AtanganaBaleanu(order, normalization)
