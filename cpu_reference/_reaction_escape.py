"""Two particles that must meet before their complex looks for the exit."""

from typing import Any

import numpy as np

from gpusearch._kernels.bodies import FAR_SQUARED
from gpusearch._kernels.numerics.random import PARTNER, SEARCHER

from ._moves import accepts, fly
from ._notes import (
    Boarding,
    after_step,
    first_cursor,
    has_seen_all,
    note_diffusing,
    note_flight,
    wait_for,
)
from ._search import NOT_FOUND, find_target
from ._shared import (
    Body,
    blank_sums,
    candidate_wait,
    clearance,
    compiled,
    is_set,
    next_switch,
    no_shift,
    plan_step,
    real,
    squared_room_between,
    stream_of,
    take_step,
    uniform_body,
)


@compiled
def intend(
    world: Any, tables: Any, stream: Any, body: Body, blind: Any, squared_room: Any, flies: bool
) -> Any:
    """A particle's plan, its next switch, the wait for it, and the time until its next event."""
    plan = plan_step(world, tables, stream, body, squared_room)
    switch = next_switch(world.attachment, stream)
    wait = switch.wait if flies else real(squared_room, np.inf)
    return plan, switch, wait, blind if blind > 0 else min(wait, plan.duration)


@compiled
def advance(
    world: Any,
    tables: Any,
    stream: Any,
    body: Body,
    blind: Any,
    intent: Any,
    elapsed: Any,
    time: float,
) -> tuple[Body, Any, int, Body]:
    """Its place and blind time after ``elapsed``, the events that took, and its step's end."""
    plan, switch, wait, _ = intent
    if blind > 0:
        return body, blind - elapsed, 1, body
    due = wait == elapsed
    ends = plan.duration == elapsed and not due
    body = take_step(world.method, tables, stream, body, plan, elapsed, ends)
    if due and accepts(world, tables, stream, body, time):
        landing, blind = fly(world, tables, stream, switch, body, time)
        return landing, blind, 2, body
    return body, blind, 1, body


@compiled
def follow_pair(pair: Any, tables: Any, walker: int, stop: Any) -> tuple[Any, float]:
    world, attempt = pair.world, 0
    while True:
        searcher = uniform_body(world, stream_of(world, walker, attempt, SEARCHER))
        partner = uniform_body(world, stream_of(world, walker, attempt, PARTNER))
        if clearance(pair, searcher, partner) > 0:
            break
        attempt += 1

    time, events = 0.0, np.int64(0)
    zero = searcher_blind = partner_blind = real(pair.distance, 0.0)
    due = np.bool_(False)
    cursor = first_cursor(world, tables, stream_of(world, walker, 0, SEARCHER))
    while time <= world.max_time and not is_set(stop):
        squared_room = real(zero, FAR_SQUARED)
        alert = searcher_blind == 0 and partner_blind == 0
        if alert:
            between = clearance(pair, searcher, partner)
            if (due and between < 0) if len(pair.kinetics) else between < pair.tolerance:
                origin = no_shift(world)
                return find_target(
                    world, tables, walker, searcher, (), origin, time, events, cursor, stop
                ), time
            squared_room = squared_room_between(pair, between)
        if np.uint64(events) >= world.max_events:
            break
        cursor = note_diffusing(world, tables, cursor, searcher, time)
        if has_seen_all(world, cursor):
            break

        own = stream_of(world, walker, events, SEARCHER)
        other = stream_of(world, walker, events, PARTNER)
        first = intend(world, tables, own, searcher, searcher_blind, squared_room, np.bool_(True))
        second = intend(
            world, tables, other, partner, partner_blind, squared_room, pair.partner_flies
        )
        wait = candidate_wait(pair, own, squared_room, alert)
        limit = wait_for(cursor, time, squared_room)
        due = wait < min(first[3], second[3], limit)
        elapsed = min(first[3], second[3], limit, wait)
        cursor = after_step(cursor, time, limit, time + elapsed)
        time += elapsed
        searcher, searcher_blind, spent, takeoff = advance(
            world, tables, own, searcher, searcher_blind, first, elapsed, time
        )
        events += spent
        if spent == 2:
            start = Boarding(own, first[1], takeoff, time)
            cursor = note_flight(world, tables, cursor, start, searcher_blind)
        partner, partner_blind, spent, _ = advance(
            world, tables, other, partner, partner_blind, second, elapsed, time
        )
        events += spent
    return (NOT_FOUND, searcher, time, events, blank_sums(world)), time
