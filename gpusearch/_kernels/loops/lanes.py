"""The steps that lockstep back ends are made of.

Between launches, walkers rest in a flat uint64 array: one row per leaf of their state, packed
in the leaf's own type, with an entry per lane. Zeros mean a vacant lane.
"""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._tracing import kinds
from ..._tracing.kinds import Array, Count, Word
from ..._tracing.primitives import decided, recast
from ..._tracing.tree import leaves, map_leaves
from ..tables import Tables
from . import bouncing, watched
from .pair import Pair
from .solo import Solo

EventLoop = Solo | Pair
TAKEN, FINISHED = range(2)  # The counters of a queue of walkers.


def rows(search: EventLoop) -> int:
    return len(list(leaves(search.blank(kinds.count(0)))))


def begin(search: EventLoop, tables: Tables, walker: Count) -> Any:
    if search.world.watches:
        return watched.begin(search, tables, walker)
    return search.begin(tables, walker)


def turn(search: EventLoop, tables: Tables, state: Any) -> Any:
    """A diffusion step and any blind state that follows it, such as a flight."""
    if search.world.watches:
        return watched.turn(search, tables, state)
    if isinstance(search, Solo) and search.interrupts_flights():
        return bouncing.turn(search, tables, state)
    state = search.travel(tables, *search.diffuse(tables, state))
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


def specialised(step: Callable[..., Any], example: EventLoop) -> Callable[..., Any]:
    """``begin`` or ``turn`` with only what the flags of ``example`` call for."""

    def traced(search: EventLoop, tables: Tables, argument: Any) -> Any:
        return step(decided(search, example), tables, argument)

    return traced


def blank(search: EventLoop, tables: Tables, _: object) -> Any:
    """It has the type of what ``begin`` and ``turn`` return."""
    return search.blank(kinds.count(0))
