"""Tasks on the workers of a Dask cluster: one task to each worker thread."""

import dataclasses
import io
import math
import pickle
import time
from collections.abc import Callable
from typing import Any

from .. import _version
from .._backends.base import Cancellation
from .._backends.selection import Request
from .._model.checks import refusal
from .._model.faceted import Faceted
from .._results.summary import BLOCK, Tally
from .pools import Done, Message
from .tasks import Pulse, Task, perform
from .trust import open_backend

WAITING_SECONDS = 16.0  # Of work, for each thread.
MOST_SHORT_TASKS = 1024


def _refusal(worker: str, theirs: object, ours: int) -> ValueError:
    theirs = theirs or "none (gpusearch is not installed)"
    return ValueError(
        f"The Dask worker {worker} has stream version {theirs}, and this client has {ours}, so "
        "their walkers would differ. Install the same gpusearch everywhere."
    )


class _Packer(pickle.Pickler):
    """It leaves out meshes, which are large and travel on their own."""

    def __init__(self, file: io.BytesIO, meshes: list[Faceted]) -> None:
        super().__init__(file)
        self.meshes = meshes

    def persistent_id(self, part: object) -> int | None:
        return self.meshes.index(part) if isinstance(part, Faceted) else None


class _Unpacker(pickle.Unpickler):
    def __init__(self, packed: bytes, meshes: tuple[Faceted, ...]) -> None:
        super().__init__(io.BytesIO(packed))
        self.meshes = meshes

    def persistent_load(self, number: int) -> Faceted:
        return self.meshes[number]


def work(packed: bytes, request: Request, stream_version: int, *meshes: Faceted) -> list[Message]:
    """Runs on a worker. It checks the version again, since workers may join at any time."""
    from distributed import get_worker

    worker, cancelled, started = get_worker(), Cancellation(), time.perf_counter()
    if stream_version != _version.STREAM_VERSION:
        raise _refusal(worker.address, _version.STREAM_VERSION, stream_version)
    task, key = _Unpacker(packed, meshes).load(), worker.get_current_task()
    tallies: list[Tally] = []
    cuts, reached, turns = set(task.goal.cuts(task.start, task.stop)), task.start, 0

    def collect(message: Tally | Pulse) -> None:
        nonlocal reached, turns
        if isinstance(message, Pulse):
            turns += message.turns
            # Dask cannot stop a running task; it only marks it.
            if getattr(worker.state.tasks.get(key), "state", "cancelled") == "cancelled":
                cancelled.set()
            return
        tallies.append(message if reached in cuts or not tallies else tallies.pop() + message)
        reached += message.walkers

    perform(task, open_backend(request, [task.scenario]), collect, cancelled)
    return [Pulse(reached - task.start, turns), *tallies, Done(time.perf_counter() - started)]


class Cluster:
    splits_jobs = True
    smallest_task, largest_task, task_seconds = 16 * BLOCK, 2**26, 2.0

    def __init__(self, client: Any, request: Request) -> None:
        if not all(hasattr(client, method) for method in ("submit", "run", "nthreads")):
            raise refusal("client", client, "give a dask.distributed.Client (the extra dask).")
        if getattr(client, "_asynchronous", False) or getattr(client, "asynchronous", False):
            raise refusal(
                "client",
                client,
                "gpusearch waits for its result, so it cannot use an asynchronous client. Make "
                "one without asynchronous=True, and call gpusearch in asyncio.to_thread if need "
                "be.",
            )
        self._seconds = self.task_seconds  # Of recent tasks.
        self.client, self.request = client, dataclasses.replace(request, threads=1)
        self._threads, self._counted = 0, -float("inf")
        self._sent: dict[Faceted, Any] = {}

        def stream_version() -> object:  # Local, so that it travels by value.
            try:
                import gpusearch._version
            except ImportError:
                return None
            return gpusearch._version.STREAM_VERSION

        if client.run_on_scheduler(stream_version) is None:
            raise ValueError(
                "The Dask scheduler cannot import gpusearch, which it needs to pass tasks on. "
                "Install the same gpusearch there as here and on the workers."
            )
        for worker, theirs in client.run(stream_version, on_error="ignore").items():
            if theirs != _version.STREAM_VERSION:
                raise _refusal(worker, theirs, _version.STREAM_VERSION)

    def slots(self) -> int:
        """Two tasks for each thread, so that none waits for the next to arrive."""
        if time.monotonic() - self._counted > 2:
            self._threads, self._counted = sum(self.client.nthreads().values()), time.monotonic()
        return 2 * max(self._threads, 1)

    def backlog(self) -> int:
        """An adaptive cluster grows only if over 5 s of work are waiting for each thread."""
        slots = self.slots()
        wanted = math.ceil(slots / 2 * WAITING_SECONDS / max(self._seconds, 1e-3))
        return max(4 * slots, min(wanted, MOST_SHORT_TASKS))

    def start(self, task: Task, send: Callable[[Message], None]) -> Callable[[], None]:
        packed, meshes = io.BytesIO(), task.scenario.layout.meshes
        _Packer(packed, meshes).dump(task)
        for mesh in set(meshes) - self._sent.keys():
            # Not scattered, for then it would be lost with its worker.
            self._sent[mesh] = self.client.submit(pickle.loads, pickle.dumps(mesh), pure=False)
        given = packed.getvalue(), self.request, _version.STREAM_VERSION
        future = self.client.submit(work, *given, *map(self._sent.get, meshes), pure=False)

        def deliver(_: Any) -> None:
            try:
                messages = future.result()
            except BaseException as error:
                messages = [error]
            for message in messages:
                if isinstance(message, Done):
                    self._seconds += 0.1 * (message.seconds - self._seconds)
                send(message)
            future.release()

        future.add_done_callback(deliver)
        return lambda: None if future.done() else future.cancel()

    def close(self) -> None:
        pass
