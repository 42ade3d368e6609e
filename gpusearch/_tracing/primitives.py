"""The operations that kernels may use besides arithmetic, ``astype``, ``view`` and indexing.

Each has a plain body for NumPy scalars, which says what it means for one walker, and a body
that emits the same for one or many lanes.
"""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, overload

import numpy as np
from llvmlite import ir

from .kinds import Array, Mask, Real, Word
from .tree import leaves, map_leaves
from .values import Emitter, Table, Value

T = TypeVar("T")
Number = TypeVar("Number", Real, Word)


def _untyped(value: object) -> Any:
    """Between the kinds that kernels declare and the objects that stand for them."""
    return value


def emitter_of(*operands: Any) -> Emitter | None:
    return next((leaf.emitter for leaf in leaves(operands) if isinstance(leaf, Value)), None)


def like(model: Number, literal: float) -> Number:
    """A constant of ``model``'s type."""
    number: Any = model.dtype.type(literal)
    emitter: Any = emitter_of(model)
    return emitter.lift(number) if emitter else number


def decided(parameters: T, example: T) -> T:
    """``parameters`` with the flags of ``example``, so that only the branches taken are traced."""
    return map_leaves(
        lambda x, known: known if isinstance(known, np.bool_) else x, parameters, example
    )


def never(condition: Mask) -> bool:
    """Whether ``condition`` is known to be false when tracing."""
    return isinstance(condition, np.bool_ | bool) and not condition


@functools.cache
def _machine_fma() -> Callable[..., float]:
    from numba import njit

    from .native import native

    fused = native(fma)
    return njit(lambda a, b, c: fused(a, b, c))


def fma(a: Real | float, b: Real | float, c: Real | float) -> Real:
    """``a * b + c`` with one rounding. Nothing else is ever fused."""
    if emitter := emitter_of(a, b, c):
        return _untyped(emitter.intrinsic("fma", a, b, c))
    real = np.result_type(*_untyped((a, b, c))).type
    return real(_machine_fma()(real(a), real(b), real(c)))


def _apply(name: str, x: Any) -> Any:
    return x.emitter.intrinsic(name, x) if isinstance(x, Value) else getattr(np, name)(x)


def sqrt(x: Real) -> Real:
    return _apply("sqrt", x)


def floor(x: Real) -> Real:
    return _apply("floor", x)


def first_bit(word: Word) -> Word:
    """The place of the lowest bit that is set. If none is, the number of bits."""
    if emitter := emitter_of(word):
        value = _untyped(word)
        code = emitter.call(
            f"llvm.cttz.{value.suffix}", value.code.type, value.code, ir.IntType(1)(0)
        )
        return _untyped(Value(emitter, code, word.dtype))
    number = int(_untyped(word)) | 1 << 8 * word.dtype.itemsize
    return like(word, (number & -number).bit_length() - 1)


def minimum(a: Number, b: Number | float) -> Number:
    return select(a < _untyped(b), a, _untyped(b))


def maximum(a: Number, b: Number | float) -> Number:
    return select(a > _untyped(b), a, _untyped(b))


def recast(array: Any, start: Word | int, dtype: np.dtype) -> Array[Any]:
    """The memory of ``array`` from ``start`` on, as an array of another type."""
    if isinstance(array, Table):
        return _untyped(array.recast(start, dtype))
    return array[start:].view(dtype)


def scatter(array: Array[Number], index: Word, number: Number) -> None:
    """``array[index] = number``, in each lane that is active."""
    if isinstance(table := _untyped(array), Table):
        table.scatter(index, number)
    else:
        array[index] = number


def anywhere(mask: Any) -> Any:
    """Whether any lane is set."""
    if getattr(mask, "lanes", 1) == 1:
        return mask
    builder, packed = mask.emitter.builder, ir.IntType(mask.lanes)
    code = builder.icmp_unsigned("!=", builder.bitcast(mask.code, packed), packed(0))
    return Value(mask.emitter, code, mask.dtype)


@overload
def select(condition: Mask, if_true: Real | float, if_false: Real | float) -> Real: ...
@overload
def select(condition: Mask, if_true: Word | int, if_false: Word | int) -> Word: ...
@overload
def select(condition: Mask, if_true: T, if_false: T) -> T: ...
def select(condition: Any, if_true: Any, if_false: Any) -> Any:
    """``if_true if condition else if_false``, for numbers or tuples of them."""

    def choose(first: Any, second: Any) -> Any:
        if first is second:
            return first
        if not isinstance(condition, Value):
            if emitter := emitter_of(first, second):
                dtype = getattr(first, "dtype", None) or second.dtype
                return emitter.lift(first if condition else second, dtype)
            return np.result_type(first, second).type(first if condition else second)
        emitter = condition.emitter
        first, second = (value.widen(condition.lanes) for value in emitter.unify(first, second))
        code = emitter.builder.select(condition.code, first.code, second.code)
        if emitter.stage and condition.lanes == 1:  # Or LLVM makes a branch of it.
            code.set_metadata("unpredictable", emitter.builder.module.add_metadata([]))
        return Value(emitter, code, first.dtype)

    return map_leaves(choose, if_true, if_false)


def when(condition: Mask, compute: Callable[[], T], otherwise: T) -> T:
    """``compute() if condition else otherwise``. The work is skipped if no lane needs it."""
    return _when(condition, compute, otherwise)


def _when(condition: Any, compute: Callable[[], T], otherwise: T) -> T:
    if not isinstance(condition, Value):
        return compute() if condition else otherwise
    emitter = condition.emitter
    builder, outer = emitter.builder, emitter.mask
    was_nested, emitter.is_nested = emitter.is_nested, True
    if condition.lanes > 1:
        condition = emitter.mask = condition if outer is None else condition & outer
    before = builder.block
    inside = builder.append_basic_block("when")
    after = builder.append_basic_block("end")
    builder.cbranch(anywhere(condition).code, inside, after)

    builder.position_at_end(inside)
    computed = compute()
    if condition.lanes > 1:
        computed = select(_untyped(condition), computed, otherwise)
    computed, last = map_leaves(emitter.lift, computed), builder.block
    emitter.mask, emitter.is_nested = outer, was_nested

    def merge(new: Value, old: Any) -> Value:
        old = emitter.lift(old, new.dtype)
        builder.position_before(before.terminator)
        old = old.widen(new.lanes)
        builder.position_at_end(last)
        new = new.widen(old.lanes)
        builder.position_at_end(after)
        phi = builder.phi(new.code.type)
        phi.add_incoming(new.code, last)
        phi.add_incoming(old.code, before)
        return Value(emitter, phi, new.dtype)

    merged: T = map_leaves(merge, computed, otherwise)
    builder.position_at_end(last)
    builder.branch(after)
    builder.position_at_end(after)
    return merged


def repeat(step: Callable[[Word, T], tuple[T, Mask]], state: T) -> T:
    """Run ``state, again = step(count, state)``, for count = 0, 1, …, until ``again`` is false.

    A lane that has stopped keeps its state while the others go on.
    """
    emitter = emitter_of(state)
    if emitter is None:
        count, again = _untyped((np.uint32(0), True))
        while again:
            state, again = step(count, state)
            count += 1
        return state

    builder, outer, lanes = emitter.builder, emitter.mask, emitter.lanes
    initial = (
        emitter.lift(np.uint32(0)),
        emitter.lift(np.True_).widen(lanes) if outer is None else outer,
        map_leaves(lambda leaf: emitter.lift(leaf).widen(lanes), state),
    )
    before, head = builder.block, builder.append_basic_block("repeat")
    builder.branch(head)
    builder.position_at_end(head)
    carried = map_leaves(lambda v: Value(emitter, builder.phi(v.code.type), v.dtype), initial)
    counter, active, old = carried

    emitter.mask = active if lanes > 1 else None
    was_nested, emitter.is_nested = emitter.is_nested, True
    new, again = step(counter, old)
    going = emitter.lift(again)
    emitter.mask, emitter.is_nested = outer, was_nested
    new = map_leaves(lambda leaf: emitter.lift(leaf).widen(lanes), new)
    if going.lanes > 1:
        new = select(active, new, old)
        going = active = going & active

    following = (counter + 1, active, new)
    for phi, first, later in zip(*map(leaves, (carried, initial, following)), strict=True):
        phi.code.add_incoming(first.code, before)
        phi.code.add_incoming(later.code, builder.block)
    after = builder.append_basic_block("end")
    builder.cbranch(anywhere(going).code, head, after)
    builder.position_at_end(after)
    return new
