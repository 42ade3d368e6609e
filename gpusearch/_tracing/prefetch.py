"""Have a CPU fetch what a later loop over its lanes will read. It changes no bit."""

from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from typing import Any

import numpy as np
from llvmlite import ir

from .kinds import Array, Mask, Word
from .primitives import select, when
from .stages import INDEX, counted_loop, new_column
from .values import LINE_BYTES, Table

NEAR_BYTES = 2**19  # A smaller array stays in a core's own cache.
FAR_BYTES = 2**22  # A smaller one is not worth any work to know what to fetch.
_FOR_READING = [ir.IntType(32)(option) for option in (0, 3, 1)]


def prefetch(array: Array[Any], index: Word, wanted: Mask, count: int = 1) -> None:
    """So many entries from ``index`` on. Any index is safe."""
    table: Any = array
    if _is_on_cpu(table):
        with _if_larger(table, NEAR_BYTES):
            _fetch(table, select(wanted, index, 0), count)


def prefetch_each(array: Array[Any], indices: Callable[[], Iterable[Word]], wanted: Mask) -> None:
    """The entries at ``indices``, which are worked out only in the lanes that want them."""
    table: Any = array

    def fetch() -> Mask:
        for index in indices():
            _fetch(table, select(wanted, index, 0), 1)
        return wanted

    if _is_on_cpu(table):
        with _if_larger(table, FAR_BYTES):
            when(wanted, fetch, wanted)


def _is_on_cpu(array: object) -> bool:
    return isinstance(array, Table) and array.emitter.stage is not None


def _if_larger(array: Table, size: int) -> AbstractContextManager[None]:
    return array.emitter.builder.if_then((array.size > size // array.dtype.itemsize).code)


def _fetch(array: Any, index: Any, count: int) -> None:
    emitter, lanes = index.emitter, index.lanes

    def fetch(start: Any) -> None:
        for offset in range(0, count, LINE_BYTES // array.dtype.itemsize):
            place = array.recast(start.astype(INDEX) + offset, np.dtype(np.uint8)).pointer
            emitter.call("llvm.prefetch.p0", ir.VoidType(), place, *_FOR_READING)

    if lanes == 1:
        fetch(index)
    else:
        starts = new_column(emitter, index.dtype, lanes)
        starts[0] = index
        with counted_loop(emitter, lanes) as lane:
            fetch(starts[lane])
