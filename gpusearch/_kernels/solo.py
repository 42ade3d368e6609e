"""One searcher and immobile targets, in lockstep form."""

from typing import Any, NamedTuple

import numpy as np

from .._tracing import kinds
from .._tracing.kinds import TRUE, Count, Mask, Real, Time, Word
from .._tracing.primitives import minimum, never, repeat, select, when
from .attachment import Switch, attaches, next_switch
from .flights import land
from .geometry import Body, Vector
from .random import SEARCHER, Stream
from .tables import Tables
from .targets import nearest
from .world import (
    Record,
    World,
    blank_record,
    course_from,
    status_of,
    stream_of,
    target_shift,
    uniform_body,
)


class SoloState(NamedTuple):
    record: Record
    squared_gap: Real
    shift: Vector


class Solo(NamedTuple):
    world: World

    def blank(self, walker: Count) -> SoloState:
        record = blank_record(self.world, walker)
        return SoloState(record, record.body.position.x, record.body.position)

    def begin(self, tables: Tables, walker: Count) -> SoloState:
        world, blank = self.world, self.blank(walker)
        placement = world.placement
        shift = target_shift(world, stream_of(world, walker, blank.record.events, SEARCHER))
        anywhere = placement.start_anywhere

        def place(attempt: Word, _: SoloState) -> tuple[SoloState, Mask]:
            stream = stream_of(world, walker, attempt.astype(np.uint64), SEARCHER)
            fixed = Body(placement.start, placement.start_on_wall != 0)
            body = when(anywhere, lambda: uniform_body(world, stream), fixed)
            state = self.look(
                tables, SoloState(blank.record._replace(body=body), blank.squared_gap, shift)
            )
            return state, anywhere & (state.squared_gap == 0.0)

        return place(kinds.word(0), blank)[0] if never(anywhere) else repeat(place, blank)

    def streams(self, state: SoloState) -> list[Stream]:
        return [stream_of(self.world, state.record.walker, state.record.events, SEARCHER)]

    def diffuse(
        self, tables: Tables, state: SoloState, limit: Real | None = None
    ) -> tuple[SoloState, tuple[Mask], tuple[Switch]]:
        """One step, of at most ``limit`` if that is given, and whether it ends in attachment."""
        world, record, (stream,) = self.world, state.record, self.streams(state)
        plan: Any = world.method.plan(tables, stream, record.body, state.squared_gap)
        switch = next_switch(world.attachment, stream)
        deadline = switch.wait if limit is None else minimum(switch.wait, limit)
        elapsed = minimum(deadline, plan.duration)
        ends = plan.duration < deadline
        if limit is None and never(world.attachment.flies):
            elapsed, ends = plan.duration, TRUE
        body = world.method.move(tables, stream, record.body, plan, elapsed, ends)
        time = record.time + elapsed.astype(np.float64)
        attached = attaches(
            world.attachment, tables, stream, body.position, time, switch.wait <= elapsed
        )
        return state._replace(record=record._replace(body=body, time=time)), (attached,), (switch,)

    def fly(
        self, tables: Tables, state: SoloState, attached: tuple[Mask], switches: tuple[Switch]
    ) -> SoloState:
        world, record = self.world, state.record

        def flight() -> tuple[Body, Time]:
            course = course_from(
                world, tables, self.streams(state)[0], switches[0], record.body, record.time
            )
            landing = land(world.flights, record.body.position, course)
            return landing.body, record.time + landing.duration.astype(np.float64)

        body, time = when(attached[0], flight, (record.body, record.time))
        events = record.events + select(attached[0], kinds.count(2), 1)
        return state._replace(record=record._replace(body=body, time=time, events=events))

    def look(self, tables: Tables, state: SoloState) -> SoloState:
        """Measure the gap to the targets, and end the search if it has closed."""
        world, record = self.world, state.record
        none = self.blank(record.walker).shift
        shift = select(world.placement.displaced, state.shift, none)
        squared_gap, target = nearest(world.targets, tables, record.body, shift)
        status = status_of(world, record, squared_gap < world.targets.squared_tolerance)
        return SoloState(record._replace(status=status, target=target), squared_gap, state.shift)
