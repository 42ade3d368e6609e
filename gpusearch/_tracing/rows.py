"""Read neighbouring entries from a place that differs from lane to lane."""

from typing import Any

from .kinds import Array, Word
from .primitives import Number, emitter_of, select
from .values import Value


def row_at(array: Array[Number], start: Word, count: int) -> list[Number]:
    """So many entries from ``start`` on, and at most 8. Inactive lanes read the first row.

    A CPU loads each lane's row whole, and transposes them. A gather for each entry is slower.
    """
    emitter = emitter_of(start)
    if emitter is None or emitter.stage is None or getattr(start, "lanes", 1) < 8:
        return [array[start + column] for column in range(count)]
    return _transposed(array, start, count)


def _transposed(array: Any, start: Any, count: int) -> list[Any]:
    emitter, lanes, padded = start.emitter, start.lanes, 1 << (count - 1).bit_length()
    starts = emitter.stage.group.new_column(start.dtype)
    starts[0] = start if emitter.mask is None else select(emitter.mask, start, 0)

    def row(lane: int) -> Any:
        # Were the load plain, LLVM would pick the lane out of the vector, which takes longer.
        place = starts.recast(lane, start.dtype).pointer
        own = Value(emitter, emitter.builder.load_atomic(place, "monotonic", 4), start.dtype)
        code = array.read(own, count).code
        return code if padded == count else emitter.shuffle(code, code, [*range(padded)])

    def paired(parts: list[Any], order: range) -> list[Any]:
        pairs = zip(parts[::2], parts[1::2], strict=True)
        return [emitter.shuffle(*pair, [*order]) for pair in pairs]

    parts = [*map(row, range(lanes))]
    while len(parts) > padded:
        parts = paired(parts, range(2 * parts[0].type.count))
    for _ in range(padded.bit_length() - 1):  # Each pass puts the even entries before the odd.
        parts = paired(parts, range(0, 2 * lanes, 2)) + paired(parts, range(1, 2 * lanes, 2))
    return [Value(emitter, code, array.dtype) for code in parts[:count]]
