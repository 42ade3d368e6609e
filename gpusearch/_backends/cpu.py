"""The CPU back end: walkers in lockstep across vector lanes, refilled as they finish."""

import threading
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.core.registry import cpu_target

from .._kernels import lanes as lockstep
from .._kernels.lanes import FINISHED, TAKEN, Search
from .._kernels.tables import Tables
from .._kernels.world import SEARCHING
from .._tracing.kinds import Mask
from .._tracing.native import native
from .._tracing.vectors import update_in_vectors
from .base import Backend, Batch, Cancellation
from .cache import cached_on_cpu
from .program import Program

LANES = 256

_write_outcome = native(lockstep.write_outcome)
_save, _restore = native(lockstep.save), native(lockstep.restore)
_compiled: dict[str, Any] = {}
_compiling = threading.Lock()


def register_bytes() -> int:
    features = cpu_target.target_context.codegen().magic_tuple()[2].split(",")
    return 64 if "+avx512f" in features else 32 if "+avx2" in features else 16


def vector_width(dtype: np.dtype) -> int:
    """How many walkers to compute on at once.

    Four registers to a value hide the latency of square roots and polynomials. Philox's state
    must fit in half the registers, of which only AVX-512 has more than 16.
    """
    size = register_bytes()
    return min(4 * size // dtype.itemsize, size if size == 64 else size // 2)


def lockstep_loop(width: int, example: Search | None) -> Callable[..., None]:
    """The source of a Numba function that computes on vectors of ``width`` walkers."""
    turn = lockstep.specialised(lockstep.turn, example)
    _begin = native(lockstep.specialised(lockstep.begin, example), like=lockstep.blank)

    def turn_lanes(search: Search, tables: Tables, resting: Any, busy: Any) -> Any:
        def update(state: Any) -> tuple[Any, Mask]:
            state = turn(search, tables, state)
            return state, state.record.status != SEARCHING

        columns = lockstep.columns(search, resting, LANES)
        return update_in_vectors(update, columns, busy, width, register_bytes())

    turn_all = native(turn_lanes, like=lambda *arguments: arguments[-1])

    def loop(
        search: Search,
        tables: Tables,
        resting: Any,
        queue: Any,
        outcomes: Any,
        first: int,
        turns: int,
    ) -> None:
        # Walkers fill the lowest lanes, so that the last few of a batch cost just one vector.
        taken, walkers = queue[TAKEN], outcomes.times.size
        busy, unchecked = taken - queue[FINISHED], 0
        for _ in range(turns):
            while busy < LANES and taken < walkers:
                _save(
                    search, resting, LANES, busy, _begin(search, tables, np.uint64(first + taken))
                )
                busy += 1
                taken += 1
            for lane in range(busy - 1, unchecked - 1, -1):
                record = _restore(search, resting, LANES, lane).record
                if record.status != SEARCHING:
                    _write_outcome(outcomes, first, record)
                    busy -= 1
                    _save(search, resting, LANES, lane, _restore(search, resting, LANES, busy))
            if busy > 0:
                unchecked = turn_all(search, tables, resting, busy)
            elif taken == walkers:
                break
        queue[TAKEN], queue[FINISHED] = taken, taken - busy

    return loop


def machine_code(name: str, source: Callable[[], Callable[..., Any]], *arguments: Any) -> Any:
    """The compiled entry point for ``arguments``. It skips Numba's slow typing of each call."""
    if name not in _compiled:
        with _compiling:
            if name not in _compiled:
                dispatcher = cached_on_cpu(source(), name)
                _compiled[name] = (
                    dispatcher,
                    dispatcher.compile(tuple(map(numba.typeof, arguments))),
                )
    return _compiled[name][1]


class Cpu(Backend):
    name = "cpu"

    def __init__(self, threads: int, width: int | None = None, general: bool = False) -> None:
        """With ``general``, one slower kernel serves a whole family of programs."""
        self.slots, self.width, self.general = threads, width, general

    def lanes(self, program: Program, walkers: int) -> int:
        return LANES

    def resting(self, size: int) -> np.ndarray:
        padded = np.zeros(size + 8, np.uint64)
        return padded[-padded.ctypes.data % 64 // 8 :]  # Vectors must not straddle cache lines.

    def launcher(
        self, program: Program, batch: Batch, cancelled: Cancellation
    ) -> Callable[[int], None]:
        arguments = (
            program.search,
            program.tables,
            batch.resting,
            batch.queue,
            batch.outcomes,
            batch.first,
        )
        width = self.width or vector_width(program.dtype)
        name, example = (
            (program.family, None) if self.general else (program.variant, program.search)
        )
        run = machine_code(
            f"cpu{width}-{name}", lambda: lockstep_loop(width, example), *arguments, 0
        )
        return lambda turns: run(*arguments, turns)
