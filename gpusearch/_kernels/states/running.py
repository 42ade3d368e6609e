"""A motor's run along a filament, from where it has attached to where it lets go."""

import functools

import numpy as np

from ..._tracing.kinds import FALSE, Mask, Real, Time, Word
from ..._tracing.primitives import fma, like, maximum, minimum, repeat, select, when
from ..attachment import Switch
from ..bodies import Body, Landing
from ..motors.binding import Grip, Motor, is_among, motor_of, numbered
from ..numerics.elementary import tiny
from ..numerics.random import PAUSE, RUN, Stream, draw, exponential, waiting_time
from ..tables import Tables
from ..world import World


def _paused(motor: Motor, stream: Stream, running: Real, until: Real | None) -> Real:
    """The time in the pauses of a run. They are too many for the counter's attempts alone."""

    def pause(count: Word, state: tuple[Real, Real]) -> tuple[tuple[Real, Real], Mask]:
        own = stream._replace(walker=stream.walker | ((count >> 8).astype(np.uint64) << 50))
        begins, lasts, *_ = draw(own, PAUSE, count & 255)
        left = state[0] - waiting_time(begins, running.dtype)
        total = fma(exponential(lasts, running.dtype), motor.mean_pause, state[1])
        counts = left > 0.0
        if until is not None:
            spare = until - (running - left / motor.pause_rate)  # Not spent running up to here.
            total, counts = minimum(total, spare), counts & (state[1] < spare)
        return (left, select(counts, total, state[1])), counts

    return repeat(pause, (running * motor.pause_rate, like(running, 0.0)))[1]


def ride(
    motor: Motor, stream: Stream, arc: Real, length: Real, until: Real | None = None
) -> tuple[Real, Real]:
    """Where along a filament of that length it lets go and when, or is after ``until``."""
    hold = motor.mean_hold * waiting_time(draw(stream, RUN)[0], arc.dtype)
    speed = maximum(motor.velocity, -motor.velocity)
    end = select(motor.velocity > 0.0, length, 0.0)
    to_end = maximum(end - arc, arc - end) / maximum(speed, tiny(speed))
    arrives = (speed > 0.0) & (to_end <= hold)
    running = minimum(to_end, hold)
    duration = select(arrives & (motor.waits == 0.0), to_end, hold)
    paused = when(
        motor.pause_rate > 0.0, lambda: _paused(motor, stream, running, until), like(arc, 0.0)
    )
    if until is not None:
        arrives, running = arrives & (until - paused >= running), minimum(until - paused, running)
    return select(arrives, end, fma(motor.velocity, running, arc)), duration + paused


def run(
    world: World,
    tables: Tables,
    stream: Stream,
    switch: Switch,
    body: Body,
    time: Time,
    until: Real | None = None,
) -> Landing:
    grip: Grip = switch.grip
    filament, dimension = grip.foot.filament, len(body.position)
    among = [is_among(grip.motor, numbers) for numbers in numbered(world.crews)]
    length, position = grip.foot.arc, body.position
    for is_own, tracks in zip(among, tables.tracks, strict=True):
        length = when(is_own, functools.partial(tracks.length, filament, dimension), length)
    arc, duration = ride(motor_of(world.crews, grip.motor), stream, grip.foot.arc, length, until)
    for is_own, tracks in zip(among, tables.tracks, strict=True):
        position = when(
            is_own, functools.partial(tracks.point_at, filament, arc, dimension), position
        )
    return Landing(Body(position, body.on_wall & FALSE, body.contact), duration)
