"""Walker after walker."""

from collections.abc import Callable
from typing import Any

from gpusearch._kernels.loops.lanes import FINISHED
from gpusearch._kernels.loops.outcomes import Outcomes
from gpusearch._kernels.loops.pair import Pair

from ._reaction_escape import follow_pair
from ._search import follow_searcher
from ._shared import is_set, write_sums


def batch_loop(search: Any) -> Callable[..., None]:
    """The source of a Numba function that follows walkers until ``budget`` events are spent."""
    paired = isinstance(search, Pair)
    follow = follow_pair if paired else follow_searcher

    def loop(
        search: Any, tables: Any, queue: Any, outcomes: Outcomes, first: int, stop: Any, budget: int
    ) -> None:
        while budget > 0 and queue[FINISHED] < outcomes.times.size:
            slot = queue[FINISHED]
            ending, reaction_time = follow(search, tables, first + slot, stop)
            target, body, time, events, sums = ending
            if is_set(stop):
                return
            outcomes.times[slot] = time
            outcomes.events[slot] = events
            outcomes.targets[slot] = target
            write_sums(outcomes, slot, sums)
            if paired:
                outcomes.reaction_times[slot] = reaction_time
            if outcomes.points.size > 1:
                for axis in range(len(body.position)):
                    outcomes.points[3 * slot + axis] = body.position[axis]
            queue[FINISHED] += 1
            budget -= events + 1

    return loop
