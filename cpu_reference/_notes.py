"""What a watch notes of a walker. Without a watch the cursor is empty, and nothing is ever due."""

from typing import Any

import numpy as np

from gpusearch._kernels import watches
from gpusearch._kernels.loops import watched
from gpusearch._kernels.walker import DIFFUSING, FLYING, RUNNING
from gpusearch._tracing.kinds import FALSE, word
from gpusearch._tracing.native import native
from gpusearch._tracing.primitives import like

from ._shared import compiled

Boarding: Any = watched.Boarding


@native
def first_cursor(world: Any, tables: Any, stream: Any) -> Any:
    return watches.first_cursor(world.watches[0], tables.logs[0], stream) if world.watches else ()


@native
def wait_for(cursor: Any, time: Any, model: Any) -> Any:
    return watches.wait_for(cursor, time, model) if cursor else like(model, np.inf)


@native
def after_step(cursor: Any, before: Any, wait: Any, after: Any) -> Any:
    return cursor and watches.after_step(cursor, before, wait, after)


@native
def has_seen_all(world: Any, cursor: Any) -> Any:
    stops = cursor and isinstance(world.watches[0], watches.Timetable)
    return cursor.left == 0 if stops else FALSE


@native
def _is_due(cursor: Any, time: Any) -> Any:
    return watches.is_due(cursor, time) if cursor else FALSE


@native
def _is_due_before(cursor: Any, time: Any) -> Any:
    return watches.is_due_before(cursor, time) if cursor else FALSE


@native
def _noted(world: Any, tables: Any, cursor: Any, position: Any) -> Any:
    state = word(DIFFUSING)
    return cursor and watches.noted(world.watches[0], tables.logs[0], cursor, position, state)


@compiled
def note_diffusing(world: Any, tables: Any, cursor: Any, body: Any, time: float) -> Any:
    while _is_due(cursor, time):
        cursor = _noted(world, tables, cursor, body.position)
    return cursor


def _note_stay(kind: int) -> Any:
    @native
    def noted(world: Any, tables: Any, cursor: Any, start: Any) -> Any:
        if not cursor or (kind == RUNNING and not world.crews):
            return cursor
        return watched.noted_in_stay(world, tables, cursor, kind, start)

    @compiled
    def note_stay(world: Any, tables: Any, cursor: Any, start: Any, duration: float) -> Any:
        while _is_due_before(cursor, start.time + duration):
            cursor = noted(world, tables, cursor, start)
        return cursor

    return note_stay


note_flight, note_run = _note_stay(FLYING), _note_stay(RUNNING)
