"""The CUDA back end: CuPy owns memory and streams, and Numba launches the kernel."""

import contextlib
import functools
import threading
import traceback
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from importlib import metadata
from typing import Any

import numpy as np
from numba import cuda

from .._program.program import Program
from .._tracing.cache import DiskCache
from .._tracing.notices import notify
from .._tracing.tree import leaves, map_leaves
from . import hardware
from .base import Backend, Batch, Cancellation, DeviceError
from .cuda_kernel import BLOCK_THREADS, SIMULATED, build_kernel, threads_per_multiprocessor
from .cuda_workspace import Workspace
from .cupy_import import import_cupy

FEWEST_BLOCKS = 128  # Numba warns of smaller grids. Threads without a lane return at once.
SILENT_SECONDS = 1.0


class Cuda(Backend):
    """Only one thread at a time may construct this: Numba finds its devices without a lock."""

    name = "cuda"
    slots = 8  # Streams. The small points of a sweep fill the card together.
    splits_jobs = False
    smallest_batch = largest_batch = 2**24

    def __init__(self, device: int) -> None:
        self.xp, self.device = import_cupy(), device
        self._kernels: dict[str, Any] = {}
        self._compiling = threading.Lock()
        self._first_reduction = threading.Lock()
        self._has_reduced = False
        # Numba drops a thread's current context when it makes a new one, so spare the caller's.
        with ThreadPoolExecutor(1) as elsewhere:
            elsewhere.submit(self._open).result()

    def _open(self) -> None:
        self._gpu = cuda.gpus[self.device]
        with self._gpu:
            self.multiprocessors = self._gpu.MULTIPROCESSOR_COUNT
            self._workspace = Workspace(self.xp)

    def lanes(self, program: Program, walkers: int) -> int:
        return min(walkers, self.multiprocessors * threads_per_multiprocessor(program))

    @contextlib.contextmanager
    def session(self, walkers: int, program: Program | None = None) -> Iterator[int]:
        """One device and one stream for allocations, launches and reductions alike.

        CuPy follows the context that Numba pushes. Its own ``with Device(...)`` would return to
        GPU 0 afterwards, and so open that card.
        """
        tables = list(leaves(_in_memory(program))) if program else []
        try:
            with self._gpu, self._workspace.claim(walkers, tables) as granted:
                try:
                    yield granted
                except BaseException as error:
                    traceback.clear_frames(error.__traceback__)  # They hold arrays on the card.
                    raise
        except MemoryError:  # CuPy's OutOfMemoryError is one.
            raise
        except Exception as error:  # CuPy, Numba and cuda.core share no narrower base class.
            if "out of memory" in str(error).lower().replace("_", " "):
                raise MemoryError(str(error)) from error
            raise DeviceError(
                f"GPU {self.device} failed ({type(error).__name__}: {error}). Run `gpusearch "
                'doctor` in a new process, or use backend = "cpu", which gives the same bits.'
            ) from error

    @contextlib.contextmanager
    def reducing(self) -> Iterator[None]:
        """CuPy compiles during the first reduction. Other threads wait, or they would too."""
        with self._first_reduction:
            if not self._has_reduced:
                text = "CuPy is preparing its reduction kernels for first use ..."
                notice = threading.Timer(SILENT_SECONDS, notify, [text])
                notice.start()
                try:
                    yield
                finally:
                    notice.cancel()
                self._has_reduced = True
                return
        yield

    def kernel(self, program: Program, arguments: tuple[Any, ...]) -> Any:
        with self._compiling:
            if program.variant not in self._kernels:
                from numba.cuda.dispatcher import _Kernel

                kernel = build_kernel(program)
                machine = (
                    self._gpu.compute_capability,
                    self.xp.cuda.runtime.runtimeGetVersion(),
                    hardware.driver().version,
                    metadata.version("numba-cuda"),
                )
                kernel._cache = DiskCache(
                    f"cuda-{program.variant}",
                    machine,
                    lambda compiled: compiled._reduce_states(),
                    lambda _, payload: _Kernel._rebuild(**payload),
                )
                # One from the cache would otherwise be loaded by each thread's first launch.
                kernel.compile(tuple(map(kernel.typeof_pyval, arguments))).bind()
                self._kernels[program.variant] = kernel
            return self._kernels[program.variant]

    def launcher(
        self, program: Program, batch: Batch, cancelled: Cancellation
    ) -> Callable[[int], None]:
        stream = self.xp.cuda.get_current_stream()
        # The views keep CuPy's arrays alive. They need no sync: everything is on one stream.
        view = functools.partial(cuda.as_cuda_array, sync=False)
        tables = map_leaves(lambda table: view(self._workspace.on_card(table)), _in_memory(program))
        work = map_leaves(view, _work(batch))
        arguments = (program.search, tables, work, np.int64(batch.first), np.int64(batch.lanes))
        dispatcher = self.kernel(program, (*arguments, np.int64(0)))
        blocks = max(_blocks(batch), FEWEST_BLOCKS)
        kernel = dispatcher[blocks, BLOCK_THREADS, cuda.external_stream(stream.ptr)]
        # No closure, which would keep the arrays on the card for as long as an error lives.
        return functools.partial(_launch, kernel, arguments, stream)


def _launch(kernel: Any, arguments: tuple[Any, ...], stream: Any, turns: int) -> None:
    kernel(*arguments, np.int64(turns))
    stream.synchronize()  # Faults of the launch surface here.


class SimulatedCuda(Backend):
    """The same kernel in Numba's simulator, which NUMBA_ENABLE_CUDASIM=1 switches on."""

    name = "cuda"
    slots = 1
    _running = threading.Lock()  # The simulator keeps its state in globals.

    def lanes(self, program: Program, walkers: int) -> int:
        return min(walkers, 2 * BLOCK_THREADS - 1)

    def launcher(
        self, program: Program, batch: Batch, cancelled: Cancellation
    ) -> Callable[[int], None]:
        kernel = build_kernel(program)[_blocks(batch), BLOCK_THREADS]
        arguments = (program.search, _in_memory(program), _work(batch), batch.first, batch.lanes)

        def launch(turns: int) -> None:
            with self._running:
                kernel(*arguments, turns)

        return launch


def _in_memory(program: Program) -> tuple[Any, ...]:
    """The tables that are not compiled into the kernel."""
    tables = program.tables
    return tables.numbers, tables.indices, tables.trees, tables.tracks


def _work(batch: Batch) -> tuple[Any, ...]:
    return batch.resting, batch.queue, batch.outcomes, batch.logs


def _blocks(batch: Batch) -> int:
    return -(-batch.lanes // BLOCK_THREADS)


def open_device(device: int) -> Backend:
    return SimulatedCuda() if SIMULATED else Cuda(device)
