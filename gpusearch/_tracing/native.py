"""The one bridge from kernel source to Numba, for the CPU and for CUDA."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.extending import intrinsic

from .values import Emitter, Table, Value, llvm_type


def native(function: Callable[..., Any], like: Callable[..., Any] | None = None) -> Any:
    """Make ``function`` callable from Numba code, where it is always inlined.

    Arguments are numbers, flat contiguous arrays and nested (named) tuples of them. The result
    is a number, such a tuple of numbers, or nothing. ``like`` may give a result of the same
    type from the same arguments, and so spare tracing ``function`` twice.
    """

    def definition(typing_context: Any, *argument_types: Any) -> tuple[Any, Any]:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            emitter = Emitter(builder, on_gpu=builder.module.triple.startswith("nvptx"))
            if not emitter.on_gpu:
                _optimise_less(context.active_code_library)
            pairs = zip(signature.args, arguments, strict=True)
            result = function(*(_unpack(context, emitter, *pair) for pair in pairs))
            return _pack(context, emitter, signature.return_type, result)

        # The result's type comes from a dry run whose instructions are thrown away.
        scratch = ir.Function(ir.Module(), ir.FunctionType(ir.VoidType(), []), "scratch")
        emitter = Emitter(ir.IRBuilder(scratch.append_basic_block()))
        result = (like or function)(*(_placeholder(emitter, kind) for kind in argument_types))
        return _type_of(result)(*argument_types), generate

    names = ["typing_context", *inspect.signature(function).parameters]
    parameters = [inspect.Parameter(n, inspect.Parameter.POSITIONAL_OR_KEYWORD) for n in names]
    definition.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    definition.__name__ = function.__name__.strip("<>")
    return intrinsic(definition)


def _optimise_less(library: Any) -> None:
    """Numba optimises each function, and then again with its module. The first gains nothing.

    Nor does it pay for the wrapper that Python calls.
    """

    def prepare(module: Any) -> None:
        module.data_layout = library.codegen._data_layout
        for function in module.functions:
            if function.name.startswith("_ZN7cpython") and not function.is_declaration:
                for attribute in ("noinline", "optnone"):
                    function.add_function_attribute(attribute)

    library._optimize_functions = prepare


def _dtype(kind: Any) -> np.dtype:
    return np.dtype(str(types.unliteral(kind)))


def _assemble(kind: Any, members: list[Any]) -> tuple[Any, ...]:
    named = isinstance(kind, types.BaseNamedTuple)
    return kind.instance_class(*members) if named else tuple(members)


def _placeholder(emitter: Emitter, kind: Any) -> Any:
    if isinstance(kind, types.BaseTuple):
        return _assemble(kind, [_placeholder(emitter, member) for member in kind])
    if isinstance(kind, types.Array):
        dtype = _dtype(kind.dtype)
        nowhere = ir.Constant(llvm_type(dtype).as_pointer(), None)
        return Table(emitter, nowhere, dtype, emitter.lift(np.int64(0)))
    return emitter.lift(0, _dtype(kind))


def _unpack(context: Any, emitter: Emitter, kind: Any, code: Any) -> Any:
    builder = emitter.builder
    if isinstance(kind, types.BaseTuple):
        members = [
            _unpack(context, emitter, member, builder.extract_value(code, position))
            for position, member in enumerate(kind)
        ]
        return _assemble(kind, members)
    if isinstance(kind, types.Array):
        array = context.make_array(kind)(context, builder, code)
        size = Value(emitter, array.nitems, np.dtype(np.int64))
        return Table(emitter, array.data, _dtype(kind.dtype), size)
    return Value(emitter, code, _dtype(kind))


def _type_of(result: Any) -> Any:
    if result is None:
        return types.none
    if isinstance(result, tuple):
        return types.BaseTuple.from_types([_type_of(member) for member in result], type(result))
    return from_dtype(result.dtype)


def _pack(context: Any, emitter: Emitter, kind: Any, result: Any) -> Any:
    if result is None:
        return context.get_dummy_value()
    if isinstance(result, tuple):
        members = [_pack(context, emitter, *pair) for pair in zip(kind, result, strict=True)]
        return context.make_tuple(emitter.builder, kind, members)
    return emitter.lift(result).code


@intrinsic
def is_set(typing_context: Any, flag: Any) -> Any:
    """Read a flag that another thread may set. A plain read would be hoisted out of the loop."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(flag)(context, builder, arguments[0]).data
        return builder.load_atomic(data, "monotonic", 1)

    return types.uint8(flag), generate
