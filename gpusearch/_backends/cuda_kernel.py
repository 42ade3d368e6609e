"""The CUDA kernel: each thread holds one walker, and takes the next when it ends."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import config, cuda, from_dtype

from .._kernels.loops import lanes as lockstep
from .._kernels.loops.lanes import FINISHED, TAKEN, EventLoop
from .._kernels.loops.outcomes import write_outcome
from .._kernels.loops.solo import Solo
from .._kernels.tables import Tables
from .._kernels.walker import SEARCHING
from .._kernels.world import has_membranes
from .._program.program import Program, envelopes
from .._tracing.native import native

SIMULATED = bool(config.ENABLE_CUDASIM)  # type: ignore[attr-defined]
BLOCK_THREADS = 4 if SIMULATED else 128


def threads_per_multiprocessor(program: Program) -> int:
    """Of 384, each may have 168 registers, and of 256 all 255. With fewer, sm_120 spills."""
    search, world = program.search, program.search.world
    has_long_turns = bool(search.legs) if isinstance(search, Solo) else program.uses_envelopes
    is_large = has_long_turns or program.tables.trees or world.crews or world.surroundings
    return 256 if is_large or has_membranes(world) else 384


def _on_device(function: Callable[..., Any], like: Callable[..., Any] | None = None) -> Any:
    """Numba's simulator runs the source itself, in which integers wrap on purpose."""
    return np.errstate(all="ignore")(function) if SIMULATED else native(function, like)


def _jit(function: Callable[..., Any], device: bool = False, **tuning: Any) -> Any:
    """The simulator refuses the compiler's options."""
    return cuda.jit(function, device=device, **({} if SIMULATED else tuning))


_save, _restore = _on_device(lockstep.save), _on_device(lockstep.restore)
_write_outcome = _on_device(write_outcome)


def _server(example: EventLoop) -> Callable[..., None]:
    """The source of what each thread does."""
    _begin, _turn = (
        _on_device(lockstep.specialised(step, example), lockstep.blank)
        for step in (lockstep.begin, lockstep.turn)
    )

    def serve(
        search: EventLoop, tables: Tables, work: tuple[Any, ...], first: int, lanes: int, turns: int
    ) -> None:
        resting, queue, outcomes = work[:3]
        lane = np.int64(cuda.grid(1))
        if lane >= lanes:
            return
        state = _restore(search, resting, lanes, lane)
        # One flat loop, so that a thread that takes a new walker rejoins its warp in the same turn.
        for _ in range(turns):
            if state.record.status != SEARCHING:
                slot = cuda.atomic.add(queue, TAKEN, 1)
                if slot >= outcomes.times.size:
                    break
                state = _begin(search, tables, np.uint64(first + slot))
            if state.record.status == SEARCHING:
                state = _turn(search, tables, state)
            if state.record.status != SEARCHING:
                _write_outcome(outcomes, first, state.record)
                cuda.atomic.add(queue, FINISHED, 1)
        _save(search, resting, lanes, lane, state)

    return serve


def build_kernel(program: Program) -> Any:
    """A new dispatcher for the program's variant."""
    exit_times, radii = envelopes(program.dtype)
    exit_size, real = len(exit_times), from_dtype(program.dtype)
    serve = _jit(_server(program.search), device=True, forceinline=True)

    def plain(search: EventLoop, given: Any, work: Any, first: int, lanes: int, turns: int) -> None:
        numbers, indices, trees, tracks = given
        serve(
            search,
            Tables(numbers, indices, numbers, numbers, trees, tracks, work[3]),
            work,
            first,
            lanes,
            turns,
        )

    def with_envelopes(
        search: EventLoop, given: Any, work: Any, first: int, lanes: int, turns: int
    ) -> None:
        # Every mention of a table makes a copy in constant memory, so each is named once.
        # Constant memory serves one address at a time, so the busy table is staged.
        constant_exit_times = cuda.const.array_like(exit_times)
        constant_radii = cuda.const.array_like(radii)
        staged = cuda.shared.array(exit_size, real)
        for index in range(cuda.threadIdx.x, exit_size, cuda.blockDim.x):
            staged[index] = constant_exit_times[index]
        cuda.syncthreads()
        tables = Tables(given[0], given[1], staged, constant_radii, given[2], given[3], work[3])
        serve(search, tables, work, first, lanes, turns)

    kernel = with_envelopes if program.uses_envelopes else plain
    kernel.__qualname__ = program.variant.replace("-", "_")
    # Unless told how few threads share a multiprocessor, ptxas spills registers to fit more.
    resident_blocks = threads_per_multiprocessor(program) // BLOCK_THREADS
    return _jit(kernel, launch_bounds=(BLOCK_THREADS, resident_blocks))
