"""Ask one question of each item in a bundle.

Every lane has a bundle of its own, and to gather from those would be slow. So they are asked within
a `search`, where a CPU takes one lane at a time, and its vectors run across the bundle. A question
is given the item's place, ``start + slot``.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir

from .kinds import Mask, Real, Word
from .primitives import first_bit, like, minimum, repeat, select
from .tree import map_leaves
from .values import Run, Value

T = TypeVar("T")
Lowest = tuple[Real, Word]
SLOTS = 8  # The items of a bundle. Each number of theirs fills so many neighbouring entries.


def bundle_min(start: Word, measure: Callable[[Word], T], known: T, slots: int = SLOTS) -> T:
    """The least of each number in ``known`` and in the measures, of which none may be NaN."""
    if _in_vectors(start):
        return map_leaves(minimum, map_leaves(_least_lane, measure(Run.of(start, slots))), known)
    return _each(start, lambda at, known: map_leaves(minimum, measure(at), known), known, slots)


def lower(found: Lowest, known: Lowest) -> Lowest:
    return minimum(found[0], known[0]), select(found[0] < known[0], found[1], known[1])


def bundle_argmin(start: Word, measure: Callable[[Word], Real], known: Lowest) -> Lowest:
    """The least measure and the first place that has it, unless ``known`` is as low."""
    if _in_vectors(start):
        value = _least_lane(values := measure(Run.of(start, SLOTS)))
        return lower((value, start + first_bit(_bits(values == value))), known)
    return _each(start, lambda at, known: lower((measure(at), at), known), known)


def bundle_mask(start: Word, holds: Callable[[Word], Mask], slots: int = SLOTS) -> Word:
    """A bit for each slot, which is set if it holds there."""
    if _in_vectors(start):
        return _bits(holds(Run.of(start, slots)))

    def shift_in(place: Word, bits: Word) -> Word:
        return (bits >> 1) | (holds(place).astype(np.uint32) << slots - 1)

    return _each(start, shift_in, like(start, 0), slots)


def _each(start: Word, update: Callable[[Word, T], T], state: T, slots: int = SLOTS) -> T:
    return repeat(lambda slot, state: (update(start + slot, state), slot < slots - 1), state)


def _in_vectors(start: object) -> bool:
    return isinstance(start, Value) and start.emitter.lanes == 1 and not start.emitter.on_gpu


def _bits(mask: Any) -> Any:
    builder = mask.emitter.builder
    code = builder.zext(builder.bitcast(mask.code, ir.IntType(mask.lanes)), ir.IntType(32))
    return Value(mask.emitter, code, np.dtype(np.uint32))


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
