"""Kernels: loops that Numba compiles on a desktop, and that run as JavaScript in a browser.

A loop takes the model's equations as an argument. So a new model compiles only its equations, and
new values compile nothing. Loops must keep to the subset of Python that `javascript` describes.
"""

import sys
import threading
from collections.abc import Callable
from functools import cache, lru_cache, wraps
from typing import Any, ParamSpec, TypeVar, cast

import numpy as np
import sympy as sp

from epibook.kernels.generated import Equations as Equations
from epibook.kernels.generated import scalar
from epibook.model.structure import Structure

if sys.platform == "emscripten":
    from epibook.kernels.javascript import bridge as compiler
else:
    from epibook.kernels import native as compiler

P = ParamSpec("P")
R = TypeVar("R")

# The types of a kernel's arguments: floats and then integers, with 0, 1, 2 and 3 dimensions. Arrays
# are in C order.
FLOAT, VECTOR, MATRIX, BLOCK = "float", "vector", "matrix", "block"
INTEGER, INTEGER_VECTOR, INTEGER_MATRIX = "integer", "counts", "integers"
EQUATIONS = "equations"
_NONE = "none"

# The threads of a sweep all ask for the same code at once, and only one should compile it.
_COMPILING = threading.RLock()


def helper(*, reorder: bool = False) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Marks a function that kernels call. It may not allocate.

    `reorder` lets the compiler add its sums in any order, so that it can use vector instructions.
    """

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        return cast(Callable[P, R], compiler.compile_helper(scalar(function), reorder))

    return decorate


def record_of(kind: Any, *fields: Any) -> tuple[type, tuple[Any, ...]]:
    """The argument type for a named tuple whose fields have these types, by default all FLOAT."""
    return kind, fields or (FLOAT,) * len(kind._fields)


def kernel(*arguments: Any) -> Callable[[Callable[P, int]], Callable[P, int]]:
    """Marks a loop with these argument types. It returns a count, such as of the rows it filled.

    A record may be None. The loop is then compiled apart, without the helpers that need the record.
    """
    records = [position for position, kind in enumerate(arguments) if not isinstance(kind, str)]
    generated = [position for position, kind in enumerate(arguments) if kind == EQUATIONS]

    def decorate(function: Callable[P, int]) -> Callable[P, int]:
        @cache
        def load(*absent: int) -> Any:
            kinds = [_NONE if k in absent else kind for k, kind in enumerate(arguments)]
            return compiler.compile_kernel(function, kinds)

        @wraps(scalar(function))
        def call(*args: P.args, **kwargs: P.kwargs) -> int:
            given: list[Any] = list(args)
            with _COMPILING:
                loop = load(*[position for position in records if given[position] is None])
                for position in generated:
                    given[position] = _argument(given[position])
            with np.errstate(all="ignore"):
                return int(loop(*given, **kwargs))

        return call

    return decorate


def equations(
    structure: Structure, expressions: tuple[sp.Expr, ...] | None = None, jacobian: bool = False
) -> Equations:
    """The shared `Equations` for `expressions`, by default the right-hand side. It counts calls."""
    with _COMPILING:
        given = structure.equations if expressions is None else expressions
        return _shared(structure, given, jacobian)


@lru_cache(maxsize=256)
def _shared(structure: Structure, expressions: tuple[sp.Expr, ...], jacobian: bool) -> Equations:
    return Equations(structure, expressions, tally=True, jacobian=jacobian)


def _argument(function: Equations) -> Any:
    if function.compiled is None:
        function.compiled = compiler.compile_equations(function)
    return function.compiled()


@helper()
def store(state: np.ndarray, y: np.ndarray, row: int) -> bool:
    """Copy the state into a row of the result, and say whether it is all finite."""
    finite = True
    for i in range(state.size):
        y[row, i] = state[i]
        finite &= abs(state[i]) < 1e300
    return finite


@helper()
def clear(target: np.ndarray) -> None:
    for i in range(target.size):
        target[i] = 0.0


@helper()
def assign(target: np.ndarray, values: np.ndarray) -> None:
    """Do `target[:] = values`. Numba takes seconds to compile that form."""
    for i in range(target.size):
        target[i] = values[i]
