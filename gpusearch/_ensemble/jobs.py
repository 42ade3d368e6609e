"""One estimate in the making: it hands out ranges of walkers and folds them back in order."""

import hashlib
import json
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

from .._analysis.sinks import is_scored
from .._model.scenario import Scenario
from .._results.doubt import undersampled
from .._results.summary import BLOCK, PartialResult
from .goal import Goal
from .pools import Pool
from .tasks import Keep, Task


def derived_seed(seed: int, *labels: object) -> int:
    """An independent seed, small enough to survive as a float64 in JSON or a table."""
    return int(hashlib.sha256(json.dumps([seed, *labels]).encode()).hexdigest()[:13], 16)


@dataclass(eq=False)
class Ticket:
    """A task under way, or finished but waiting for earlier ones."""

    job: "Job"
    task: Task
    cancel: Callable[[], None] = lambda: None
    tallies: deque[PartialResult] = field(default_factory=deque)


@dataclass(eq=False)
class Job:
    scenario: Scenario
    seed: int  # No two jobs of one call share it, so it names the job in a checkpoint.
    goal: Goal
    keep: Keep = Keep()
    tally: PartialResult = field(
        default_factory=PartialResult
    )  # Always of walkers 0, 1, 2, … without a gap.
    whole_blocks: PartialResult = field(
        default_factory=PartialResult
    )  # The same, up to the last full block.
    tickets: deque[Ticket] = field(default_factory=deque)
    finished: bool = False
    failure: str | None = None  # Why it was given up, if the others may go on.
    walkers_per_second: float = 0.0
    trusted_from: int = 0  # Walkers, by the latest doubt.

    def fold(self, tally: PartialResult) -> None:
        self.tally += tally
        if self.tally.walkers % BLOCK == 0:
            self.whole_blocks = self.tally
        summary = self.tally.summary
        self.finished = self.goal.reached(summary)
        if self.finished and self.goal.rel_error and not summary.censored:
            doubt = undersampled(self.scenario, summary)
            self.finished, self.trusted_from = not doubt, (doubt and doubt.walkers) or 0

    @property
    def expected_walkers(self) -> int:
        if self.finished:
            return self.tally.walkers
        return self.goal.expected_walkers(self.tally.summary, self.trusted_from)

    def fold_ready(self) -> None:
        """Only a complete prefix counts: whichever walkers finish first favour short times."""
        while self.tickets and self.tickets[0].tallies and not self.finished:
            self.fold(self.tickets[0].tallies.popleft())
            if self.tally.walkers == self.tickets[0].task.stop:
                self.tickets.popleft()

    def next_task(self, pool: Pool, slots: int) -> Task | None:
        """The next range, if one is worth starting. ``slots`` is this job's share of the pool."""
        start = self.tickets[-1].task.stop if self.tickets else self.tally.walkers
        # A few long walkers may be all that a reduced run needs.
        smallest = BLOCK if is_scored(self.scenario) and pool.splits_jobs else pool.smallest_task
        horizon = self.goal.horizon(self.tally.summary, self.expected_walkers, smallest * slots)
        if start >= horizon or len(self.tickets) >= (8 * slots if pool.splits_jobs else 1):
            return None
        # Long enough that the last few walkers cost little, short enough to lose little.
        rate = self.walkers_per_second
        size = max(rate * pool.task_seconds, min(4 * rate, 8192), smallest)
        if pool.splits_jobs and slots > 1:
            size = min(size, max((horizon - start) / slots, min(horizon / slots, 4096)))
        blocks = -(-int(min(size, pool.largest_task) or 1) // BLOCK)
        stop = min(start + max(blocks, 1) * BLOCK, horizon)
        keep = self.keep
        if self.tally.walkers and "times" not in self.tally.arrays:
            keep = Keep(keep.distribution, 0, keep.hits)
        return Task(self.scenario, self.seed, self.goal, keep, start, stop)
