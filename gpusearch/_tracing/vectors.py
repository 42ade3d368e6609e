"""A loop over many lanes, a vector at a time, on a CPU."""

from collections.abc import Callable
from typing import Any, TypeVar

from numba.core import cgutils

from .kinds import Mask
from .primitives import anywhere, minimum, select
from .tree import leaves, map_leaves
from .values import Table, Value

T = TypeVar("T")


def update_in_vectors(
    update: Callable[[T], tuple[T, Mask]], columns: Any, busy: Any, width: int, register_bytes: int
) -> Any:
    """Update the lowest ``busy`` lanes of ``columns``, a tree of arrays, ``width`` at a time.

    Returns a lane below which ``update`` has marked none. Lanes that only fill up the last vector
    hold stale states; they are computed on, and never read.
    """
    emitter, builder, integer = busy.emitter, busy.emitter.builder, busy.code.type
    emitter.lanes = width
    emitter.register_bytes = register_bytes if register_bytes >= 32 else 0
    # Otherwise every spilled register straddles two cache lines.
    builder.function.attributes.alignstack = 64
    builder.function.attributes.add("nounwind")  # llvmlite drops a lone alignstack.

    lowest: Any = Table(emitter, cgutils.alloca_once_value(builder, busy.code), busy.dtype)
    with cgutils.for_range_slice(builder, integer(0), busy.code, integer(width)) as (index, _):
        lane: Any = Value(emitter, index, busy.dtype)
        before = map_leaves(lambda column: column.read(lane, width), columns)
        after, marked = update(before)
        for column, old, new in zip(*map(leaves, (columns, before, after)), strict=True):
            if new is not old:
                column[lane] = emitter.lift(new).widen(width)
        lowest[0] = minimum(select(anywhere(marked), lane, busy), lowest[0])
    return lowest[0]
