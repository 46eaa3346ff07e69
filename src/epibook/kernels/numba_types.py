"""How Numba's code calls a model's equations, and polls for an interrupt.

Numba's own type for a function takes microseconds to pass in, and puts much code at each call.
"""

# Numba's interface for extensions has no type annotations.
# mypy: disable-error-code="no-untyped-call, untyped-decorator"

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite import ir  # type: ignore[import-untyped]
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import signature
from numba.extending import (
    NativeValue,
    intrinsic,
    lower_builtin,
    models,
    overload,
    register_model,
    unbox,
)

from epibook.kernels import interrupts

VECTOR = types.float64[::1]
_ARGUMENTS = (types.float64, VECTOR, VECTOR, VECTOR)
_COUNT, _OBJECT, _DOUBLE = ir.IntType(64), cgutils.voidptr_t, ir.DoubleType()
_FUNCTION = ir.FunctionType(ir.VoidType(), [_DOUBLE, *[_DOUBLE.as_pointer()] * 3]).as_pointer()
# The machine code, the calls left before the next poll, and the `Polling` object.
_STATE = ir.LiteralStructType([_FUNCTION, _COUNT, _OBJECT])


class EquationsType(types.Callable):
    """The type of an `interrupts.Polling`. Its value points to a `_STATE` on the kernel's stack."""

    def get_call_type(self, context: Any, args: Any, kws: Any) -> Any:
        fits = len(args) == len(_ARGUMENTS) and all(map(context.can_convert, args, _ARGUMENTS))
        return self.get_call_signatures()[0][0] if fits and not kws else None

    def get_call_signatures(self) -> Any:
        return [signature(types.void, *_ARGUMENTS, recvr=self)], False

    def get_impl_key(self, sig: Any) -> Any:
        return EquationsType


EQUATIONS = interrupts.Polling._numba_type_ = EquationsType("equations")


@register_model(EquationsType)
class _EquationsModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _STATE.as_pointer())


@unbox(EquationsType)
def _unbox(kind: Any, polling: Any, c: Any) -> Any:
    def integer(name: str) -> Any:
        attribute = c.pyapi.object_getattr_string(polling, name)
        value = c.pyapi.long_as_longlong(attribute)
        c.pyapi.decref(attribute)
        return value

    fields = [c.builder.inttoptr(integer("address"), _FUNCTION), integer("calls"), polling]
    state = cgutils.make_anonymous_struct(c.builder, fields)
    return NativeValue(cgutils.alloca_once_value(c.builder, state))


@lower_builtin(EquationsType, EQUATIONS, *_ARGUMENTS)
def _call(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    state, t, *arrays = args
    code, left, polling = (cgutils.gep_inbounds(builder, state, 0, k) for k in range(3))
    builder.store(count := builder.sub(builder.load(left), _COUNT(1)), left)
    with cgutils.if_unlikely(builder, builder.icmp_signed("<=", count, _COUNT(0))):
        poll = builder.load(polling)
        with _python_result(context, builder, lambda api: api.call_function_objargs(poll, ())) as (
            api,
            calls,
        ):
            builder.store(api.long_as_longlong(calls), left)
    data = [context.make_array(VECTOR)(context, builder, array).data for array in arrays]
    builder.call(builder.load(code), [t, *data])
    return context.get_dummy_value()


@intrinsic
def _poll(typing_context: Any) -> Any:
    def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        def call(api: Any) -> Any:
            name = context.insert_const_string(builder.module, interrupts.__name__)
            module = api.import_module(name)
            result = api.call_method(module, "poll")
            api.decref(module)
            return result

        with _python_result(context, builder, call):
            return context.get_dummy_value()

    return types.void(), generate


overload(interrupts.allow_interrupt)(lambda: lambda: _poll())  # type: ignore[call-arg]


@contextmanager
def _python_result(context: Any, builder: Any, call: Callable[[Any], Any]) -> Iterator[Any]:
    """Call Python, with the GIL held for the body. If the call raises, so does the kernel."""
    api = context.get_python_api(builder)
    lock = api.gil_ensure()
    result = call(api)
    with cgutils.if_unlikely(builder, cgutils.is_null(builder, result)):
        api.gil_release(lock)
        context.call_conv.return_exc(builder)
    yield api, result
    api.decref(result)
    api.gil_release(lock)
