"""Keep a pool busy with the tasks of many jobs."""

import contextlib
import itertools
import queue
import secrets
import time
from collections.abc import Iterator, Sequence
from typing import Any

from .._backends.selection import Request
from .._model import checks
from .._results.summary import PartialResult
from .checkpoint import Checkpoint
from .cluster import Cluster
from .forecast import Forecast
from .jobs import Job, Ticket
from .pools import Done, Message, Pool, Threads
from .progress import Progress
from .tasks import Pulse
from .trust import open_backend


class Runner:
    """What one call of `simulate`, `sweep` or `optimize` runs on. Open it with `running`."""

    def __init__(
        self,
        seed: int,
        request: Request,
        client: Any,
        checkpoint: Checkpoint | None,
        progress: Progress,
    ) -> None:
        self.seed, self.progress = seed, progress
        self._request, self._client, self._checkpoint = request, client, checkpoint
        self._cluster: Cluster | None = None
        self._forecast = Forecast()

    def close(self) -> None:
        if self._cluster:
            self._cluster.forget_meshes()

    def _open_pool(self, jobs: Sequence[Job]) -> Pool:
        if self._client is None:
            return Threads(open_backend(self._request, (job.scenario for job in jobs)))
        if self._cluster is None:
            self._cluster = Cluster(self._client, self._request)
        return self._cluster

    def run(self, jobs: Sequence[Job], may_fail: bool = False) -> None:
        """Bring every job to its goal. With ``may_fail``, a job that is refused stops no other."""
        if self._checkpoint:
            self._checkpoint.resume(jobs)
        unfinished = [job for job in jobs if not job.finished]
        if not unfinished:
            return
        pool, waiting = self._open_pool(unfinished), iter(unfinished)
        self._forecast.begin(unfinished)
        inbox: queue.SimpleQueue[tuple[Ticket, Message]] = queue.SimpleQueue()
        active: list[Job] = []
        under_way: set[Ticket] = set()
        looked = time.monotonic()
        try:
            while True:
                slots, backlog = pool.slots(), pool.backlog()
                for job in (job for job in active if job.finished):
                    pool.release(job.scenario)
                active = [job for job in active if not job.finished]
                active += itertools.islice(waiting, max(slots + backlog - len(active), 0))
                if not active:
                    return
                while len(under_way) < backlog and (ticket := _next_ticket(active, pool, slots)):
                    under_way.add(ticket)
                    ticket.cancel = pool.start(ticket.task, lambda m, t=ticket: inbox.put((t, m)))  # type: ignore[misc]
                with contextlib.suppress(queue.Empty):
                    self._receive(*inbox.get(timeout=0.1), under_way, may_fail)
                if time.monotonic() - looked > 0.2:
                    self.progress.show(jobs)
                    self._forecast.review()
                    if self._checkpoint:
                        self._checkpoint.save_if_due()
                    looked = time.monotonic()
        finally:
            for ticket in under_way:
                ticket.cancel()
            pool.close()

    def _receive(
        self, ticket: Ticket, message: Message, under_way: set[Ticket], may_fail: bool
    ) -> None:
        job = ticket.job
        if isinstance(message, Pulse):
            self._forecast.record(message)
        elif job.finished:
            return
        elif may_fail and isinstance(message, ValueError):
            job.failure, job.finished = str(message), True
            _cancel_surplus(job, under_way)
        elif isinstance(message, BaseException):
            raise message
        elif isinstance(message, Done):
            under_way.discard(ticket)
            job.walkers_per_second = (ticket.task.stop - ticket.task.start) / max(
                message.seconds, 1e-4
            )
        elif isinstance(message, PartialResult):
            ticket.tallies.append(message)
            job.fold_ready()
            if job.finished:
                _cancel_surplus(job, under_way)


def _cancel_surplus(job: Job, under_way: set[Ticket]) -> None:
    for surplus in [other for other in under_way if other.job is job]:
        surplus.cancel()
        under_way.discard(surplus)
    job.tickets.clear()


def _next_ticket(active: list[Job], pool: Pool, slots: int) -> Ticket | None:
    for job in sorted(active, key=lambda job: len(job.tickets)):
        if task := job.next_task(pool, -(-slots // len(active))):
            job.tickets.append(Ticket(job, task))
            return job.tickets[-1]
    return None


@contextlib.contextmanager
def running(
    identity: dict[str, Any],
    seed: Any,
    request: Request,
    client: Any,
    checkpoint: Any,
    progress: Any,
) -> Iterator[Runner]:
    """``identity`` describes the call, so that a checkpoint of another one is refused."""
    seed = None if seed is None else checks.seed(seed)
    with contextlib.ExitStack() as stack:
        store = None
        if checkpoint is not None:
            store = stack.enter_context(Checkpoint(checkpoint, identity, seed))
            seed = store.seed
        bar = stack.enter_context(contextlib.closing(Progress(progress)))
        runner = Runner(secrets.randbits(52) if seed is None else seed, request, client, store, bar)
        yield stack.enter_context(contextlib.closing(runner))
