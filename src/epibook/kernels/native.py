"""Compiling with Numba.

A kernel is compiled once and cached on disk. A model's equations are compiled once in each process.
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
_NO_ALLOCATION: dict[str, Any] = {"error_model": "numpy", "_nrt": False}
# Only compiled code calls a helper, so skip its Python and C wrappers, which are slow to compile.
_NO_WRAPPERS: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def compile_helper(function: Callable[..., Any], reorder: bool) -> Any:
    fastmath = {"reassoc", "contract"} if reorder else False
    return numba.njit(function, fastmath=fastmath, **_NO_ALLOCATION, **_NO_WRAPPERS)


def compile_kernel(function: Callable[..., int], arguments: Sequence[Any]) -> Any:
    function.__qualname__ += "_" + _cache_key(function)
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


class _FunctionPointer(types.WrapperAddressProtocol):
    """A compiled function, with its type and address stored so that Numba need not look them up."""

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
        evaluate, options = equations.define(source.NUMPY | {"gated": _GATED}), _NO_ALLOCATION
    if getattr(numba.config, "DISABLE_JIT", False):
        return evaluate
    return _FunctionPointer(numba.cfunc(_SIGNATURE, **options)(evaluate))


_GATED = compile_helper(gated, False)


def _type_of(argument: Any) -> Any:
    if isinstance(argument, str):
        return _TYPES[argument]
    kind, fields = argument
    tuples: Any = types.BaseTuple
    return tuples.from_types([*map(_type_of, fields)], kind)


def _cache_key(function: Callable[..., Any]) -> str:
    """A hash of all that is compiled into a kernel. Numba's cache checks only the kernel's file."""
    return hashlib.sha256(b"".join(_dependencies(function, set()))).hexdigest()[:8]


def _dependencies(function: Callable[..., Any], seen: set[object]) -> Iterator[bytes]:
    """The source of a function and its helpers, and the value of each constant that they read."""
    files = {__file__}
    if hasattr(function, "source"):  # it was generated
        yield function.source.encode()
    else:
        files.add(inspect.getfile(function))
    for file in sorted(files - seen):
        yield Path(file).read_bytes()
    seen |= {function, *files}
    names = function.__code__.co_names
    scopes = [function.__globals__]
    scopes += [vars(scopes[0][name]) for name in names if inspect.ismodule(scopes[0].get(name))]
    for value in (scope[name] for scope in scopes for name in names if name in scope):
        if hasattr(value, "py_func") and value.py_func not in seen:
            yield from _dependencies(value.py_func, seen)
        elif isinstance(value, int | float | tuple | np.ndarray):
            yield np.asarray(value).tobytes()
        elif isinstance(value, np.ufunc):
            yield value.__name__.encode()
