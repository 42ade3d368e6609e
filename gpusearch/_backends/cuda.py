"""The CUDA back end: CuPy owns memory and streams, and Numba launches the kernel."""

import contextlib
import functools
import threading
from collections.abc import Callable, Iterator
from importlib import metadata
from typing import Any

import numpy as np
from numba import cuda

from .base import Backend, Batch, Cancellation, DeviceError
from .cache import DiskCache
from .cuda_kernel import BLOCK_THREADS, SIMULATED, THREADS_PER_MULTIPROCESSOR, build_kernel
from .program import Program

FEWEST_BLOCKS = 128  # Numba warns of smaller grids. Threads without a lane return at once.


class Cuda(Backend):
    name = "cuda"
    slots = 8  # Streams. The small points of a sweep fill the card together.
    splits_jobs = False
    smallest_batch = largest_batch = 2**24

    def __init__(self, device: int) -> None:
        import cupy

        self.xp, self.device = cupy, device
        count = cupy.cuda.runtime.getDeviceCount()
        if device >= count:
            raise ValueError(f"device = {device}: there are {count} GPUs, counted from 0.")
        attributes = cupy.cuda.Device(device).attributes
        self.resident = attributes["MultiProcessorCount"] * THREADS_PER_MULTIPROCESSOR
        self._kernels: dict[str, Any] = {}
        self._compiling = threading.Lock()
        self._idle_streams: list[Any] = []  # Reused, since CuPy pools memory by stream.
        self._thread = threading.local()

    def lanes(self, program: Program, walkers: int) -> int:
        return min(walkers, self.resident)

    @contextlib.contextmanager
    def session(self) -> Iterator[None]:
        """One device and one stream for allocations, launches and reductions alike."""
        try:
            with self.xp.cuda.Device(self.device), cuda.gpus[self.device]:
                try:
                    streams = self._idle_streams.pop()
                except IndexError:
                    stream = self.xp.cuda.Stream(non_blocking=True)
                    streams = stream, cuda.external_stream(stream.ptr)
                self._thread.streams = streams
                try:
                    with streams[0]:
                        yield
                finally:
                    self._idle_streams.append(streams)
        except MemoryError:  # CuPy's OutOfMemoryError is one.
            raise
        except Exception as error:  # CuPy, Numba and cuda.core share no narrower base class.
            if "out of memory" in str(error).lower().replace("_", " "):
                raise MemoryError(str(error)) from error
            raise DeviceError(
                f"GPU {self.device} failed ({type(error).__name__}: {error}). Run `gpusearch "
                'doctor` in a new process, or use backend = "cpu", which gives the same bits.'
            ) from error

    def to_host(self, array: Any) -> np.ndarray:
        return self.xp.asnumpy(array)

    def kernel(self, program: Program, arguments: tuple[Any, ...]) -> Any:
        with self._compiling:
            if program.variant not in self._kernels:
                from numba.cuda.dispatcher import _Kernel

                kernel = build_kernel(program)
                machine = (
                    self.xp.cuda.Device(self.device).compute_capability,
                    self.xp.cuda.runtime.runtimeGetVersion(),
                    self.xp.cuda.runtime.driverGetVersion(),
                    metadata.version("numba-cuda"),
                )
                kernel._cache = DiskCache(
                    f"cuda-{program.variant}",
                    machine,
                    lambda compiled: compiled._reduce_states(),
                    lambda _, payload: _Kernel._rebuild(**payload),
                )
                kernel.compile(tuple(map(kernel.typeof_pyval, arguments)))
                self._kernels[program.variant] = kernel
            return self._kernels[program.variant]

    def launcher(
        self, program: Program, batch: Batch, cancelled: Cancellation
    ) -> Callable[[int], None]:
        stream, numba_stream = self._thread.streams
        # The views keep CuPy's arrays alive. They need no sync: everything is on one stream.
        view = functools.partial(cuda.as_cuda_array, sync=False)
        tables = [view(self.xp.asarray(table)) for table in program.tables[:2]]
        work = tuple(map(view, _work(batch)))
        arguments = (program.search, *tables, work, np.int64(batch.first), np.int64(batch.lanes))
        dispatcher = self.kernel(program, (*arguments, np.int64(0)))
        kernel = dispatcher[max(_blocks(batch), FEWEST_BLOCKS), BLOCK_THREADS, numba_stream]

        def launch(turns: int) -> None:
            kernel(*arguments, np.int64(turns))
            stream.synchronize()  # Faults of the launch surface here.

        return launch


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
        arguments = (program.search, *program.tables[:2], _work(batch), batch.first, batch.lanes)

        def launch(turns: int) -> None:
            with self._running:
                kernel(*arguments, turns)

        return launch


def _work(batch: Batch) -> tuple[Any, ...]:
    return batch.resting, batch.queue, *batch.outcomes


def _blocks(batch: Batch) -> int:
    return -(-batch.lanes // BLOCK_THREADS)


def open_device(device: int) -> Backend:
    return SimulatedCuda() if SIMULATED else Cuda(device)
