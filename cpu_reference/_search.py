"""One searcher and immobile targets."""

from typing import Any

import numpy as np

from gpusearch._kernels.numerics.random import SEARCHER
from gpusearch._kernels.walker import FLYING, RUNNING

from ._moves import accepts, fly
from ._notes import (
    Boarding,
    after_step,
    first_cursor,
    has_seen_all,
    note_diffusing,
    note_flight,
    note_run,
    wait_for,
)
from ._shared import (
    Body,
    Look,
    Outset,
    Passage,
    Stay,
    Step,
    blank_hazard,
    blank_sums,
    bring_back,
    compiled,
    exposed,
    first_room,
    fixed_body,
    is_set,
    motor_candidate,
    next_switch,
    pass_membranes,
    plan_step,
    propose_room,
    reaction_wait,
    seen_from,
    stream_of,
    summed,
    survey,
    take_step,
    target_shift,
    try_motor,
)

NOT_FOUND = -1


@compiled
def find_target(
    whole: Any,
    tables: Any,
    walker: int,
    body: Body,
    room: Any,
    shift: Any,
    time: float,
    events: int,
    cursor: Any,
    stop: Any,
) -> tuple[Any, Body, float, int, Any]:
    """Search from ``body`` on. Returns the target, and the last place, time, events and sums."""
    hazard, sums = blank_hazard(whole), blank_sums(whole)
    while time <= whole.max_time and not is_set(stop):
        world = seen_from(whole, tables, room)
        stream = stream_of(world, walker, events, SEARCHER)
        body, has_escaped, nowhere = bring_back(world, stream, body)
        if has_escaped:
            return np.int64(nowhere), body, time, events, sums
        sight = survey(world, tables, stream, body, shift, hazard)
        found, target, squared_room, ahead, luck = sight
        sums = summed(world, tables, sums, Look(body, time, shift, luck))
        if found:
            return np.int64(target), body, time, events, sums
        if np.uint64(events) >= world.max_events:
            break
        here = Passage(body, room, squared_room)
        body, room, squared_room = pass_membranes(world, tables, stream, here, hazard, not found)
        world, hazard = seen_from(whole, tables, room), ahead
        cursor = note_diffusing(world, tables, cursor, body, time)
        if has_seen_all(world, cursor):
            break

        # The step ends as planned, at a note, or at a candidate for a flight, motor or reaction.
        candidate, squared_room = motor_candidate(world, tables, stream, body, squared_room)
        switch = next_switch(world.attachment, stream)
        plan = plan_step(world, tables, stream, body, squared_room)
        wait = reaction_wait(hazard, squared_room)
        limit = wait_for(cursor, time, squared_room)
        ends = plan.duration < min(switch.wait, candidate.wait, limit, wait)
        due = wait < min(switch.wait, candidate.wait, limit, plan.duration)
        elapsed = min(plan.duration, switch.wait, candidate.wait, limit, wait)
        hazard = exposed(world, hazard, body, squared_room, plan, ends, due)
        outset = Outset(body, time, shift, stream, switch)
        body = take_step(world.method, tables, stream, body, plan, elapsed, ends)
        step = Step(outset, body, elapsed, squared_room, plan, ends, hazard)
        sums = summed(world, tables, sums, step)
        cursor = after_step(cursor, time, limit, time + elapsed)
        time += elapsed
        events += 1

        if switch.wait == elapsed and accepts(world, tables, stream, body, time):
            outset = Outset(body, time, shift, stream, switch)
            start = Boarding(stream, switch, body, time)
            body, duration = fly(world, tables, stream, switch, body, time)
            cursor = note_flight(world, tables, cursor, start, duration)
            sums = summed(world, tables, sums, Stay(outset, body, duration, np.uint32(FLYING)))
            time += duration
            events += 1
        elif candidate.wait == elapsed and switch.wait > elapsed:
            held, holds, end, duration = try_motor(
                world, tables, stream, switch, body, time, candidate
            )
            if holds:
                cursor = note_run(
                    world, tables, cursor, Boarding(stream, held, body, time), duration
                )
                outset, body = Outset(body, time, shift, stream, switch), end
                sums = summed(world, tables, sums, Stay(outset, end, duration, np.uint32(RUNNING)))
                time += duration
                events += 1
    return NOT_FOUND, body, time, events, sums


@compiled
def follow_searcher(search: Any, tables: Any, walker: int, stop: Any) -> tuple[Any, float]:
    world = search.world
    shift = target_shift(world, stream_of(world, walker, 0, SEARCHER))
    body, room, attempt = fixed_body(world), first_room(world), 0
    while world.placement.start_anywhere:
        stream = stream_of(world, walker, attempt, SEARCHER)
        (body, room), will_do = propose_room(world, tables, stream, shift)
        if will_do:
            break
        attempt += 1
    cursor = first_cursor(world, tables, stream_of(world, walker, 0, SEARCHER))
    return find_target(
        world, tables, walker, body, room, shift, 0.0, np.int64(0), cursor, stop
    ), 0.0
