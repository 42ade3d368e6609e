"""The memory and streams that gpusearch holds on one card, for as long as any task runs there."""

import contextlib
import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from types import ModuleType
from typing import Any

import numpy as np
from numba import cuda

from .base import BYTES_PER_WALKER, from_host

FEWEST_WALKERS = 2**8


@dataclass
class _SharedTable:
    on_host: np.ndarray  # Held, so that no other array takes its id.
    users: int = 0
    on_card: Any = None


class Workspace:
    """Use it with the card's context current: CuPy frees on whichever card that is.

    The pool is our own, so emptying it never touches the user's arrays or cached blocks. Tasks
    share one copy of a table, such as a mesh, and one whose tables do not fit waits for others.
    """

    def __init__(self, cupy: ModuleType) -> None:
        self._cupy, self._pool = cupy, cupy.cuda.MemoryPool()
        self._changed = threading.Condition()
        self._uploading = threading.Lock()
        self._idle_streams: list[Any] = []  # Reused, since CuPy pools memory by stream.
        self._tables: dict[int, _SharedTable] = {}
        self._tasks = self._unclaimed_bytes = 0

    def _has_room(self, tables: Sequence[np.ndarray]) -> bool:
        new = sum(table.nbytes for table in tables if id(table) not in self._tables)
        return not self._tasks or 2 * (new + FEWEST_WALKERS * BYTES_PER_WALKER) <= (
            self._unclaimed_bytes
        )

    def _hold(self, tables: Sequence[np.ndarray], change: int) -> None:
        for table in tables:
            shared = self._tables.setdefault(id(table), _SharedTable(table))
            self._unclaimed_bytes += table.nbytes * bool(shared.users)
            shared.users += change
            self._unclaimed_bytes -= table.nbytes * bool(shared.users)
            if not shared.users:
                del self._tables[id(table)]

    def on_card(self, table: np.ndarray) -> Any:
        """The copy of a table that was claimed."""
        with self._uploading:
            if (shared := self._tables[id(table)]).on_card is None:
                copy = from_host(self._cupy, table)
                self._cupy.cuda.get_current_stream().synchronize()  # Other streams will read it.
                shared.on_card = copy
            return shared.on_card

    @contextlib.contextmanager
    def claim(self, walkers: int, tables: Sequence[np.ndarray] = ()) -> Iterator[int]:
        """Make a stream and the pool current. Gives how many of ``walkers`` fit in one batch."""
        with self._changed:
            self._changed.wait_for(lambda: self._has_room(tables))
            if not self._tasks:
                self._unclaimed_bytes = cuda.current_context().get_memory_info().free * 3 // 4
                self._pool.set_limit(size=self._unclaimed_bytes)
            if not self._idle_streams:
                self._idle_streams.append(self._cupy.cuda.Stream(non_blocking=True))
            stream = self._idle_streams.pop()
            self._hold(tables, 1)
            fitting = self._unclaimed_bytes // 2 // BYTES_PER_WALKER
            granted = min(walkers, max(fitting, FEWEST_WALKERS))
            self._tasks += 1
            self._unclaimed_bytes -= granted * BYTES_PER_WALKER
        try:
            with stream, self._cupy.cuda.using_allocator(self._pool.malloc):
                yield granted
        finally:
            with self._changed:
                self._idle_streams.append(stream)
                del stream
                self._hold(tables, -1)
                self._tasks -= 1
                self._unclaimed_bytes += granted * BYTES_PER_WALKER
                if not self._tasks:
                    self._pool.free_all_blocks()
                    self._idle_streams.clear()
                self._changed.notify_all()
