"""Running the kernels under Pyodide, which has no Numba. They work on NumPy's own memory."""

from collections.abc import Callable, Sequence
from functools import cache
from importlib import import_module
from typing import Any

from epibook.kernels.generated import Equations
from epibook.kernels.javascript.program import script, translate


def compile_helper(function: Callable[..., Any], reorder: bool) -> Any:
    return function  # it is translated with each kernel that calls it


def compile_kernel(function: Callable[..., int], arguments: Sequence[Any]) -> Any:
    records = [None if isinstance(kind, str) else kind[0]._fields for kind in arguments]
    loop = _bridge()(_load(function), import_module("pyodide.ffi").to_js(records))

    def call(*given: Any) -> Any:
        flat = [
            part
            for value, fields in zip(given, records, strict=True)
            for part in (value if fields else (value,))
        ]
        # One of NumPy's scalars would cross over as a Python object, not as a number.
        return loop(*[x.item() if getattr(x, "ndim", None) == 0 else x for x in flat])

    return call


def compile_equations(equations: Equations) -> Callable[[], Any]:
    function = _load(equations)
    return lambda: function


def _load(value: object) -> Any:
    return _run(f"return ({translate({'value': value})});")(_runtime()).value


@cache
def _runtime() -> Any:
    return _run(script("runtime.js") + "return createRuntime();")


@cache
def _bridge() -> Any:
    return _run(script("bridge.js") + "return onPythonArrays;")


def _run(body: str) -> Any:
    return import_module("js").Function.new(body)()
