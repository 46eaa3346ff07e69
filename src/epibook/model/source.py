"""Python source for a model's expressions.

None of the user's text is copied into the source, so it is safe to run. Symbols become array
entries, and numbers are printed from their values.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import sympy as sp

from epibook.model.expressions import TIME
from epibook.model.functions import FALLIBLE, FUNCTIONS, GATES, function_of
from epibook.model.structure import Structure

# The names that generated source uses. NumPy's functions give NaN outside their domain, take
# arrays and can be compiled.
NUMPY: dict[str, Any] = {
    **{f.symbolic.__name__: f.numerical for f in FUNCTIONS if callable(f.numerical)},
    "power": np.power,
    "gated": lambda gate, product: np.where(gate != 0, product, 0.0),
}


def define(code: str, library: dict[str, Any]) -> Callable[..., Any]:
    """Run a generated `def`. The function has no file, so it keeps its text as `source`."""
    defined: dict[str, Callable[..., Any]] = {}
    exec(code, {**library, "__name__": __name__}, defined)
    (result,) = defined.values()
    result.__dict__["source"] = code
    return result


def function(
    structure: Structure,
    expressions: Iterable[sp.Expr],
    library: dict[str, Any],
    tally: bool = False,
) -> Callable[..., None]:
    """The function that `text` writes. It takes exp, log and the like from `library`."""
    return define(text(structure, expressions, tally), library)


def text(structure: Structure, expressions: Iterable[sp.Expr], tally: bool = False) -> str:
    """`def evaluate(t, y, p, out)`, which writes the expressions' values into `out`.

    With `tally`, `p` has an extra entry after the parameters, which counts the calls.
    """
    names = {TIME: "t"}
    lines = ["def evaluate(t, y, p, out):"]
    if tally:
        lines.append(f"    p[{len(structure.parameters)}] += 1.0")
    for array, symbols in (("y", structure.states), ("p", structure.parameters)):
        for position, symbol in enumerate(symbols):
            names[symbol] = f"{array}{position}"
            lines.append(f"    {array}{position} = {array}[{position}]")

    def name_of(expression: sp.Expr) -> str:
        # A part that recurs, such as a force of infection, is worked out and compiled only once.
        if expression.is_number:
            return f"({float(expression)!r})"
        if expression not in names:
            printed = _source_of(expression, name_of)
            names[expression] = f"x{len(names)}"
            lines.append(f"    {names[expression]} = {printed}")
        return names[expression]

    for k, expression in enumerate(expressions):
        name = name_of(expression)
        lines.append(f"    out[{k}] = {name}")
    return "\n".join(lines)


def numerical(
    structure: Structure, expressions: Sequence[sp.Expr]
) -> Callable[[Any, Any, Any], np.ndarray]:
    """A function of (t, y, p) with a row for each expression. t and each of y may be arrays."""
    evaluate = function(structure, expressions, NUMPY)

    def values(t: Any, y: Any, p: Any) -> np.ndarray:
        out = np.empty((len(expressions), *np.shape(t)))
        with np.errstate(all="ignore"):
            evaluate(np.asarray(t, float), np.asarray(y, float), np.asarray(p, float), out)
        return out

    return values


def _source_of(expression: sp.Expr, name_of: Callable[[sp.Expr], str]) -> str:
    if expression.is_Mul:
        numerator = [f for f in expression.args if not _is_reciprocal(f)]
        denominator = [1 / f for f in expression.args if _is_reciprocal(f)]
        product = "*".join(map(name_of, numerator)) or "1.0"
        product = f"({'/'.join([product, *map(name_of, denominator)])})"
        # step(t - 1)*(t - 1)^1.3 is 0 before t = 1, though the power is not a number there.
        for gate in (f for f in numerator if f.has(*GATES)):
            if any(_can_fail(f) for f in expression.args if f is not gate):
                product = f"gated({name_of(gate)}, {product})"
        return product
    parts = [name_of(part) for part in expression.args]
    if expression.is_Add:
        return f"({' + '.join(parts)})"
    if expression.is_Pow:
        if expression.exp.is_Integer:  # Numba raises an error at 0.0**-2, where 1/0.0 is infinite
            return f"({'1.0/' * bool(expression.exp < 0)}{parts[0]}**{abs(expression.exp)})"
        return f"sqrt({parts[0]})" if expression.exp == sp.S.Half else f"power({', '.join(parts)})"
    called = function_of(expression)
    return called.source(*map(name_of, called.arguments(expression)))


def _can_fail(factor: sp.Expr) -> bool:
    """Whether it can be infinite or NaN at finite values of its symbols."""
    powers = (p for p in factor.atoms(sp.Pow) if not (p.exp.is_Integer and p.exp > 0))
    return any(p.free_symbols for p in powers) or factor.has(*FALLIBLE)


def _is_reciprocal(factor: sp.Expr) -> bool:
    return bool(factor.is_Pow and factor.exp == -1)
