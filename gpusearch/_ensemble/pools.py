"""Where tasks run, and the threads of this process as the usual answer."""

import threading
import time
from collections.abc import Callable
from typing import NamedTuple, Protocol

from .._backends.base import Backend, Cancellation
from .._model.scenario import Scenario
from .._program.program import Program, translated
from .._results.summary import PartialResult
from .tasks import Pulse, Task, perform


class Done(NamedTuple):
    seconds: float


Message = PartialResult | Pulse | Done | BaseException


class Pool(Protocol):
    splits_jobs: bool
    smallest_task: int
    largest_task: int
    task_seconds: float

    def slots(self) -> int:
        """How many tasks it takes to keep the pool busy."""

    def backlog(self) -> int:
        """How many tasks to have under way or waiting."""

    def start(self, task: Task, send: Callable[[Message], None]) -> Callable[[], None]:
        """Start a task whose last message is `Done` or an error. Returns what cancels it."""

    def release(self, scenario: Scenario) -> None:
        """No further task will have that scenario."""

    def close(self) -> None: ...


class Threads:
    """The caller's thread only waits, so Ctrl-C is answered even while a kernel compiles."""

    task_seconds = 0.25

    def __init__(self, backend: Backend) -> None:
        self.backend, self.splits_jobs = backend, backend.splits_jobs
        self.smallest_task, self.largest_task = backend.smallest_batch, backend.largest_batch
        self._threads: list[threading.Thread] = []
        # Many cells take turns, more than any cache keeps, and their trees are costly to build.
        self._programs: dict[Scenario, Program] = {}

    def slots(self) -> int:
        return self.backend.slots

    def backlog(self) -> int:
        return self.slots()

    def start(self, task: Task, send: Callable[[Message], None]) -> Callable[[], None]:
        cancelled = Cancellation()

        def work() -> None:
            started = time.perf_counter()
            try:
                self._programs[task.scenario] = translated(task.scenario)
                perform(task, self.backend, send, cancelled)
            except BaseException as error:
                send(error)
            else:
                send(Done(time.perf_counter() - started))

        thread = threading.Thread(target=work, name="gpusearch", daemon=True)
        thread.start()
        self._threads = [*filter(threading.Thread.is_alive, self._threads), thread]
        return cancelled.set

    def release(self, scenario: Scenario) -> None:
        self._programs.pop(scenario, None)

    def close(self) -> None:
        """Let cancelled launches end. A compilation is left to finish by itself."""
        deadline = time.monotonic() + 0.4
        for thread in self._threads:
            thread.join(max(deadline - time.monotonic(), 0))
