"""The steps that lockstep back ends are made of.

Between launches, walkers rest in a flat uint64 array: one row per leaf of their state, packed
in the leaf's own type, with an entry per lane. Zeros mean a vacant lane.
"""

import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..._tracing import kinds
from ..._tracing.kinds import Array, Count, Real, Word
from ..._tracing.primitives import decided, like, recast, select, when
from ..._tracing.tree import leaves, map_leaves
from ..tables import Tables
from ..world import CENSORED, Record
from .pair import Pair
from .solo import Solo

EventLoop = Solo | Pair
TAKEN, FINISHED = range(2)  # The counters of a queue of walkers.


class Outcomes(NamedTuple):
    """One entry per walker. The last two arrays have a single entry if they are not wanted."""

    times: Array[Real]
    events: Array[Word]  # Negative until the walker has finished.
    targets: Array[Word]  # Negative if the walker was censored.
    reaction_times: Array[Real]
    points: Array[Real]  # x, y and z in turn. In two dimensions z is 0.


def rows(search: EventLoop) -> int:
    return len(list(leaves(search.blank(kinds.count(0)))))


def begin(search: EventLoop, tables: Tables, walker: Count) -> Any:
    return search.begin(tables, walker)


def turn(search: EventLoop, tables: Tables, state: Any) -> Any:
    """A diffusion step and, if that ends in attachment, the whole flight."""
    state = search.fly(tables, *search.diffuse(tables, state))
    return search.look(tables, state)


def columns(search: EventLoop, resting: Array[Count], lanes: Word | int) -> Any:
    """A tree in the shape of a walker's state, whose leaves are arrays over the lanes."""
    row = itertools.count()
    blank = search.blank(kinds.count(0))
    return map_leaves(lambda leaf: recast(resting, next(row) * lanes, leaf.dtype), blank)


def save(
    search: EventLoop, resting: Array[Count], lanes: Word | int, lane: Word, state: Any
) -> None:
    for column, leaf in zip(leaves(columns(search, resting, lanes)), leaves(state), strict=True):
        column[lane] = leaf


def restore(search: EventLoop, resting: Array[Count], lanes: Word | int, lane: Word) -> Any:
    return map_leaves(lambda column: column[lane], columns(search, resting, lanes))


def status(resting: Array[Count], lane: Word) -> Word:
    return recast(resting, 0, np.dtype(np.uint32))[lane]


def write_outcome(outcomes: Outcomes, first: Count, record: Record) -> None:
    """File a finished walker. ``first`` is the number of the walker in slot 0."""
    slot = record.walker.astype(np.int64) - first
    outcomes.times[slot] = record.time
    outcomes.events[slot] = record.events.astype(np.int64)
    outcomes.targets[slot] = select(record.status == CENSORED, -1, record.target.astype(np.int32))

    def write_if_wanted(array: Array[Real], *numbers: Real) -> None:
        def write() -> tuple[()]:
            for offset, number in enumerate(numbers):
                array[len(numbers) * slot + offset] = number.astype(np.float64)
            return ()

        when(array.size >= len(numbers) * outcomes.times.size, write, ())

    write_if_wanted(outcomes.reaction_times, record.reaction_time)
    write_if_wanted(outcomes.points, *(*record.body.position, like(record.time, 0.0))[:3])


def specialised(step: Callable[..., Any], example: EventLoop) -> Callable[..., Any]:
    """``begin`` or ``turn`` with only what the flags of ``example`` call for."""

    def traced(search: EventLoop, tables: Tables, argument: Any) -> Any:
        return step(decided(search, example), tables, argument)

    return traced


def blank(search: EventLoop, tables: Tables, _: object) -> Any:
    """It has the type of what ``begin`` and ``turn`` return."""
    return search.blank(kinds.count(0))
