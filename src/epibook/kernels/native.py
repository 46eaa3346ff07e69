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

from epibook.kernels import numba_pipeline, numba_types
from epibook.kernels.generated import Equations
from epibook.kernels.interrupts import Polling
from epibook.kernels.machine_code import MachineCode

_TYPES = {
    "none": types.none,
    "float": types.float64,
    "integer": types.int64,
    "vector": numba_types.VECTOR,
    "matrix": types.float64[:, ::1],
    "block": types.float64[:, :, ::1],
    "counts": types.int64[::1],
    "integers": types.int64[:, ::1],
    "equations": numba_types.EQUATIONS,
}
_HELPERS: set[object] = set()


def compile_helper(function: Callable[..., Any], reorder: bool) -> Any:
    numba_pipeline.register_helper(function, reorder)
    _HELPERS.add(function)
    return function


@numba_pipeline.compiling()
def compile_kernel(function: Callable[..., int], arguments: Sequence[Any]) -> Any:
    function.__qualname__ = f"{function.__name__}_{_cache_key(function)}"
    build = partial(
        numba.njit,
        types.int64(*map(_type_of, arguments)),
        nogil=True,
        no_cfunc_wrapper=True,
        error_model="numpy",
        pipeline_class=numba_pipeline.Pipeline,
    )
    try:
        return build(cache=True)(function)
    except RuntimeError as error:
        if "no locator available" not in str(error):
            raise
        return build()(function)  # there is no folder to write the cache in


def compile_equations(equations: Equations) -> Callable[[], Any]:
    """Returns a function that makes the argument for one call of a kernel."""
    if getattr(numba.config, "DISABLE_JIT", False):
        return lambda: equations
    return partial(Polling, MachineCode(equations.lower()), len(equations.structure.states))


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
    files = {__file__, numba_pipeline.__file__, numba_types.__file__}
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
        if inspect.isfunction(value) and value in _HELPERS and value not in seen:
            yield from _dependencies(value, seen)
        elif isinstance(value, int | float | tuple | np.ndarray):
            yield np.asarray(value).tobytes()
        elif isinstance(value, np.ufunc):
            yield value.__name__.encode()
