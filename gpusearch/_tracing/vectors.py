"""A loop over many lanes, a vector at a time, on a CPU."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numba.core.registry import cpu_target

from .kinds import Mask
from .primitives import anywhere, select
from .stages import Group, Scratch, Stage, new_column
from .tree import leaves, map_leaves
from .values import LINE_BYTES

T = TypeVar("T")


def update_in_vectors(
    update: Callable[[T], tuple[T, Mask]], columns: Any, busy: Any, scratch: Scratch, width: int
) -> Any:
    """Update the lowest ``busy`` lanes of ``columns``, a tree of arrays, ``width`` at a time.

    Returns a bit for each `block_of` the lanes, which is set if ``update`` has marked one of them.
    Lanes that only fill up the last vector hold stale states, which are never read.
    """
    emitter, attributes = busy.emitter, busy.emitter.builder.function.attributes
    emitter.register_bytes = size if (size := register_bytes()) >= 32 else 0
    # Otherwise every spilled register straddles two cache lines.
    attributes.alignstack = LINE_BYTES
    attributes.add("noinline")  # Or Numba's wrapper gets a copy, which takes time to compile.

    blocks = new_column(emitter, np.dtype(np.uint64), 1)
    blocks[0] = np.uint64(0)
    before = map_leaves(Stage(Group(busy, scratch.new_column), width).read, columns)
    after, marked = update(before)
    stage = emitter.stage
    if emitter.mask is not None:  # Lanes have been regrouped, and the stale ones left out.
        after = select(emitter.mask, after, before)
    for column, old, new in zip(*map(leaves, (columns, before, after)), strict=True):
        if new is not old:
            column[stage.first] = emitter.lift(new).widen(width)
    block = stage.first.astype(np.uint64) >> block_of(scratch.lanes, width).bit_length() - 1
    blocks[0] |= anywhere(marked).astype(np.uint64) << block
    stage.close()
    return blocks[0]


def block_of(capacity: int, width: int) -> int:
    """So many lanes share a bit. Both numbers are powers of 2."""
    return max(width, capacity // 64)


def register_bytes() -> int:
    features = cpu_target.target_context.codegen().magic_tuple()[2].split(",")
    return 64 if "+avx512f" in features else 32 if "+avx2" in features else 16
