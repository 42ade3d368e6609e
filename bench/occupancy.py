"""The share of a GPU's work that is useful, from recorded walkers.

No GPU is needed, and nothing is timed. A thread keeps its walker from one launch to the next, so
launches do not change the schedule. Lanes are idle at the end of a batch, and within a turn while
others of their warp search a tree, fly or bounce.
"""

import heapq
import math

import numpy as np
from numba import njit

from gpusearch._backends import cuda
from gpusearch._ensemble.goal import Goal
from gpusearch._ensemble.jobs import Job, Ticket
from gpusearch._ensemble.pools import Threads
from gpusearch._kernels.loops import lanes
from gpusearch._kernels.walker import SEARCHING
from gpusearch._model.scenario import Scenario
from gpusearch._program.program import Program, program_for
from gpusearch._tracing.native import native

from .warps import WARP, operations_per_event

_begin, _turn = native(lanes.begin), native(lanes.turn)


@njit(error_model="numpy")
def _record_turns(search, tables, turns):
    for walker in range(turns.size):
        state = _begin(search, tables, np.uint64(walker))
        while state.record.status == SEARCHING:
            state = _turn(search, tables, state)
            turns[walker] += 1


@njit
def _lane_ends(turns, count):
    """The iteration at which each lane runs out of work, if a free lane takes the next walker."""
    free = [(0, lane) for lane in range(count)]
    for needed in turns:
        now, lane = free[0]
        heapq.heapreplace(free, (now + max(needed, 1), lane))
    ends = np.zeros(-(-count // WARP) * WARP, np.int64)
    for end, lane in free:
        ends[lane] = end
    return ends


def useful_shares(
    problem, searcher, walkers=10**7, multiprocessors=100, recorded=20_000, refill=True
):
    """Useful iterations over those of running warps, and over those of the whole card."""
    scenario = Scenario(problem, searcher)
    program, sample = program_for(scenario, 1), np.zeros(recorded, np.int64)
    _record_turns(program.search, program.tables, sample)
    turns = np.random.default_rng(1).choice(sample, walkers)

    card = cuda.Cuda.__new__(cuda.Cuda)  # Its schedule alone, with no device to open.
    card.multiprocessors = multiprocessors
    job, pool, by_warps, by_card = Job(scenario, 1, Goal(walkers)), Threads(card), 0, 0
    while task := job.next_task(pool, pool.slots()):
        job.tickets.append(Ticket(job, task))
        batch = turns[task.start : task.stop]
        ends = _lane_ends(batch, card.lanes(program, len(batch)) if refill else len(batch))
        by_warps += WARP * ends.reshape(-1, WARP).max(axis=1).sum()
        by_card += max(card.lanes(program, math.inf), len(ends)) * ends.max()
    if job.tickets[-1].task.stop != walkers:
        raise ValueError(f"{walkers} walkers take more than one batch, which this does not model.")
    return turns.sum() / by_warps, turns.sum() / by_card


def useful_within_turns(problem, searcher, whole_flights=False):
    """The operations that walkers need, over those that their warps spend.

    A lane that takes a step only to forget it is active and yet of no use. So what is needed is
    counted where each turn takes its flight to the end.
    """
    program = program_for(Scenario(problem, searcher), 1)
    if not getattr(program.search, "legs", ()):
        spent, needed = operations_per_event(program)
        return needed / spent
    spent, needed = operations_per_event(Program(program.search._replace(legs=()), program.tables))
    return needed / (spent if whole_flights else operations_per_event(program)[0])
