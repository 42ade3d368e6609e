"""The noisy function that the optimiser sees: log MFPT over the unit cube, at a bounded cost."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from .._ensemble.goal import Goal
from .._ensemble.jobs import Job, derived_seed
from .._ensemble.runner import Runner
from .._model.scenario import Scenario
from .._results.doubt import undersampled
from .._results.summary import BLOCK
from .bounds import Bounds

if TYPE_CHECKING:
    import xarray

FEWEST_FINISHED = 8
EVENTS_PER_ROUND = 1e9  # At an effort of 1.
PATIENCE = 20  # A walker may cost this many times the usual before it is censored.
SCOUTS = 32  # Walkers that go first. If over a quarter are censored, no more follow.


@dataclass(frozen=True, eq=False)
class Trial:
    point: np.ndarray
    log_mfpt: float = math.inf  # Also where the point is too costly to measure.
    error: float = math.inf
    cost: float = math.inf  # Events per finished walker.
    walkers: int = 0
    censored: int = 0
    events: int = 0


@dataclass
class Objective:
    box: Bounds
    scenario_at: Callable[[dict[str, float], int | None], Scenario]
    runner: Runner
    effort: float  # Scales all numbers of walkers.
    seeks_error: bool = False  # Then a gain in variance saves walkers. Otherwise it buys accuracy.

    def __post_init__(self) -> None:
        self.variance_gain = 1.0  # The least in the last round that measured any.
        self.trials: list[Trial] = []
        self.random = np.random.default_rng(derived_seed(self.runner.seed, "design"))

    def near(self, points: Sequence[np.ndarray], walkers: int, cost: float) -> list[Trial]:
        """Try points close to one whose walkers take ``cost`` events, within a round's budget."""
        needed = walkers / self.variance_gain if self.seeks_error else walkers
        affordable = self.effort * min(needed, EVENTS_PER_ROUND / (len(points) * cost))
        walkers = math.ceil(affordable / BLOCK) * BLOCK
        max_events = math.ceil(PATIENCE * cost)
        scouts = self._simulate(points, SCOUTS, max_events)
        hopeful = [scout for scout in scouts if scout.censored <= SCOUTS / 4]
        followed = self._simulate([scout.point for scout in hopeful], walkers, max_events)
        full = dict(zip(hopeful, followed, strict=True))
        trials = [
            replace(full[scout], events=full[scout].events + scout.events)
            if scout in full
            else replace(scout, log_mfpt=math.inf, error=math.inf, cost=math.inf)
            for scout in scouts
        ]
        self.trials += trials
        return trials

    def measure(self, points: Sequence[np.ndarray], walkers: int, max_events: int) -> list[Trial]:
        trials = self._simulate(points, walkers, max_events)
        self.trials += trials
        return trials

    def _simulate(self, points: Sequence[np.ndarray], walkers: int, max_events: int) -> list[Trial]:
        jobs: dict[int, Job] = {}
        for index, point in enumerate(points):
            values = self.box.values(point)
            try:
                scenario = self.scenario_at(values, max_events)
            except ValueError:  # An infinite mean, or moves too short for the precision.
                continue
            label = len(self.trials) + index, list(values.values()), walkers, max_events
            jobs[index] = Job(scenario, derived_seed(self.runner.seed, label), Goal(walkers))
        self.runner.run(list(jobs.values()))
        summaries = [job.tally.summary for job in jobs.values()]
        gains = [own.variance_gain for own in summaries if not own.censored]
        if gains and walkers > SCOUTS:
            self.variance_gain = min(gains)
        return [_trial(p, jobs[i]) if i in jobs else Trial(p) for i, p in enumerate(points)]

    def history(self) -> "xarray.Dataset":
        import xarray

        values = [self.box.values(trial.point) for trial in self.trials]
        columns: dict[str, list] = {name: [row[name] for row in values] for name in self.box.scales}
        columns["mfpt"] = [math.exp(trial.log_mfpt) for trial in self.trials]
        columns["stderr"] = [math.exp(trial.log_mfpt) * trial.error for trial in self.trials]
        for name in ("walkers", "censored", "events"):
            columns[name] = [getattr(trial, name) for trial in self.trials]
        return xarray.Dataset({name: ("evaluation", column) for name, column in columns.items()})


def _trial(point: np.ndarray, job: Job) -> Trial:
    summary = job.tally.summary
    finished = summary.walkers - summary.censored
    counts = summary.walkers, summary.censored, summary.events
    if summary.time.mean == 0 and not summary.censored and summary.walkers > SCOUTS:
        raise ValueError(
            "Every walker starts on a target, so there is nothing to optimise. Move start."
        )
    if finished < FEWEST_FINISHED or summary.time.mean == 0:
        return Trial(point, math.inf, math.inf, math.inf, *counts)
    # Times are close to exponential, for which this is the estimate under censoring.
    restricted = summary.time.mean if summary.censored else summary.best.value
    mean = restricted * summary.walkers / finished
    error = finished**-0.5 if summary.censored else max(summary.stderr / mean, 1e-6)
    if doubt := undersampled(job.scenario, summary):
        # Otherwise a point would look fast because its slow walkers have not turned up yet.
        mean += doubt.missing
        error = max(error, doubt.missing / mean / 2)
    return Trial(point, math.log(mean), error, max(summary.events / finished, 10.0), *counts)
