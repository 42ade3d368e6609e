"""What every back end offers, and the launch loop that they share."""

import contextlib
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from .._kernels.loops.lanes import FINISHED, TAKEN, rows
from .._kernels.loops.outcomes import Outcomes, blank_outcomes
from .._kernels.loops.pair import Pair
from .._kernels.tables import Log
from .._program.program import Program
from .._tracing.tree import map_leaves

BYTES_PER_WALKER = 192  # Its outcome, and the temporary arrays of the reduction.
FEWEST_TURNS, FIRST_TURNS, MOST_TURNS = 16, 64, 2**18
LAUNCH_SECONDS = 0.025  # Far below the 2 s after which a display GPU kills a kernel.


class DeviceError(RuntimeError):
    """The GPU failed during a run.

    Attributes
    ----------
    partial
        From `simulate`: the `Result` of the walkers that had finished, or None.
    """

    partial: Any = None


class Cancellation:
    """A flag that compiled code can read too."""

    def __init__(self) -> None:
        self.flag = np.zeros(1, np.uint8)

    def set(self) -> None:
        self.flag[0] = 1

    def __bool__(self) -> bool:
        return bool(self.flag[0])


class Batch(NamedTuple):
    """Consecutive walkers, and the arrays in which a back end works on them."""

    first: int
    lanes: int
    resting: Any
    queue: Any
    outcomes: Outcomes
    logs: tuple[Log, ...] = ()

    def complete(self, known: int = 0) -> int:
        """How many walkers from the first on have all finished, given that ``known`` have."""
        taken = int(self.queue[TAKEN])
        pending = to_host(self.outcomes.events[known:taken]) < 0
        return known + int(pending.argmax() if pending.any() else len(pending))


class Launch(NamedTuple):
    """The state of a batch after one launch."""

    batch: Batch
    finished: int
    turns: int  # Summed over the lanes, for this launch alone.


class Backend(ABC):
    name: str
    xp: Any = np  # The array module of its outcomes.
    slots: int  # How many batches it takes at once to keep it busy.
    splits_jobs = True  # Whether several of those may come from one estimate.
    largest_batch = 2**17
    smallest_batch = 2**10  # Below this, lanes idle too much.

    @abstractmethod
    def lanes(self, program: Program, walkers: int) -> int:
        """How many walkers advance side by side."""

    @abstractmethod
    def launcher(
        self, program: Program, batch: Batch, cancelled: Cancellation
    ) -> Callable[[int], None]:
        """A function that gives each lane up to so many turns, and waits for them."""

    def session(
        self, walkers: int, program: Program | None = None
    ) -> contextlib.AbstractContextManager[int]:
        """The context in which this thread may use the back end. No array may outlive it.

        It gives how many of ``walkers`` fit in one batch, beside the tables of ``program``.
        """
        return contextlib.nullcontext(walkers)

    def reducing(self) -> contextlib.AbstractContextManager[None]:
        """The context in which to reduce outcomes."""
        return contextlib.nullcontext()

    def resting(self, size: int) -> Any:
        return self.xp.zeros(size, np.uint64)

    def advance(
        self,
        program: Program,
        first: int,
        walkers: int,
        points: bool,
        cancelled: Cancellation,
        logs: tuple[Log, ...] = (),
    ) -> Iterator[Launch]:
        """Run walkers ``first``, ``first + 1``, … to their ends, in short launches."""
        xp, lanes = self.xp, self.lanes(program, walkers)
        outcomes = blank_outcomes(
            xp,
            walkers,
            reactions=isinstance(program.search, Pair),
            points=points,
            tallies=len(program.search.world.tallies),
        )
        resting = self.resting(rows(program.search) * lanes)
        batch = Batch(first, lanes, resting, xp.zeros(2, np.int64), outcomes, logs)
        launch = self.launcher(program, batch, cancelled)
        turns, finished = FIRST_TURNS, 0
        while finished < walkers and not cancelled:
            started = time.perf_counter()
            launch(turns)
            seconds = time.perf_counter() - started
            finished = int(batch.queue[FINISHED])
            yield Launch(batch, finished, turns * lanes)
            turns = next_turns(turns, seconds)

    def outcomes(self, program: Program, first: int, walkers: int) -> Outcomes:
        """All that is known of each walker, on the host."""

        def run() -> Outcomes:
            *_, last = self.advance(program, first, walkers, True, Cancellation())
            return map_leaves(to_host, last.batch.outcomes)

        with self.session(walkers, program):
            return run()


def to_host(array: Any) -> np.ndarray:
    """A NumPy copy of a NumPy or CuPy array."""
    return array.get() if hasattr(array, "get") else np.array(array)


def from_host(xp: Any, array: np.ndarray) -> Any:
    """Not CuPy's ``asarray``, which leaves pinned memory and an event for any thread to free."""
    if xp is np:
        return array
    copy = xp.empty(array.shape, array.dtype)
    copy.set(array)
    return copy


def next_turns(turns: int, seconds: float) -> int:
    if seconds < LAUNCH_SECONDS / 2:
        return min(4 * turns, MOST_TURNS)
    return max(turns // 2, FEWEST_TURNS) if seconds > 4 * LAUNCH_SECONDS else turns
