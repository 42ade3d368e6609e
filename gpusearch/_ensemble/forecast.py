"""Warn early, and once, of a run that will take very long."""

import time
import warnings
from collections.abc import Sequence

from .._analysis.cost import crossing_events, expected_events
from .._analysis.sinks import would_gain_much
from .._results.formatting import duration
from .._wording import counted
from .jobs import Job
from .pilot import EVENTS, piloted
from .tasks import Pulse

OBSERVE_SECONDS = 2.0
LONG_SECONDS = 3600.0
SILENT_SECONDS = 10.0  # With no walker finished.
ENORMOUS_EVENTS = 1e9  # For one walker.
CRAWLING_EVENTS = 1e6, 3e9  # At membranes: for one walker, or for all.
MOST_PILOTED = 4  # Of the points of a sweep.


class CostWarning(RuntimeWarning):
    """A run is finite, but expected to take very long."""


class Pace:
    """How fast walkers have finished so far."""

    def __init__(self) -> None:
        self.finished = self._turns = 0
        self._started: float | None = None

    def record(self, pulse: Pulse) -> None:
        if self._started is None:  # The first pulse ends the compilation.
            self._started = time.monotonic()
        self.finished += pulse.finished
        self._turns += pulse.turns

    def long_cost(self, left: int) -> str | None:
        """In words, if so many more walkers will take long."""
        if self._started is None or (elapsed := time.monotonic() - self._started) < OBSERVE_SECONDS:
            return None
        steps = self._turns / max(self.finished, 1)
        seconds = elapsed * left / max(self.finished, 1)
        if seconds <= LONG_SECONDS and (self.finished or elapsed <= SILENT_SECONDS):
            return None
        about = "about" if self.finished else "more than"
        return (
            f"{about} {duration(seconds)} at the speed so far, for "
            f"{counted(left, 'walker', '.3g')} of {about} {counted(steps, 'event', '.2g')} each"
        )


class Forecast:
    def __init__(self) -> None:
        self._warned = False
        self.begin([])

    def begin(self, jobs: Sequence[Job]) -> None:
        self._jobs, self._pace = jobs, Pace()
        self._count_crossings(jobs)
        self._try_motors([job for job in jobs if job.scenario.motor_rate])
        jobs = [job for job in jobs if not job.scenario.motor_rate]
        self._guess = max((expected_events(job.scenario) for job in jobs), default=0.0)
        if self._guess > ENORMOUS_EVENTS:
            total = sum(expected_events(job.scenario) * _walkers_left(job) for job in jobs)
            self._warn(
                f"roughly {self._guess:.0e} events for one walker and {total:.0e} in all, or "
                f"{duration(total / 1e8)} for every 1e8 events a second"
            )

    def _count_crossings(self, jobs: Sequence[Job]) -> None:
        for job in (job for job in jobs if job.scenario.layout.compartments and not self._warned):
            each = sum(events := crossing_events(job.scenario))
            total = each * _walkers_left(job)
            is_long = each > CRAWLING_EVENTS[0] or total > CRAWLING_EVENTS[1]
            if is_long and each > 30 * expected_events(job.scenario):
                self._warned = True
                index = job.scenario.layout.compartments[events.index(max(events))][0]
                warnings.warn(
                    f"This run will crawl: the permeability of obstacles[{index}] is so high, for "
                    "the diffusivities and the partition, that crossing its membrane costs roughly "
                    f"{each:.0e} events for one walker and {total:.0e} in all, or "
                    f"{duration(total / 2e7)} for every 2e7 events a second. The cost is in "
                    "proportion to it. Lower it, and see whether the result changes at all. "
                    "Ctrl-C stops it.",
                    CostWarning,
                    stacklevel=2,
                )
                return

    def _try_motors(self, jobs: Sequence[Job]) -> None:
        jobs = [job for job in jobs if not job.scenario.max_events and not job.tally.walkers]
        spread = {(len(jobs) - 1) * k // (MOST_PILOTED - 1) for k in range(MOST_PILOTED)}
        for job in (jobs[index] for index in sorted(spread) if jobs and not self._warned):
            if (pilot := piloted(job.scenario, job.expected_walkers)).seems_trapped:
                self._warned = True
                warnings.warn(
                    f"This search may be all but endless: {pilot.unfinished} of {pilot.walkers} "
                    f"trial walkers had not arrived after {EVENTS:,} events each. Motors may hold "
                    "the searcher away from the targets: check which way they run, and whether it "
                    "can diffuse out of their reach. Ctrl-C stops it, and max_time bounds it.",
                    CostWarning,
                    stacklevel=2,
                )

    def record(self, pulse: Pulse) -> None:
        self._pace.record(pulse)

    def review(self) -> None:
        if not self._warned and (cost := self._pace.long_cost(sum(map(_walkers_left, self._jobs)))):
            self._warn(cost)

    def _warn(self, cost: str) -> None:
        if not self._warned:
            self._warned = True
            costliest = max((job.scenario for job in self._jobs), key=expected_events)
            hint = " reduce_variance=True would reach the same error with far fewer walkers."
            warnings.warn(
                f"This run will take long. Its expected cost is {cost}. Ctrl-C stops it. Ask for "
                "fewer walkers, set max_time, or keep its progress with a checkpoint."
                + hint
                * would_gain_much(costliest),
                CostWarning,
                stacklevel=2,
            )


def _walkers_left(job: Job) -> int:
    return job.expected_walkers - job.tally.walkers
