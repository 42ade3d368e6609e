"""What all searches share: their dimensionless parameters and the walker's record."""

import math
from typing import NamedTuple

from .._tracing import kinds
from .._tracing.kinds import FALSE, Count, Flag, Mask, Precision, Real, Time, Word
from .._tracing.primitives import fma, like, minimum, select, when
from .attachment import Attachment, Switch
from .directions import heading
from .elementary import exp, minus_log
from .flights import Course, Flights, free_length
from .geometry import Body, Vector, isotropic, scaled
from .random import START, TARGET, Stream, Words, draw, uniform
from .sphere_cone import SphereCone
from .star import Star
from .tables import Tables
from .targets import Targets

VACANT, SEARCHING, FOUND, CENSORED = range(4)
UNLIMITED = 2**64 - 1  # Events.


class Placement(NamedTuple):
    """Where walkers start, and how each displaces its own copy of the balls."""

    start: Vector
    start_on_wall: Word
    start_anywhere: Flag  # If set, uniformly outside the targets instead.
    displaced: Flag
    core_weight: Real  # The chance that the displacement falls in the core.
    core_volume: Real  # Cubed radii of the core and of all displacements.
    full_volume: Real


class World(NamedTuple):
    key: tuple[Word, Word]
    method: Star | SphereCone
    attachment: Attachment
    flights: Flights
    targets: Targets
    placement: Placement
    max_time: Time
    max_events: Count


class Record(NamedTuple):
    """The part of a walker's state that back ends read. ``status`` must come first."""

    status: Word
    walker: Count
    events: Count
    time: Time
    reaction_time: Time
    target: Word
    body: Body


def blank_record(world: World, walker: Count) -> Record:
    zero, start = like(world.targets.squared_tolerance, 0.0), kinds.real(0.0)
    body = Body(Vector(zero, zero, zero), FALSE)
    return Record(kinds.word(VACANT), walker, like(walker, 0), start, start, kinds.word(0), body)


def stream_of(world: World, walker: Count, event: Count, particle: int) -> Stream:
    return Stream(world.key, walker, event, kinds.word(particle))


def status_of(world: World, record: Record, found: Mask) -> Word:
    status = select(found, kinds.word(FOUND), SEARCHING)

    def censor() -> Word:
        late = (record.time > world.max_time) | (~found & (record.events >= world.max_events))
        return select(late, CENSORED, status)

    return when((world.max_time < math.inf) | (world.max_events != UNLIMITED), censor, status)


def course_from(
    world: World, tables: Tables, stream: Stream, switch: Switch, body: Body, time: Time
) -> Course:
    """A new flight. With no diffusive phase to wait in, one from the wall must point inward."""
    inward = body.on_wall & world.attachment.instant
    direction, stop = heading(
        world.flights.law, tables, stream, switch, body.position, time, inward
    )
    return Course(direction, minimum(free_length(world.flights, switch.length), stop))


def _in_shell(words: Words, low: Real | float, high: Real | float, dtype: Precision) -> Vector:
    """Uniform between two spheres, given by their cubed radii."""
    cube = fma(uniform(words[2], dtype), high - low, low)
    return scaled(isotropic(words[0], words[1], dtype), exp(minus_log(cube) * (-1 / 3)))


def uniform_body(world: World, stream: Stream) -> Body:
    dtype = world.targets.squared_tolerance.dtype
    return Body(_in_shell(draw(stream, START), 0.0, 1.0, dtype), FALSE)


def target_shift(world: World, stream: Stream) -> Vector:
    placement = world.placement
    zero = like(placement.full_volume, 0.0)

    def displace() -> Vector:
        words = draw(stream, TARGET)
        in_core = uniform(words[3], zero.dtype) < placement.core_weight
        low = select(in_core, zero, placement.core_volume)
        high = select(in_core, placement.core_volume, placement.full_volume)
        return _in_shell(words, low, high, zero.dtype)

    return when(placement.displaced, displace, Vector(zero, zero, zero))
