"""One searcher and immobile targets."""

from typing import Any

import numpy as np

from gpusearch._kernels.geometry import Body
from gpusearch._kernels.random import SEARCHER

from ._moves import accepts, fly
from ._shared import (
    compiled,
    is_set,
    nearest,
    next_switch,
    plan_step,
    stream_of,
    take_step,
    target_shift,
    uniform_body,
)

NOT_FOUND = -1


@compiled
def find_target(
    world: Any,
    tables: Any,
    walker: int,
    body: Body,
    shift: Any,
    time: float,
    events: int,
    stop: Any,
) -> tuple[Any, Body, float, int]:
    """Search from ``body`` on. Returns the target, and the place, time and events at the end."""
    while time <= world.max_time and not is_set(stop):
        squared_gap, target = nearest(world.targets, tables, body, shift)
        if squared_gap < world.targets.squared_tolerance:
            return np.int64(target), body, time, events
        if np.uint64(events) >= world.max_events:
            break

        stream = stream_of(world, walker, events, SEARCHER)
        switch = next_switch(world.attachment, stream)
        plan = plan_step(world.method, tables, stream, body, squared_gap)
        ends = plan.duration < switch.wait
        elapsed = plan.duration if ends else switch.wait
        body = take_step(world.method, tables, stream, body, plan, elapsed, ends)
        time += elapsed
        events += 1

        if not ends and accepts(world, tables, stream, body, time):
            body, duration = fly(world, tables, stream, switch, body, time)
            time += duration
            events += 1
    return NOT_FOUND, body, time, events


@compiled
def follow_searcher(search: Any, tables: Any, walker: int, stop: Any) -> tuple[Any, float]:
    world = search.world
    shift = target_shift(world, stream_of(world, walker, 0, SEARCHER))
    body = Body(world.placement.start, world.placement.start_on_wall != 0)
    attempt = 0
    while world.placement.start_anywhere:
        body = uniform_body(world, stream_of(world, walker, attempt, SEARCHER))
        if nearest(world.targets, tables, body, shift).squared_gap > 0:
            break
        attempt += 1
    return find_target(world, tables, walker, body, shift, 0.0, np.int64(0), stop), 0.0
