"""Sums with their brackets multiplied out, held as each term's numerical coefficient."""

from collections.abc import Iterable
from typing import TypeVar

import sympy as sp

from epibook.model.arithmetic import add, multiply

Terms = dict[sp.Expr, sp.Expr]
Key = TypeVar("Key")

_MAX_TERMS = 256  # each further bracket would at least double the count


def times(first: Terms, second: Terms) -> Terms:
    """The product. If both are sums and it would be very long, the second stays in its bracket."""
    if min(len(first), len(second)) > 1 and len(first) * len(second) > _MAX_TERMS:
        sign = sp.sign(second[min(second, key=sp.default_sort_key)])
        second = {sum_of({term: sign * c for term, c in second.items()}): sign}
    products = (
        (a * b, *multiply([x, y]).as_coeff_Mul())
        for x, a in first.items()
        for y, b in second.items()
    )
    return gather((term, c * d) for c, d, term in products)


def gather(
    items: Iterable[tuple[Key, sp.Expr]], totals: dict[Key, sp.Expr] | None = None
) -> dict[Key, sp.Expr]:
    """Add each coefficient to its key's total, and drop a total that comes to 0."""
    totals = {} if totals is None else totals
    for key, coefficient in items:
        totals[key] = totals[key] + coefficient if key in totals else coefficient
        if not totals[key]:
            del totals[key]
    return totals


def sum_of(terms: Terms) -> sp.Expr:
    return add([multiply([c, term]) for term, c in terms.items()])
