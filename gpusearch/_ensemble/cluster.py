"""Tasks on the workers of a Dask cluster: one task to each worker thread."""

import dataclasses
import functools
import io
import math
import pickle
import threading
import time
from collections.abc import Callable
from typing import Any

from .. import _version
from .._backends.base import Cancellation
from .._backends.selection import Request
from .._model.checks import refusal
from .._model.cytoskeleton.networks import Filaments
from .._model.problems import networks_of
from .._model.scenario import Scenario
from .._model.shapes.faceted import Faceted
from .._results.summary import BLOCK, PartialResult
from .pools import Done, Message
from .tasks import Pulse, Task, perform
from .trust import open_backend

WAITING_SECONDS = 16.0  # Of work, for each thread.
MOST_SHORT_TASKS = 1024


def _edition() -> str:
    """Two installations with the same edition give the same walkers."""
    return f"{_version.STREAM_VERSION}, revision {_version.REVISION}"


def _refusal(worker: str, theirs: object, ours: object) -> ValueError:
    theirs = theirs or "none (gpusearch is not installed)"
    return ValueError(
        f"The Dask worker {worker} has stream version {theirs}, and this client has {ours}, so "
        "their walkers would differ. Install the same gpusearch everywhere."
    )


Large = Faceted | Filaments


class _Packer(pickle.Pickler):
    """It leaves out meshes and filaments, which are large and travel on their own."""

    def __init__(self, file: io.BytesIO, meshes: list[Large]) -> None:
        super().__init__(file)
        self.meshes = meshes

    def persistent_id(self, part: object) -> int | None:
        return self.meshes.index(part) if isinstance(part, Large) else None


class _Unpacker(pickle.Unpickler):
    def __init__(self, packed: bytes, meshes: tuple[Large, ...]) -> None:
        super().__init__(io.BytesIO(packed))
        self.meshes = meshes

    def persistent_load(self, number: int) -> Large:
        return self.meshes[number]


def work(
    packed: bytes, request: Request, edition: str, meshes: tuple[Large, ...] = ()
) -> list[Message]:
    """Runs on a worker. It checks the version again, since workers may join at any time."""
    from distributed import get_worker

    worker = get_worker()
    cancelled = Cancellation()
    started = time.perf_counter()
    if edition != _edition():
        raise _refusal(worker.address, _edition(), edition)
    task, key = _Unpacker(packed, meshes).load(), worker.get_current_task()
    tallies: list[PartialResult] = []
    cuts, reached, turns = set(task.goal.cuts(task.start, task.stop)), task.start, 0

    def collect(message: PartialResult | Pulse) -> None:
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
    smallest_task = 16 * BLOCK
    largest_task = 2**26
    task_seconds = 2.0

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
        self._sent: dict[tuple[Large, ...], Any] = {}
        self._finished = 0  # Tasks.

        def stream_version() -> object:  # Local, so that it travels by value.
            try:
                from gpusearch import _version
            except ImportError:
                return None
            return f"{_version.STREAM_VERSION}, revision {getattr(_version, 'REVISION', 1)}"

        if client.run_on_scheduler(stream_version) is None:
            raise ValueError(
                "The Dask scheduler cannot import gpusearch, which it needs to pass tasks on. "
                "Install the same gpusearch there as here and on the workers."
            )
        for worker, theirs in client.run(stream_version, on_error="ignore").items():
            if theirs != _edition():
                raise _refusal(worker, theirs, _edition())

    def slots(self) -> int:
        """Two tasks for each thread, so that none waits for the next to arrive."""
        if time.monotonic() - self._counted > 2:
            self._threads = sum(self.client.nthreads().values())
            self._counted = time.monotonic()
        return 2 * max(self._threads, 1)

    def backlog(self) -> int:
        """An adaptive cluster grows only if over 5 s of work are waiting for each thread."""
        slots = self.slots()
        wanted = math.ceil(slots / 2 * WAITING_SECONDS / max(self._seconds, 1e-3))
        return max(4 * slots, min(wanted, MOST_SHORT_TASKS))

    def _meshes_there(self, meshes: tuple[Large, ...]) -> Any:
        """All in one future: Dask hands tasks that depend on five or more to a worker at once.

        They are not scattered, for then they would be lost with their worker.
        """
        if meshes and (meshes not in self._sent or self._sent[meshes].status == "error"):
            self._sent[meshes] = self.client.submit(pickle.loads, pickle.dumps(meshes), pure=False)
        return self._sent.get(meshes, ())

    def _fetched(self, future: Any) -> list[Message]:
        """All clients share one thread for callbacks, which a closed one must not hold for ever."""
        seconds = 2.0
        while True:
            try:
                return future.result(timeout=seconds)
            except TimeoutError:
                if future.status == "error" or self.client.status != "running":
                    raise
                seconds *= 2

    def start(self, task: Task, send: Callable[[Message], None]) -> Callable[[], None]:
        from distributed import KilledWorker

        packed, networks = io.BytesIO(), networks_of(task.scenario.problem)
        meshes: list[Large] = [own for own in networks if isinstance(own, Filaments)]
        meshes += task.scenario.layout.all_meshes
        _Packer(packed, meshes).dump(task)
        attempts: list[Any] = []
        cancelled = threading.Event()

        def submit() -> None:
            given = packed.getvalue(), self.request, _edition(), self._meshes_there(tuple(meshes))
            attempts.append(self.client.submit(work, *given, pure=False))
            attempts[-1].add_done_callback(functools.partial(deliver, self._finished))
            if cancelled.is_set():
                cancel()

        def deliver(finished_before: int, future: Any) -> None:
            try:
                messages = self._fetched(future)
            except BaseException as error:
                # Dask blames each task that waited on a dying worker. While others finish, it is
                # not the work that kills them.
                blameless = isinstance(error, KilledWorker) and self._finished > finished_before
                messages = [] if blameless and not cancelled.is_set() else [error]
            for message in messages:
                if isinstance(message, Done):
                    self._seconds += 0.1 * (message.seconds - self._seconds)
                    self._finished += 1
                send(message)
            future.release()
            if not messages:
                submit()

        def cancel() -> None:
            cancelled.set()
            if not attempts[-1].done():
                attempts[-1].cancel()

        submit()
        return cancel

    def release(self, scenario: Scenario) -> None:
        pass

    def close(self) -> None:
        """The meshes stay, since an optimisation goes on with them."""

    def forget_meshes(self) -> None:
        """Otherwise the workers would hold them until garbage is collected here."""
        while self._sent:
            self._sent.popitem()[1].release()
