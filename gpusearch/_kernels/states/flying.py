"""Attachment, and the straight flight that follows it."""

from ..._tracing.kinds import Mask, Real, Time
from ..._tracing.primitives import minimum, when
from ..attachment import Switch, rate_share
from ..bodies import Body, Course, Landing
from ..flights import free_length
from ..numerics.random import THINNING, Stream, draw, uniform
from ..numerics.vectors import Vector
from ..tables import Tables
from ..world import World
from .heading import heading


def local_share(world: World, tables: Tables, position: Vector, time: Time) -> Real:
    return rate_share(world.attachment, tables, position, world.space.share(position), time)


def attaches(
    world: World, tables: Tables, stream: Stream, position: Vector, time: Time, due: Mask
) -> Mask:
    """Whether a candidate for attachment that is ``due`` is accepted."""

    def thin() -> Mask:
        level = uniform(draw(stream, THINNING)[0], position.x.dtype)
        return when(due, lambda: level < local_share(world, tables, position, time), due)

    return when(world.attachment.varies, thin, due & world.attachment.flies)


def course_from(
    world: World, tables: Tables, stream: Stream, switch: Switch, body: Body, time: Time
) -> Course:
    """A new flight. With no diffusive phase to wait in, one from a wall must point away."""
    must_leave, laws = body.on_wall & world.attachment.instant, world.flights.laws
    direction, stop = heading(world.space, laws, tables, stream, switch, body, time, must_leave)
    free = free_length(world.flights, switch.length)
    for watch in world.watches:
        free = minimum(free, watch.longest_flight)
    return Course(direction, minimum(free, stop), free)


def flight(
    world: World,
    tables: Tables,
    stream: Stream,
    switch: Switch,
    body: Body,
    time: Time,
    until: Real | None = None,
) -> Landing:
    course = course_from(world, tables, stream, switch, body, time)
    if until is not None:
        course = Course(
            course.direction, minimum(course.length, until), minimum(course.free, until)
        )
    return world.space.land(tables, world.flights, body, course)
