"""Either event loop, with its steps cut at the times of a watch."""

import functools
from typing import Any, NamedTuple

from ..._tracing.kinds import Count, Mask, Time, Word, word
from ..._tracing.primitives import like, repeat, select, when
from ..attachment import Switch
from ..bodies import Body
from ..numerics.random import Stream
from ..states.blind import blind_states
from ..tables import Tables
from ..walker import CENSORED, DIFFUSING, RUNNING, SEARCHING
from ..watches import (
    Cursor,
    Timetable,
    after_step,
    first_cursor,
    is_due,
    is_due_before,
    noted,
    wait_for,
)
from ..world import World
from .pair import Pair
from .solo import Solo


class Boarding(NamedTuple):
    """How a blind state begins."""

    stream: Stream
    switch: Switch
    body: Body
    time: Time


def noted_in_stay(
    world: World, tables: Tables, cursor: Cursor, kind: int, start: Boarding
) -> Cursor:
    """The blind state is played out again, as far as the note."""
    until = wait_for(cursor, start.time, start.body.position.x)
    place = blind_states(world)[kind](world, tables, *start, until).body
    state = start.switch.grip.motor + kind if kind == RUNNING else like(cursor.left, kind)
    return noted(world.watches[0], tables.logs[0], cursor, place.position, state)


def _through_stay(
    world: World, tables: Tables, cursor: Cursor, kind: int, start: Boarding, end: Time
) -> Cursor:
    def note(_: Word, cursor: Cursor) -> tuple[Cursor, Mask]:
        cursor = noted_in_stay(world, tables, cursor, kind, start)
        return cursor, is_due_before(cursor, end)

    return repeat(note, cursor)


def _after_look(world: World, tables: Tables, state: Any, cursor: Cursor) -> Any:
    record, (watch,), (log,) = state.record, world.watches, tables.logs
    searches, diffusing = record.status == SEARCHING, like(cursor.left, DIFFUSING)

    def note(_: Word, cursor: Cursor) -> tuple[Cursor, Mask]:
        cursor = noted(watch, log, cursor, record.body.position, diffusing)
        return cursor, is_due(cursor, record.time)

    # A CPU goes on computing in the lane of a finished walker, which must then write nothing.
    cursor = cursor._replace(left=select(searches, cursor.left, 0))
    cursor = when(is_due(cursor, record.time), functools.partial(repeat, note, cursor), cursor)
    status = record.status
    if isinstance(watch, Timetable):
        status = select(searches & (cursor.left == 0), word(CENSORED), status)
    return state._replace(record=record._replace(status=status, cursor=cursor))


def begin(search: Solo | Pair, tables: Tables, walker: Count) -> Any:
    world, state = search.world, search.begin(tables, walker)
    stream = search.streams(state)[0]  # type: ignore[arg-type]
    return _after_look(world, tables, state, first_cursor(world.watches[0], tables.logs[0], stream))


def turn(search: Any, tables: Tables, state: Any) -> Any:
    world, before = search.world, state.record
    wait = wait_for(before.cursor, before.time, state.squared_room)
    stepped, following, switches = search.diffuse(tables, state, wait)
    record = stepped.record
    cursor = after_step(before.cursor, before.time, wait, record.time)
    state = search.travel(tables, stepped, following, switches)

    start = Boarding(search.streams(stepped)[0], switches[0], record.body, record.time)
    end = search.blind_until(state)
    for kind in blind_states(world):
        through = functools.partial(_through_stay, world, tables, cursor, kind, start, end)
        cursor = when((following[0] == kind) & is_due_before(cursor, end), through, cursor)
    return _after_look(world, tables, search.look(tables, state), cursor)
