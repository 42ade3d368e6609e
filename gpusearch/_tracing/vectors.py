"""A turn of many walkers on a CPU's vector units."""

from numba.core import cgutils

from .._kernels.lanes import Search, columns, turn
from .._kernels.tables import Tables
from .._kernels.world import SEARCHING
from .primitives import anywhere, minimum, select
from .tree import leaves, map_leaves
from .values import Table, Value


def turn_in_vectors(
    search: Search,
    tables: Tables,
    resting: Table,
    lanes: int,
    width: int,
    register_bytes: int,
    busy: Value,
) -> Value:
    """Turn the lowest ``busy`` lanes, ``width`` at a time.

    Returns a lane below which no walker has ended. Lanes that only fill up the last vector hold
    stale states; they are computed on, and never read.
    """
    emitter, builder, integer = resting.emitter, resting.emitter.builder, busy.code.type
    emitter.lanes = width
    emitter.register_bytes = register_bytes if register_bytes >= 32 else 0
    # Otherwise every spilled register straddles two cache lines.
    builder.function.attributes.alignstack = 64
    builder.function.attributes.add("nounwind")  # llvmlite drops a lone alignstack.

    stored = columns(search, resting, lanes)
    lowest_ended = Table(emitter, cgutils.alloca_once_value(builder, busy.code), busy.dtype)
    with cgutils.for_range_slice(builder, integer(0), busy.code, integer(width)) as (index, _):
        lane = Value(emitter, index, busy.dtype)
        before = map_leaves(lambda column: column.read(lane, width), stored)
        after = turn(search, tables, before)
        for column, old, new in zip(*map(leaves, (stored, before, after)), strict=True):
            if new is not old:
                column[lane] = emitter.lift(new).widen(width)
        ended = anywhere(after.record.status != SEARCHING)
        lowest_ended[0] = minimum(select(ended, lane, busy), lowest_ended[0])
    return lowest_ended[0]
