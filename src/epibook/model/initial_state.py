"""Initial values: numbers, or expressions that follow the parameters."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import sympy as sp

from epibook.errors import EpibookError, suggest
from epibook.model.expressions import exact, parse
from epibook.model.source import numerical
from epibook.model.structure import Structure
from epibook.model.values import check_names, finite


@dataclass(frozen=True)
class InitialState:
    """Each compartment's value at t = 0, and the expressions behind those that have one."""

    values: dict[str, float]
    expressions: dict[str, sp.Expr] = field(default_factory=dict)

    @classmethod
    def declared(cls, given: Mapping[str, Any], parameters: Mapping[str, float]) -> "InitialState":
        names = check_names(given, "compartment")
        if not names:
            raise EpibookError("A model needs initial values, as in initial={'S': 99, 'I': 1}.")
        if both := [name for name in names if name in parameters]:
            raise EpibookError(f"{both[0]!r} is both a compartment and a parameter. Rename one.")
        return cls(dict.fromkeys(names, 0.0)).changed(given, parameters)

    def changed(
        self, given: Mapping[str, Any] | None, parameters: Mapping[str, float]
    ) -> "InitialState":
        """The state at these parameters, with `given` replacing some values or expressions."""
        values, expressions = dict(self.values), dict(self.expressions)
        for name in [] if given is None else check_names(given, "compartment"):
            if name not in values:
                raise EpibookError(
                    f"The model has no compartment {name!r}. {suggest(name, values)}"
                )
        for name, value in () if given is None else given.items():
            if isinstance(value, str):
                expressions[name] = self._parse(name, value, parameters)
            else:
                values[name] = finite(value, f"The compartment {name!r}")
                expressions.pop(name, None)
        for name, expression in expressions.items():
            values[name] = _evaluate(name, expression, parameters)
        return InitialState(values, expressions)

    def _parse(self, name: str, text: str, parameters: Mapping[str, float]) -> sp.Expr:
        try:
            expression = parse(text, [*self.values, *parameters])
        except EpibookError as error:
            raise EpibookError(f"The initial value of {name!r}: {error}") from None
        if others := sorted({symbol.name for symbol in expression.free_symbols} - {*parameters}):
            raise EpibookError(
                f"The initial value of {name!r} uses {others[0]!r}, and may use only parameters. "
                "To share a value, make it a parameter, as in {'S': 'N - I0', 'I': 'I0'}."
            )
        return expression


def _evaluate(name: str, expression: sp.Expr, parameters: Mapping[str, float]) -> float:
    value = float(_evaluator(expression, tuple(parameters))(0.0, [], [*parameters.values()])[0])
    if not math.isfinite(value):
        raise EpibookError(
            f"The initial value of {name!r}, {expression}, is not a finite number at these values "
            "of the parameters."
        )
    if value < 0:  # rounding takes 1 - 0.9 - 0.1 below 0, so check in exact arithmetic
        typed = expression.xreplace({s: exact(parameters[s.name]) for s in expression.free_symbols})
        return 0.0 if typed == 0 else value
    return value


@lru_cache(maxsize=256)
def _evaluator(expression: sp.Expr, parameters: tuple[str, ...]) -> Callable[..., Any]:
    return numerical(Structure((), tuple(map(sp.Symbol, parameters)), (), None), [expression])
