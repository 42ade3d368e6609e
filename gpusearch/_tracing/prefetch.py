"""Have a CPU fetch what a later loop over its lanes will read. It changes no bit."""

from typing import Any

import numpy as np
from llvmlite import ir

from .kinds import Array, Mask, Word
from .primitives import select
from .stages import INDEX, counted_loop, new_column
from .values import LINE_BYTES, Value

NEAR_BYTES = 2**19  # A smaller array stays in a core's own cache.
_FOR_READING = [ir.IntType(32)(option) for option in (0, 3, 1)]


def prefetch(array: Array[Any], index: Word, wanted: Mask, count: int = 1) -> None:
    """So many entries from ``index`` on. Any index is safe."""
    if isinstance(start := index, Value) and start.emitter.stage is not None:
        _prefetch(array, select(wanted, start, 0), count)


def _prefetch(array: Any, index: Any, count: int) -> None:
    emitter, size, lanes = index.emitter, array.dtype.itemsize, index.lanes

    def fetch(start: Any) -> None:
        for offset in range(0, count, LINE_BYTES // size):
            place = array.recast(start.astype(INDEX) + offset, np.dtype(np.uint8)).pointer
            emitter.call("llvm.prefetch.p0", ir.VoidType(), place, *_FOR_READING)

    with emitter.builder.if_then((array.size > NEAR_BYTES // size).code):
        if lanes == 1:
            fetch(index)
        else:
            starts = new_column(emitter, index.dtype, lanes)
            starts[0] = index
            with counted_loop(emitter, lanes) as lane:
                fetch(starts[lane])
