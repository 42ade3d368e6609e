"""The CPU back end: walkers in lockstep across vector lanes, refilled as they finish."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from .._kernels.cell import Cell
from .._kernels.loops import lanes as lockstep
from .._kernels.loops.lanes import FINISHED, TAKEN, EventLoop
from .._kernels.loops.outcomes import Outcomes, write_outcome
from .._kernels.tables import Tables
from .._kernels.walker import SEARCHING
from .._program.packer import aligned_zeros
from .._program.program import Program
from .._tracing.cache import machine_code
from .._tracing.kinds import Array, Count, Mask, Word, count
from .._tracing.native import native
from .._tracing.packing import packed, unpacked
from .._tracing.primitives import decided
from .._tracing.stages import Scratch
from .._tracing.tree import leaves, map_leaves
from .._tracing.vectors import block_of, register_bytes, update_in_vectors
from .base import Backend, Batch, Cancellation

LANES = 256
MESH_WIDTH = 16  # More would take longer to compile, and gain little.
COLUMNS_PER_PART = 512  # For the meshes, for those of membranes, and for each network.
ALL_BLOCKS = np.uint64(2**64 - 1)

_status = native(lockstep.status)


def vector_width(dtype: np.dtype) -> int:
    """How many walkers to compute on at once.

    Four registers to a value hide the latency of square roots and polynomials. Philox's state
    must fit in half the registers, of which only AVX-512 has more than 16.
    """
    size = register_bytes()
    return min(4 * size // dtype.itemsize, size if size == 64 else size // 2)


def scratch_size(search: EventLoop) -> int:
    """For the columns of regrouped lanes, with room to spare. What is not used is not touched."""
    space, parts = search.world.space, len(search.world.crews)
    if isinstance(space, Cell):
        parts += len(space.meshes) + sum(len(own.meshes) for own in space.membranes)
    return parts * COLUMNS_PER_PART * LANES


def lockstep_loop(width: int, example: EventLoop, general: bool) -> Callable[..., None]:
    """The source of a Numba function that computes on vectors of ``width`` walkers."""

    def search_in(parameters: Array[Count]) -> EventLoop:
        search = unpacked(parameters, example)
        return search if general else decided(search, example)

    def start(
        parameters: Array[Count], tables: Tables, resting: Array[Count], lane: Word, walker: Count
    ) -> None:
        search = search_in(parameters)
        lockstep.save(search, resting, LANES, lane, lockstep.begin(search, tables, walker))

    def retire(
        resting: Array[Count], outcomes: Outcomes, first: Count, lane: Word, last: Word
    ) -> None:
        """File the walker in ``lane``, and move the one in the ``last`` lane there."""
        columns = lockstep.columns(example, resting, LANES)
        write_outcome(outcomes, first, map_leaves(lambda own: own[lane], columns.record))
        for column in leaves(columns):
            column[lane] = column[last]

    def turn(
        parameters: Array[Count],
        tables: Tables,
        resting: Array[Count],
        scratch: Array[Count],
        busy: Word,
    ) -> Count:
        def update(state: Any) -> tuple[Any, Mask]:
            state = lockstep.turn(search, tables, state)
            return state, state.record.status != SEARCHING

        search = search_in(parameters)
        columns = lockstep.columns(search, resting, LANES)
        spare = Scratch(scratch, scratch_size(example), LANES)
        return update_in_vectors(update, columns, busy, spare, width)

    _start, _retire = (native(step, like=lambda *_: None) for step in (start, retire))
    _turn = native(turn, like=lambda *_: count(0))
    block = block_of(LANES, width)

    def loop(
        parameters: Any,
        tables: Any,
        resting: Any,
        scratch: Any,
        queue: Any,
        outcomes: Any,
        first: int,
        turns: int,
    ) -> None:
        # Walkers fill the lowest lanes, so that the last few of a batch cost just one vector.
        taken, walkers = queue[TAKEN], outcomes.times.size
        busy, unchecked = taken - queue[FINISHED], ALL_BLOCKS
        for _ in range(turns):
            while busy < LANES and taken < walkers:
                _start(parameters, tables, resting, busy, np.uint64(first + taken))
                if _status(resting, busy) != SEARCHING:
                    unchecked = ALL_BLOCKS
                busy += 1
                taken += 1
            lane = busy - 1
            while lane >= 0:
                if not unchecked >> np.uint64(lane // block) & np.uint64(1):
                    lane -= lane % block
                elif _status(resting, lane) != SEARCHING:
                    busy -= 1
                    _retire(resting, outcomes, first, lane, busy)
                lane -= 1
            if busy > 0:
                unchecked = _turn(parameters, tables, resting, scratch, busy)
            elif taken == walkers:
                break
        queue[TAKEN], queue[FINISHED] = taken, taken - busy

    return loop


class Cpu(Backend):
    name = "cpu"

    def __init__(self, threads: int, width: int | None = None, general: bool = False) -> None:
        """With ``general``, one slower kernel serves a whole family of programs."""
        self.slots, self.width, self.general = threads, width, general

    def lanes(self, program: Program, walkers: int) -> int:
        return LANES

    def resting(self, size: int) -> np.ndarray:
        return aligned_zeros((size,), np.dtype(np.uint64))

    def launcher(
        self, program: Program, batch: Batch, cancelled: Cancellation
    ) -> Callable[[int], None]:
        arguments = (
            packed(program.search),
            program.tables._replace(logs=batch.logs),
            batch.resting,
            self.resting(scratch_size(program.search)),
            batch.queue,
            batch.outcomes,
            batch.first,
        )
        width = self.width or (MESH_WIDTH if program.tables.trees else vector_width(program.dtype))
        name = f"cpu{width}-{program.family if self.general else program.variant}"
        source = functools.partial(lockstep_loop, width, program.search, self.general)
        run = machine_code(name, source, *arguments, 0)
        return lambda turns: run(*arguments, turns)
