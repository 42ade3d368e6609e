"""The operations that kernels may use besides arithmetic, ``astype``, ``view`` and indexing.

Each has a plain body for NumPy scalars, which says what it means for one walker, and a body
that emits the same for one or many lanes.
"""

import functools
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

import numpy as np
from llvmlite import ir

from .tree import leaves, map_leaves
from .values import Emitter, Table, Value

# A NumPy scalar or a `Value`. The names tell the reader which kind.
Real: TypeAlias = Any  # float32 or float64, by the run's precision
Time: TypeAlias = Any  # float64
Word: TypeAlias = Any  # uint32
Count: TypeAlias = Any  # uint64
Mask: TypeAlias = Any  # bool
Array: TypeAlias = Any  # an array or a `Table`

T = TypeVar("T")


def _emitter(*operands: Any) -> Emitter | None:
    return next((leaf.emitter for leaf in leaves(operands) if isinstance(leaf, Value)), None)


def like(model: Any, literal: float) -> Any:
    """A constant of ``model``'s type."""
    number = model.dtype.type(literal)
    return model.emitter.lift(number) if isinstance(model, Value) else number


@functools.cache
def _machine_fma() -> Callable[..., float]:
    from numba import njit

    from .native import native

    fused = native(fma)
    return njit(lambda a, b, c: fused(a, b, c))


def fma(a: Real, b: Real, c: Real) -> Real:
    """``a * b + c`` with one rounding. Nothing else is ever fused."""
    if emitter := _emitter(a, b, c):
        return emitter.intrinsic("fma", a, b, c)
    real = np.result_type(a, b, c).type
    return real(_machine_fma()(real(a), real(b), real(c)))


def sqrt(x: Real) -> Real:
    return x.emitter.intrinsic("sqrt", x) if isinstance(x, Value) else np.sqrt(x)


def floor(x: Real) -> Real:
    return x.emitter.intrinsic("floor", x) if isinstance(x, Value) else np.floor(x)


def minimum(a: Any, b: Any) -> Any:
    return select(a < b, a, b)


def maximum(a: Any, b: Any) -> Any:
    return select(a > b, a, b)


def recast(array: Array, start: Any, dtype: np.dtype) -> Array:
    """The memory of ``array`` from ``start`` on, as an array of another type."""
    return array.recast(start, dtype) if isinstance(array, Table) else array[start:].view(dtype)


def anywhere(mask: Mask) -> Mask:
    """Whether any lane is set."""
    if getattr(mask, "lanes", 1) == 1:
        return mask
    builder, packed = mask.emitter.builder, ir.IntType(mask.lanes)
    code = builder.icmp_unsigned("!=", builder.bitcast(mask.code, packed), packed(0))
    return Value(mask.emitter, code, mask.dtype)


def select(condition: Mask, if_true: Any, if_false: Any) -> Any:
    """``if_true if condition else if_false``, for numbers or tuples of them."""

    def choose(first: Any, second: Any) -> Any:
        if first is second:
            return first
        if not isinstance(condition, Value):
            return np.result_type(first, second).type(first if condition else second)
        emitter = condition.emitter
        first, second = (value.widen(condition.lanes) for value in emitter.unify(first, second))
        code = emitter.builder.select(condition.code, first.code, second.code)
        return Value(emitter, code, first.dtype)

    return map_leaves(choose, if_true, if_false)


def when(condition: Mask, compute: Callable[[], T], otherwise: T) -> T:
    """``compute() if condition else otherwise``. The work is skipped if no lane needs it."""
    if not isinstance(condition, Value):
        return compute() if condition else otherwise
    emitter = condition.emitter
    builder, outer = emitter.builder, emitter.mask
    if condition.lanes > 1:
        condition = emitter.mask = condition if outer is None else condition & outer
    before = builder.block
    inside, after = builder.append_basic_block("when"), builder.append_basic_block("end")
    builder.cbranch(anywhere(condition).code, inside, after)

    builder.position_at_end(inside)
    computed = compute()
    if condition.lanes > 1:
        computed = select(condition, computed, otherwise)
    computed, last = map_leaves(emitter.lift, computed), builder.block
    emitter.mask = outer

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
    emitter = _emitter(state)
    if emitter is None:
        count, again = np.uint32(0), True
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
    new, going = step(counter, old)
    emitter.mask = outer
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
