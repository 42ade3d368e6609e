"""One searcher and immobile targets, in lockstep form."""

import functools
from typing import Any, NamedTuple

import numpy as np

from ..._tracing.kinds import FALSE, TRUE, Count, Mask, Real, Time, Word, count, word
from ..._tracing.primitives import minimum, never, repeat, select, when
from ..._tracing.regrouping import when_regrouped
from ..attachment import Switch, next_switch
from ..bodies import Body
from ..cell import Leg
from ..cell_targets import CellTargets
from ..crossing import Passage, first_room, pass_membranes, propose_room, seen_from
from ..motors.binding import grip_of, next_candidate
from ..numerics.random import SEARCHER, Stream
from ..numerics.vectors import Vector
from ..states.blind import blind_states, next_state
from ..tables import Tables
from ..tallies import Look, Outset, Stay, Step, summed
from ..walker import DIFFUSING, RUNNING, SEARCHING, Record
from ..world import (
    World,
    blank_hazard,
    blank_record,
    exposed,
    status_of,
    stream_of,
    survey,
)


class SoloState(NamedTuple):
    record: Record
    squared_room: Real  # The squared radius of the next step.
    shift: Vector
    hazard: Any
    room: Any  # Its number, if there are membranes.
    airborne: Any = ()  # If a turn may end in flight: whether it has, and the `Leg`.


class Solo(NamedTuple):
    world: World
    legs: tuple[Word, ...] = ()  # One, if flights bounce: the most legs of them in a turn.

    def interrupts_flights(self) -> bool:
        """Tallies and watches take a flight as a whole."""
        return bool(self.legs) and not (self.world.tallies or self.world.watches)

    def blank(self, walker: Count) -> SoloState:
        record = blank_record(self.world, walker)
        origin = record.body.position
        state = SoloState(
            record, origin.x, origin, blank_hazard(self.world), first_room(self.world)
        )
        grounded = FALSE, Leg(origin, origin.x, origin.x, origin.x)
        return state._replace(airborne=grounded) if self.interrupts_flights() else state

    def begin(self, tables: Tables, walker: Count) -> SoloState:
        world, blank = self.world, self.blank(walker)
        shift = world.placement.target_shift(self.streams(blank)[0])

        def place(attempt: Word, _: object) -> tuple[tuple[Body, Any], Mask]:
            stream = stream_of(world, walker, attempt.astype(np.uint64), SEARCHER)
            candidate, will_do = propose_room(world, tables, stream, shift)
            return candidate, ~will_do

        fixed = world.placement.fixed_body(), blank.room
        body, room = when(world.placement.start_anywhere, lambda: repeat(place, fixed), fixed)
        record = blank.record._replace(body=body)
        return self.look(tables, blank._replace(record=record, shift=shift, room=room))

    def streams(self, state: SoloState) -> list[Stream]:
        return [stream_of(self.world, state.record.walker, state.record.events, SEARCHER)]

    def diffuse(
        self, tables: Tables, state: SoloState, limit: Real | None = None
    ) -> tuple[SoloState, tuple[Word], tuple[Switch]]:
        """One step, of at most ``limit`` if that is given, and the state that follows it."""
        world = seen_from(self.world, tables, state.room)
        record, (stream,) = state.record, self.streams(state)
        squared_room = state.squared_room
        if world.crews:
            candidate, squared_room = next_candidate(
                world.crews, tables, stream, record.body.position, squared_room
            )
            limit = candidate.wait if limit is None else minimum(candidate.wait, limit)
        plan: Any = world.method.plan(world.space, tables, stream, record.body, squared_room)
        switch = next_switch(world.attachment, stream)
        deadline = switch.wait if limit is None else minimum(switch.wait, limit)
        rated = isinstance(world.targets, CellTargets) and not never(world.targets.rated)
        due = FALSE
        if rated:
            due = state.hazard.wait < minimum(deadline, plan.duration)
            deadline = minimum(deadline, state.hazard.wait)
        elapsed = minimum(deadline, plan.duration)
        ends = plan.duration < deadline
        if limit is None and never(world.attachment.flies) and not rated:
            elapsed, ends = plan.duration, TRUE
        body = world.method.move(tables, stream, record.body, plan, elapsed, ends)
        time = record.time + elapsed.astype(np.float64)
        following = next_state(world, tables, stream, body.position, time, switch.wait <= elapsed)
        hazard = exposed(world, state.hazard, record.body, squared_room, plan, ends, due)
        outset = Outset(record.body, record.time, state.shift, stream, switch)
        step = Step(outset, body, elapsed, squared_room, plan, ends, hazard)
        sums = summed(world, tables, record.sums, step)
        record = record._replace(body=body, time=time, sums=sums)
        if world.crews:
            binds = (candidate.wait <= elapsed) & (switch.wait > elapsed)
            grip = grip_of(
                world.crews, world.space, world.flights, tables, body, candidate.motor, binds
            )
            following, switch = select(grip.holds, RUNNING, following), switch._replace(grip=grip)
        return state._replace(record=record, hazard=hazard), (following,), (switch,)

    def travel(
        self, tables: Tables, state: SoloState, following: tuple[Word], switches: tuple[Switch]
    ) -> SoloState:
        """Play out the blind state that the step has led to, if any."""
        world, record, (stream,) = self.world, state.record, self.streams(state)

        def play_out(kind: int) -> tuple[Body, Time, tuple[Time, ...]]:
            start = record.body
            end, duration = blind_states(world)[kind](
                world, tables, stream, switches[0], start, record.time
            )
            outset = Outset(start, record.time, state.shift, stream, switches[0])
            sums = summed(world, tables, record.sums, Stay(outset, end, duration, word(kind)))
            return end, record.time + duration.astype(np.float64), sums

        body, time, sums = record.body, record.time, record.sums
        for kind in blind_states(world):
            played = functools.partial(play_out, kind)
            branch = when_regrouped if kind == RUNNING or tables.trees else when
            body, time, sums = branch(following[0] == kind, played, (body, time, sums))
        events = record.events + select(following[0] != DIFFUSING, count(2), 1)
        return state._replace(
            record=record._replace(body=body, time=time, events=events, sums=sums)
        )

    def blind_until(self, state: SoloState) -> Time:
        """When the searcher diffuses again, after `travel`."""
        return state.record.time

    def look(self, tables: Tables, state: SoloState) -> SoloState:
        """End the search if a target is found, and otherwise measure the room for a step."""
        world = seen_from(self.world, tables, state.room)
        record, (stream,) = state.record, self.streams(state)
        shift = select(world.placement.displaced, state.shift, world.placement.no_shift())
        body = record.body
        for surroundings in world.surroundings:
            body, escaped = surroundings.bring_back(stream, body)
        sight = survey(world, tables, stream, body, shift, state.hazard)
        found, target = sight.found, sight.target
        for surroundings in world.surroundings:
            found, target = found | escaped, select(escaped, surroundings.escape, target)
        sums = summed(world, tables, record.sums, Look(body, record.time, shift, sight.luck))
        status = status_of(world, record, found)
        here = Passage(body, state.room, sight.squared_room)
        here = pass_membranes(world, tables, stream, here, state.hazard, status == SEARCHING)
        record = record._replace(status=status, target=target, body=here.body, sums=sums)
        return state._replace(
            record=record, squared_room=here.squared_room, hazard=sight.hazard, room=here.room
        )
