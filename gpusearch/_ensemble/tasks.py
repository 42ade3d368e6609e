"""Run one range of walkers on a back end, and report it piece by piece."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._backends.base import Backend, Batch, Cancellation, DeviceError, to_host
from .._model.open_space.scenario import OpenScenario
from .._model.problems import ReactionEscape, targets_of
from .._model.scenario import Scenario
from .._program.program import program_for
from .._results.summary import BLOCK, PartialResult
from .._wording import counted
from .goal import Goal
from .reduction import summarise

REPORT_SECONDS = 0.5


@dataclass(frozen=True)
class Keep:
    """What a run retains besides moments."""

    distribution: bool = False
    times_up_to: float = 0  # Walkers.
    hits: bool = False


@dataclass(frozen=True)
class Task:
    scenario: Scenario
    seed: int
    goal: Goal
    keep: Keep
    start: int
    stop: int


class Pulse(NamedTuple):
    """Work done since the last pulse, whether or not it completes a block."""

    finished: int
    turns: int


def require_none_lost(scenario: Scenario, seed: int, first: int, targets: Any) -> None:
    """``targets`` are those of the walkers from ``first`` on."""
    layout = scenario.layout
    may_lose = layout.meshes and not layout.is_open
    if may_lose and (lost := to_host(targets) == len(layout.targets)).any():
        raise ValueError(
            f"Walker {first + lost.argmax()} of seed {seed} was found outside the mesh, so no "
            "result is given. That should not happen: please report it. Another seed, or double "
            "precision, will probably run."
        )


def _tally(task: Task, backend: Backend, batch: Batch, start: int, stop: int) -> PartialResult:
    xp, scenario, outcomes = backend.xp, task.scenario, batch.outcomes
    span = slice(start - batch.first, stop - batch.first)
    targets, limit = outcomes.targets[span], scenario.max_time or math.inf
    times = xp.minimum(outcomes.times[span] * scenario.time_unit, limit)
    require_none_lost(scenario, task.seed, start, targets)
    if isinstance(scenario, OpenScenario):  # In place of a time, a part of the rate.
        is_caught = targets < len(scenario.layout.targets)
        times = xp.where(
            is_caught, xp.full(len(times), scenario.highest_capture_rate, np.float64), 0.0
        )
    reaction_times = None
    if isinstance(scenario.problem, ReactionEscape):
        reaction_times = xp.minimum(outcomes.reaction_times[span] * scenario.time_unit, limit)
    summary = summarise(
        xp,
        times,
        outcomes.events[span],
        targets,
        reaction_times,
        distribution=task.keep.distribution,
        by_target=len(targets_of(scenario.problem)) > 1 or scenario.layout.is_open,
        scores=[own[span] for own in outcomes.sums],
    )
    arrays = {}
    if stop <= task.keep.times_up_to:
        arrays["times"] = xp.where(targets < 0, np.inf, times)
    if task.keep.hits:
        arrays["hit_targets"] = targets
    chunks = {name: (to_host(array),) for name, array in arrays.items()}
    if task.keep.hits:
        layout, points = scenario.layout, to_host(outcomes.points[:].reshape(-1, 3)[span])
        points = points[:, : layout.dimension] * layout.scale
        chunks["end_points"] = (
            points + layout.cell._center if layout.cell._center.any() else points,
        )
    return PartialResult(summary, chunks, frozenset([backend.name]))


def perform(
    task: Task,
    backend: Backend,
    report: Callable[[PartialResult | Pulse], None],
    cancelled: Cancellation,
) -> None:
    """Report consecutive tallies, from the task's start to its stop, unless it is cancelled."""
    program = program_for(task.scenario, task.seed)
    done, size = task.start, min(backend.largest_batch, task.stop - task.start)

    def run_batch(first: int, stop: int) -> None:
        nonlocal done
        finished, reported = 0, time.monotonic()
        for launch in backend.advance(program, first, stop - first, task.keep.hits, cancelled):
            report(Pulse(launch.finished - finished, launch.turns))
            finished, complete = launch.finished, stop
            if finished < stop - first:
                if time.monotonic() - reported < REPORT_SECONDS:
                    continue
                complete = (first + launch.batch.complete(done - first)) // BLOCK * BLOCK
            for cut in task.goal.cuts(done, complete):
                with backend.reducing():
                    tally = _tally(task, backend, launch.batch, done, cut)
                report(tally)
                done = cut
            reported = time.monotonic()

    while done < task.stop and not cancelled:
        try:
            with backend.session(size, program) as granted:
                size = size if granted == size else max(granted // BLOCK, 1) * BLOCK
                run_batch(done, min(done + size, task.stop))
        except MemoryError as error:
            if size <= BLOCK:
                if backend.name != "cuda":
                    raise
                raise DeviceError(
                    f"The GPU has no memory even for {counted(size, 'walker')} ({error}). Free it, "
                    "pick "
                    'another with device, or use backend = "cpu", which gives the same bits.'
                ) from error
            size = -(-size // (2 * BLOCK)) * BLOCK
