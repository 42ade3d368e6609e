"""Reaction-escape in lockstep form: two particles on one clock, then their complex.

A flight is worked out when it starts. The particle is put at its landing point at once, and
stays blind there for the flight's duration.
"""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from ..._tracing import kinds
from ..._tracing.kinds import FALSE, Count, Flag, Mask, Real, Time, Word
from ..._tracing.primitives import like, minimum, repeat, select, when
from ..attachment import Switch, next_switch
from ..bodies import FAR_SQUARED, Body, Landing
from ..numerics.random import PARTNER, SEARCHER, STEP, Stream, draw, waiting_time
from ..numerics.vectors import difference, norm
from ..states.blind import blind_states, next_state
from ..tables import Tables
from ..walker import DIFFUSING, Record
from ..world import World, blank_hazard, blank_record, status_of, stream_of, survey


class Kinetics(NamedTuple):
    mean_wait: Real  # Between candidates for the reaction.
    near: Real  # Within this clearance, the two may pass through each other in a step.


class PairState(NamedTuple):
    record: Record  # Its body is the searcher, and later the complex.
    squared_room: Real
    partner: Body
    blind: tuple[Real, Real]  # The flight time left to the searcher and to the partner.
    reacted: Mask
    due: tuple[Mask, ...]  # With a finite rate: whether the step ended in a candidate reaction.


class Pair(NamedTuple):
    world: World
    distance: Real
    tolerance: Real
    partner_flies: Flag
    kinetics: tuple[Kinetics, ...]  # One if the rate is finite.

    def blank(self, walker: Count) -> PairState:
        if self.world.tallies:
            raise NotImplementedError("Tallies follow a single searcher, and no pair.")
        record = blank_record(self.world, walker)
        zero = record.body.position.x
        return PairState(
            record, zero, record.body, (zero, zero), FALSE, (FALSE,) * len(self.kinetics)
        )

    def begin(self, tables: Tables, walker: Count) -> PairState:
        world, blank = self.world, self.blank(walker)

        def place(attempt: Word, _: tuple[Body, Body]) -> tuple[tuple[Body, Body], Mask]:
            searcher, partner = (
                world.placement.in_unit_ball(
                    stream_of(world, walker, attempt.astype(np.uint64), particle)
                )
                for particle in (SEARCHER, PARTNER)
            )
            return (searcher, partner), clearance(self, searcher, partner) <= 0.0

        searcher, partner = repeat(place, (blank.partner, blank.partner))
        record = blank.record._replace(body=searcher)
        return self.look(tables, blank._replace(record=record, partner=partner))

    def streams(self, state: PairState) -> list[Stream]:
        record = state.record
        return [stream_of(self.world, record.walker, record.events, p) for p in (SEARCHER, PARTNER)]

    def diffuse(
        self, tables: Tables, state: PairState, limit: Real | None = None
    ) -> tuple[PairState, tuple[Word, ...], tuple[Switch, ...]]:
        """Advance both to the earlier of their next events, and give the states that follow."""
        world, record = self.world, state.record
        streams, bodies = self.streams(state), (record.body, state.partner)
        plans: list[Any] = [
            world.method.plan(world.space, tables, streams[0], bodies[0], state.squared_room)
        ]
        plans += [
            when(
                ~state.reacted,
                lambda: world.method.plan(
                    world.space, tables, streams[1], bodies[1], state.squared_room
                ),
                plans[0],
            )
        ]
        first_switch = next_switch(world.attachment, streams[0])
        second_switch = when(
            self.partner_flies,
            lambda: next_switch(world.attachment, streams[1]),
            first_switch._replace(wait=like(state.squared_room, math.inf)),
        )
        switches, waits = (first_switch, second_switch), (first_switch.wait, second_switch.wait)
        diffusing = (state.blind[0] == 0.0, (state.blind[1] == 0.0) & ~state.reacted)
        own = [
            select(diffusing[i], minimum(waits[i], plans[i].duration), state.blind[i])
            for i in (0, 1)
        ]
        elapsed = minimum(own[0], select(state.reacted, math.inf, own[1]))
        if limit is not None:
            elapsed = minimum(elapsed, limit)
        if self.kinetics:
            wait = candidate_wait(self, streams[0], state.squared_room, diffusing[0] & diffusing[1])
            state = state._replace(due=(wait < elapsed,))
            elapsed = minimum(wait, elapsed)
        time = record.time + elapsed.astype(np.float64)

        def advance(i: int) -> tuple[Body, Word]:
            due = waits[i] <= elapsed
            ends = ~due & (plans[i].duration <= elapsed)
            body = world.method.move(tables, streams[i], bodies[i], plans[i], elapsed, ends)
            return body, next_state(world, tables, streams[i], body.position, time, due)

        searcher, first = when(diffusing[0], lambda: advance(0), (bodies[0], kinds.word(DIFFUSING)))
        partner, second = when(diffusing[1], lambda: advance(1), (bodies[1], kinds.word(DIFFUSING)))
        left = [select(blind > elapsed, blind - elapsed, 0.0) for blind in state.blind]
        record = record._replace(body=searcher, time=time)
        state = state._replace(record=record, partner=partner, blind=(left[0], left[1]))
        return state, (first, second), switches

    def travel(
        self,
        tables: Tables,
        state: PairState,
        following: tuple[Word, ...],
        switches: tuple[Switch, ...],
    ) -> PairState:
        world, record = self.world, state.record
        streams, bodies = self.streams(state), (record.body, state.partner)

        def land(i: int) -> Landing:
            landing = Landing(bodies[i], state.blind[i])
            given = world, tables, streams[i], switches[i], bodies[i], record.time
            for kind, play_out in blind_states(self.world).items():
                landing = when(following[i] == kind, functools.partial(play_out, *given), landing)
            return landing

        searcher, partner = land(0), land(1)
        # The complex has nobody to wait for, so it lands within the turn.
        skipped = select(state.reacted, searcher.duration, 0.0)
        time = record.time + skipped.astype(np.float64)
        events = record.events + select(state.reacted, kinds.count(1), 2)
        for own in following:
            events = events + (own != DIFFUSING).astype(np.uint64)
        record = record._replace(body=searcher.body, time=time, events=events)
        blind = (searcher.duration - skipped, partner.duration)
        return state._replace(record=record, partner=partner.body, blind=blind)

    def blind_until(self, state: PairState) -> Time:
        return state.record.time + state.blind[0].astype(np.float64)

    def look(self, tables: Tables, state: PairState) -> PairState:
        """React if both diffuse and touch; after that, look for the exit."""
        world, record = self.world, state.record
        alert = (state.blind[0] == 0.0) & (state.blind[1] == 0.0)
        between = clearance(self, record.body, state.partner)
        touch = state.due[0] & (between < 0.0) if self.kinetics else between < self.tolerance
        reacted = state.reacted | (alert & touch)
        shift, hazard = world.placement.no_shift(), blank_hazard(world)
        squared_room = when(
            reacted,
            lambda: (
                survey(
                    world, tables, self.streams(state)[0], record.body, shift, hazard
                ).squared_room
            ),
            select(alert, squared_room_between(self, between), FAR_SQUARED),
        )
        record = record._replace(
            status=status_of(
                world, record, reacted & (squared_room < world.targets.squared_tolerance)
            ),
            reaction_time=select(state.reacted, record.reaction_time, record.time),
        )
        return state._replace(record=record, squared_room=squared_room, reacted=reacted)


def clearance(pair: Pair, searcher: Body, partner: Body) -> Real:
    """How much closer the two must come to react."""
    return norm(difference(searcher.position, partner.position)) - pair.distance


def squared_room_between(pair: Pair, between: Real) -> Real:
    """The squared radius of each one's step, while both diffuse."""
    squared_room = 0.25 * between * between
    return (
        select(between <= pair.kinetics[0].near, FAR_SQUARED, squared_room)
        if pair.kinetics
        else squared_room
    )


def candidate_wait(pair: Pair, stream: Stream, squared_room: Real, alert: Mask) -> Real:
    """Until the next candidate for the reaction, which only two that are near have."""
    if not pair.kinetics:
        return like(squared_room, math.inf)
    wait = pair.kinetics[0].mean_wait * waiting_time(draw(stream, STEP, 1)[0], squared_room.dtype)
    return select(alert & (squared_room == FAR_SQUARED), wait, math.inf)
