"""Conservation laws: the sums of compartments that never change."""

from collections.abc import Sequence

import sympy as sp

from epibook.model.structure import terms_of


def conservation_laws(equations: Sequence[sp.Expr]) -> list[list[sp.Expr]]:
    """The weights of each sum of compartments that never changes, such as a closed population."""
    shares = [terms_of(equation) for equation in equations]
    terms = sorted({term for share in shares for term in share}, key=sp.default_sort_key)
    table = sp.Matrix(len(terms), len(shares), lambda i, j: shares[j].get(terms[i], 0))
    return [list(law) for law in table.nullspace()]
