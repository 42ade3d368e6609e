"""Run watched walkers in batches, and hand over what each batch gives in the walkers' order."""

import dataclasses
import queue
import secrets
import threading
import warnings
from collections import deque
from collections.abc import Iterator
from typing import Any, Generic, Protocol, TypeVar

from .._backends.base import BYTES_PER_WALKER, Backend, Batch, Cancellation
from .._backends.hardware import memory_bytes
from .._backends.selection import Request, open_cpu
from .._ensemble.forecast import CostWarning, Pace
from .._ensemble.progress import Steps
from .._ensemble.tasks import Pulse, require_none_lost
from .._ensemble.trust import open_after
from .._kernels.tables import Log
from .._kernels.watches import Watch
from .._model import checks
from .._model.description import describe
from .._model.scenario import WatchedScenario
from .._program.watches import watched_program
from .._results.netcdf import provenance
from .._tracing.tree import leaves
from .._wording import counted

Piece = TypeVar("Piece", covariant=True)
NOTES_AT_ONCE = {"cuda": 2**26, "cpu": 2**22, "reference": 2**18}
BYTES_PER_NOTE = 96  # With the temporary arrays of a reduction.
WAITING_PIECES = 2  # Of each batch.
USABLE_MEMORY = 0.8


class Plan(Protocol[Piece]):
    """What is noted of walkers, and how their notes are reduced where they lie."""

    @property
    def scenario(self) -> WatchedScenario: ...
    @property
    def watch(self) -> Watch: ...
    @property
    def block(self) -> int:
        """A batch starts at a multiple of so many walkers."""

    def log(self, xp: Any, first: int, walkers: int) -> Log: ...
    def pieces(self, xp: Any, batch: Batch) -> Iterator[Piece]:
        """On the host."""


def _pieces(
    plan: Plan[Piece], seed: int, backend: Backend, walkers: range, cancelled: Cancellation
) -> Iterator[Piece | Pulse]:
    program, first = watched_program(plan.scenario, seed, plan.watch), walkers.start
    weight = 1 + int(plan.watch.notes) * BYTES_PER_NOTE // BYTES_PER_WALKER  # type: ignore[call-overload]

    def run(count: int) -> Iterator[Piece | Pulse]:
        logs, finished = (plan.log(backend.xp, first, count),), 0
        for launch in backend.advance(program, first, count, False, cancelled, logs):
            yield Pulse(launch.finished - finished, launch.turns)
            finished = launch.finished
        if not cancelled:
            require_none_lost(plan.scenario, seed, first, launch.batch.outcomes.targets)
            yield from plan.pieces(backend.xp, launch.batch)

    while first < walkers.stop and not cancelled:
        with backend.session((walkers.stop - first) * weight, program) as granted:
            fitting = max(granted // weight // plan.block, 1) * plan.block
            count = walkers.stop - first if granted // weight == walkers.stop - first else fitting
            yield from run(count := min(count, walkers.stop - first))
        first += count


class _Worker(Generic[Piece]):
    """A thread for one batch. The caller only waits, so Ctrl-C is answered during a compilation."""

    def __init__(self, messages: Iterator[Piece | Pulse], pulses: deque[Pulse], stop: Cancellation):
        self.results: queue.Queue[Piece | BaseException | None] = queue.Queue(WAITING_PIECES)

        def send(result: Piece | BaseException | None) -> None:
            while not stop:
                try:
                    return self.results.put(result, timeout=0.1)
                except queue.Full:
                    continue

        def work() -> None:
            try:
                for message in messages:
                    pulses.append(message) if isinstance(message, Pulse) else send(message)
            except BaseException as error:
                send(error)
            else:
                send(None)

        self.thread = threading.Thread(target=work, name="gpusearch", daemon=True)
        self.thread.start()


def _batches(plan: Plan[object], backend: Backend, walkers: int, slots: int) -> Iterator[range]:
    most = NOTES_AT_ONCE[backend.name] // max(int(plan.watch.notes), 1)  # type: ignore[call-overload]
    size = max(min(most, -(-walkers // slots), backend.largest_batch), 1)
    size = -(-size // plan.block) * plan.block
    return (range(first, min(first + size, walkers)) for first in range(0, walkers, size))


def watch(
    plan: Plan[Piece],
    seed: int,
    backend: Backend,
    walkers: int,
    progress: bool | None,
    most_slots: int = 4096,
) -> Iterator[Piece]:
    slots = min(backend.slots, most_slots) if backend.splits_jobs else 1
    waiting, workers = _batches(plan, backend, walkers, slots), deque[_Worker[Piece]]()
    cancelled, pulses, pace, warned = Cancellation(), deque[Pulse](), Pace(), False
    try:
        with Steps(progress, walkers) as bar:
            while True:
                while len(workers) < slots and (batch := next(waiting, None)):
                    messages = _pieces(plan, seed, backend, batch, cancelled)
                    workers.append(_Worker(messages, pulses, cancelled))
                if not workers:
                    return
                try:
                    if (result := workers[0].results.get(timeout=0.1)) is None:
                        workers.popleft()
                    elif isinstance(result, BaseException):
                        raise result
                    else:
                        yield result
                except queue.Empty:
                    pass
                while pulses:
                    pace.record(pulse := pulses.popleft())
                    bar.advance(counted(pace.finished, "walker"), pulse.finished)
                if not warned and (cost := pace.long_cost(walkers - pace.finished)):
                    warned = True
                    text = f"This run will take long. Its expected cost is {cost}. Ctrl-C stops it."
                    warnings.warn(text, CostWarning, stacklevel=3)
    finally:
        cancelled.set()
        for worker in workers:
            worker.thread.join(0.2)


def backend_for(request: Request, plan: Plan[object]) -> Backend:
    def agrees(card: Backend) -> bool:
        brief = dataclasses.replace(plan.scenario, max_events=200)
        trial: Plan[object] = dataclasses.replace(plan, scenario=brief)  # type: ignore[type-var]
        walkers = max(min(256, 2**20 // int(plan.watch.notes)), 1)  # type: ignore[call-overload]
        both = (tuple(watch(trial, 1, side, walkers, False)) for side in (card, open_cpu(1)))
        there, here = ([own.tobytes() for own in leaves(pieces)] for pieces in both)
        return there == here

    variant = watched_program(plan.scenario, 0, plan.watch).variant
    return open_after(request, [(variant, agrees)])


def seed_of(given: checks.Seed) -> int:
    return secrets.randbits(52) if given is None else checks.seed(given)


def spare_bytes(what: str, needed: float, remedy: str) -> float:
    """What is left of the memory beside so many. More than it holds are refused."""
    if needed > USABLE_MEMORY * (memory := memory_bytes()):
        raise ValueError(
            f"{what} would take {needed / 1e9:,.4g} GB, and this machine has {memory / 1e9:.3g} GB "
            f"of memory. {remedy}"
        )
    return USABLE_MEMORY * memory - needed


def attributes(kind: str, scenario: WatchedScenario, seed: int, backend: Backend) -> dict[str, Any]:
    parts = ("problem", "searcher", "method", "precision")
    described = {name: describe(getattr(scenario, name)) for name in parts}
    return provenance(kind, {"kind": "scenario", **described}, seed, backend.name)
