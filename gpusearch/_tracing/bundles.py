"""Ask one question of each item in a bundle.

Every lane has a bundle of its own, and to gather from those would be slow. So a CPU takes the lanes
one at a time, and its vectors run across the bundle. A question therefore gets whatever it needs of
the walker as its second argument, ``given``; its first is the item's place, ``start + slot``.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir

from .kinds import Mask, Real, Word
from .primitives import first_bit, like, minimum, repeat, select, when
from .tree import leaves, map_leaves
from .values import Run, Table, Value, llvm_type, stored_dtype

G = TypeVar("G")
T = TypeVar("T")
Lowest = tuple[Real, Word]
SLOTS = 8  # The items of a bundle. Each number of theirs fills so many neighbouring entries.


def bundle_min(start: Word, measure: Callable[[Word, G], T], given: G, known: T) -> T:
    """The least of each number in ``known`` and in the measures, of which none may be NaN."""
    if _in_vectors(start):
        found = _singly(start, lambda run, own: map_leaves(_least_lane, measure(run, own)), given)
        return map_leaves(minimum, found, known)
    return _each(start, lambda at, known: map_leaves(minimum, measure(at, given), known), known)


def bundle_argmin(
    start: Word, measure: Callable[[Word, G], Real], given: G, known: Lowest
) -> Lowest:
    """The least measure and the first place that has it, unless ``known`` is as low."""

    def lower(found: Lowest, known: Lowest) -> Lowest:
        return select(found[0] < known[0], found, known)

    def across(run: Word, own: G) -> Lowest:
        value = _least_lane(values := measure(run, own))
        return value, first_bit(_bits(values == value))

    if _in_vectors(start):
        value, slot = _singly(start, across, given)
        return lower((value, start + slot), known)
    return _each(start, lambda at, known: lower((measure(at, given), at), known), known)


def bundle_mask(start: Word, holds: Callable[[Word, G], Mask], given: G) -> Word:
    """A bit for each slot, which is set if it holds there."""
    if _in_vectors(start):
        return _singly(start, lambda run, own: _bits(holds(run, own)), given)

    def shift_in(place: Word, bits: Word) -> Word:
        return (bits >> 1) | (holds(place, given).astype(np.uint32) << SLOTS - 1)

    return _each(start, shift_in, like(start, 0))


def _each(start: Word, update: Callable[[Word, T], T], state: T) -> T:
    return repeat(lambda slot, state: (update(start + slot, state), slot < SLOTS - 1), state)


def _singly(start: Any, ask: Callable[[Word, G], Any], given: G) -> Any:
    """What ``ask`` gives for each active lane. The others get any value."""
    emitter, outer = start.emitter, replace(start.emitter)
    if emitter.lanes == 1:
        return ask(Run.of(start, SLOTS), given)

    def column_for(value: Value) -> Any:
        entry = ir.IRBuilder(emitter.builder.function.entry_basic_block)
        entry.position_at_start(entry.block)
        kind = llvm_type(stored_dtype(value.dtype), outer.lanes)
        memory = entry.alloca(kind)
        entry.store(ir.Constant(kind, None), memory)
        return Table(emitter, entry.bitcast(memory, kind.element.as_pointer()), value.dtype)

    def spill(value: Any) -> Any:
        column = column_for(value := emitter.lift(value))
        column[0] = value.widen(outer.lanes)
        return column

    inputs, outputs = map_leaves(spill, (start, given)), []

    def step(_: Word, left: Any) -> tuple[Any, Mask]:
        lane = first_bit(left).astype(np.int64)
        own_start, own = map_leaves(lambda column: column[lane], inputs)
        answer = ask(Run.of(own_start, SLOTS), own)
        outputs.append(map_leaves(column_for, answer))
        for column, value in zip(leaves(outputs[0]), leaves(answer), strict=True):
            column[lane] = value
        left = left & (left - 1)
        return left, left != 0

    active = _bits(emitter.lift(np.True_).widen(outer.lanes) if outer.mask is None else outer.mask)
    emitter.lanes, emitter.mask, emitter.register_bytes = 1, None, 0
    when(active != 0, lambda: repeat(step, active), active)
    emitter.lanes, emitter.mask = outer.lanes, outer.mask
    emitter.register_bytes = outer.register_bytes
    return map_leaves(lambda column: column.read(0, outer.lanes), outputs[0])


def _in_vectors(start: object) -> bool:
    return isinstance(start, Value) and not start.emitter.on_gpu


def _bits(mask: Any) -> Any:
    """One for each lane. AVX-512 has 64 of them in single precision."""
    builder, dtype = mask.emitter.builder, np.dtype(np.uint32 if mask.lanes <= 32 else np.uint64)
    code = builder.bitcast(mask.code, ir.IntType(mask.lanes))
    return Value(mask.emitter, builder.zext(code, ir.IntType(8 * dtype.itemsize)), dtype)


def _least_lane(values: Any) -> Any:
    emitter, dtype = values.emitter, values.dtype
    while (half := values.lanes // 2) > 1:
        halves: Any = (
            Value(emitter, emitter.shuffle(values.code, values.code, [*order]), dtype)
            for order in (range(half), range(half, 2 * half))
        )
        values = minimum(*halves)
    codes = (emitter.builder.extract_element(values.code, ir.IntType(32)(k)) for k in (0, 1))
    pair: Any = (Value(emitter, code, dtype) for code in codes)
    return minimum(*pair)
