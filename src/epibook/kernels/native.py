"""Compiling with Numba: stepping loops once, kept on disk; a model's equations once a process.

With NUMBA_DISABLE_JIT=1 the same source runs as plain Python.
"""

import hashlib
import inspect
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba import types

from epibook.kernels.generated import Equations, gated
from epibook.model import source

_VECTOR = types.float64[::1]
_SIGNATURE = types.void(types.float64, _VECTOR, _VECTOR, _VECTOR)
_TYPES = {
    "float": types.float64,
    "integer": types.int64,
    "vector": _VECTOR,
    "matrix": types.float64[:, ::1],
    "block": types.float64[:, :, ::1],
    "counts": types.int64[::1],
    "integers": types.int64[:, ::1],
    "equations": types.FunctionType(_SIGNATURE),
}
# Code that allocates nothing need not count references to its arrays, which is slow.
_INNER: dict[str, Any] = {"error_model": "numpy", "_nrt": False}
# Only compiled code calls a helper, and the ways in from Python take long to compile.
_UNWRAPPED: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def compile_helper(function: Callable[..., Any], reorder: bool) -> Any:
    liberties = {"reassoc", "contract"} if reorder else False
    return numba.njit(function, fastmath=liberties, **_INNER, **_UNWRAPPED)


def compile_kernel(function: Callable[..., int], arguments: Sequence[Any]) -> Any:
    function.__qualname__ += "_" + digest(function)
    build = partial(
        numba.njit,
        types.int64(*map(_type_of, arguments)),
        nogil=True,
        no_cfunc_wrapper=True,
        error_model="numpy",
    )
    try:
        return build(cache=True)(function)
    except RuntimeError as error:
        if "no locator available" not in str(error):
            raise
        return build()(function)  # there is no folder to write the cache in


class _Address(types.WrapperAddressProtocol):
    """A compiled function for kernels. Numba would look up its type and address at each call."""

    _numba_type_ = _TYPES["equations"]

    def __init__(self, compiled: Any) -> None:
        self._compiled, self._address = compiled, int(compiled.address)

    def __wrapper_address__(self) -> int:
        return self._address

    def signature(self) -> Any:
        return _SIGNATURE


def compile_equations(equations: Equations) -> Any:
    options: dict[str, Any]
    if equations.compact:
        evaluate, options = equations.compact(), {"error_model": "numpy"}
    else:
        library, options = source.NUMPY | {"gated": _GATED}, _INNER
        evaluate = source.function(
            equations.structure, equations.expressions, library, equations.tally
        )
    if getattr(numba.config, "DISABLE_JIT", False):
        return evaluate
    return _Address(numba.cfunc(_SIGNATURE, **options)(evaluate))


_GATED = compile_helper(gated, False)


def _type_of(argument: Any) -> Any:
    if isinstance(argument, str):
        return _TYPES[argument]
    kind, fields = argument
    tuples: Any = types.BaseTuple
    return tuples.from_types([*map(_type_of, fields)], kind)


def digest(function: Callable[..., Any]) -> str:
    """A hash of all that is compiled into a kernel. Numba's cache watches only its own file."""
    return hashlib.sha256(b"".join(_ingredients(function, set()))).hexdigest()[:8]


def _ingredients(function: Callable[..., Any], seen: set[object]) -> Iterator[bytes]:
    """The files of a function and its helpers, and the value of each constant that they read."""
    for file in sorted({__file__, inspect.getfile(function)} - seen):
        yield Path(file).read_bytes()
    seen |= {function, __file__, inspect.getfile(function)}
    names = function.__code__.co_names
    scopes = [function.__globals__]
    scopes += [vars(scopes[0][name]) for name in names if inspect.ismodule(scopes[0].get(name))]
    for value in (scope[name] for scope in scopes for name in names if name in scope):
        if hasattr(value, "py_func") and value.py_func not in seen:
            yield from _ingredients(value.py_func, seen)
        elif isinstance(value, int | float | tuple | np.ndarray):
            yield np.asarray(value).tobytes()
