"""The memory and streams that gpusearch holds on one card, for as long as any task runs there."""

import contextlib
import threading
from collections.abc import Iterator
from types import ModuleType
from typing import Any

from numba import cuda

BYTES_PER_WALKER = 192  # Its outcome, and the temporary arrays of the reduction.
FEWEST_WALKERS = 2**8


class Workspace:
    """Use it with the card's context current: CuPy frees on whichever card that is.

    The pool is our own, so emptying it never touches the user's arrays or cached blocks.
    """

    def __init__(self, cupy: ModuleType) -> None:
        self._cupy, self._pool = cupy, cupy.cuda.MemoryPool()
        self._lock = threading.Lock()
        self._idle_streams: list[Any] = []  # Reused, since CuPy pools memory by stream.
        self._tasks = self._unclaimed_walkers = 0

    @contextlib.contextmanager
    def claim(self, walkers: int) -> Iterator[int]:
        """Make a stream and the pool current. Gives how many of ``walkers`` fit in one batch."""
        with self._lock:
            if not self._tasks:
                budget = cuda.current_context().get_memory_info().free * 3 // 4
                self._pool.set_limit(size=budget)
                self._unclaimed_walkers = budget // BYTES_PER_WALKER
            if not self._idle_streams:
                self._idle_streams.append(self._cupy.cuda.Stream(non_blocking=True))
            stream = self._idle_streams.pop()
            granted = min(walkers, max(self._unclaimed_walkers // 2, FEWEST_WALKERS))
            self._tasks += 1
            self._unclaimed_walkers -= granted
        try:
            with stream, self._cupy.cuda.using_allocator(self._pool.malloc):
                yield granted
        finally:
            with self._lock:
                self._idle_streams.append(stream)
                del stream
                self._tasks -= 1
                self._unclaimed_walkers += granted
                if not self._tasks:
                    self._pool.free_all_blocks()
                    self._idle_streams.clear()
