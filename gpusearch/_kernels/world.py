"""What all searches share: their dimensionless parameters and the walker's record."""

import math
from typing import Any, NamedTuple

from .._tracing.kinds import FALSE, Count, Mask, Real, Time, Word, real, word
from .._tracing.primitives import like, minimum, select, when
from .attachment import Attachment, Switch, rate_share
from .bodies import Body, Course, Landing
from .cell import Cell
from .cell_targets import CellTargets, Hazard
from .flights import Flights, free_length
from .heading import heading
from .numerics.random import THINNING, Stream, draw, uniform
from .numerics.vectors import Vector
from .sphere_cone import SphereCone
from .sphere_targets import Sight, SphereTargets, nearest
from .star import Space, Star, StarPlan, exposure
from .starts import Placement
from .tables import Tables

VACANT, SEARCHING, FOUND, CENSORED = range(4)
UNLIMITED = 2**64 - 1  # Events.


class World(NamedTuple):
    key: tuple[Word, Word]
    space: Space
    method: Star | SphereCone
    attachment: Attachment
    flights: Flights
    targets: SphereTargets | CellTargets  # The first in the unit ball, and the second in a `Cell`.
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
    contact = world.space.blank_contact() if isinstance(world.space, Cell) else ()
    body = Body(world.placement.no_shift(), FALSE, contact)
    return Record(word(VACANT), walker, like(walker, 0), real(0), real(0), word(0), body)


def blank_hazard(world: World) -> Any:
    return world.targets.blank_hazard() if isinstance(world.targets, CellTargets) else ()


def stream_of(world: World, walker: Count, event: Count, particle: int) -> Stream:
    return Stream(world.key, walker, event, word(particle))


def status_of(world: World, record: Record, found: Mask) -> Word:
    status = select(found, word(FOUND), SEARCHING)

    def censor() -> Word:
        late = (record.time > world.max_time) | (~found & (record.events >= world.max_events))
        return select(late, CENSORED, status)

    return when((world.max_time < math.inf) | (world.max_events != UNLIMITED), censor, status)


def survey(
    world: World, tables: Tables, stream: Stream, body: Body, shift: Vector, hazard: Any
) -> Sight:
    """Whether a target is found after a step with this ``hazard``, and what bounds the next."""
    if isinstance(world.targets, CellTargets):
        assert isinstance(world.space, Cell)
        return world.targets.survey(world.space, tables, stream, body, shift, hazard)
    squared_gap, target = nearest(world.targets, tables, body, shift)
    return Sight(squared_gap < world.targets.squared_tolerance, target, squared_gap, ())


def propose_start(world: World, tables: Tables, stream: Stream, shift: Vector) -> tuple[Body, Mask]:
    """A candidate for a random start, and whether it will do."""
    if isinstance(world.targets, CellTargets):
        assert isinstance(world.space, Cell)
        return world.placement.propose(world.space, world.targets, tables, stream, shift)
    body = world.placement.in_unit_ball(stream)
    return body, nearest(world.targets, tables, body, shift).squared_gap > 0.0


def exposed(
    world: World, hazard: Any, body: Body, squared_room: Real, plan: StarPlan, ends: Mask, due: Mask
) -> Any:
    """The hazard after a step from ``body``. It ``ends`` as planned, or a candidate is ``due``."""
    if not isinstance(targets := world.targets, CellTargets):
        return hazard
    # The least step from a surface has paid for its reactions in advance.
    meets = (
        targets.reactive
        & ends
        & plan.by_wall
        & ~(body.on_wall & (squared_room <= targets.squared_floor))
    )
    pace = select(due, hazard.pace, 0.0)
    return Hazard(hazard.wait, pace, when(meets, lambda: exposure(plan), hazard.exposure))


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
    cut, laws = body.on_wall & world.attachment.instant, world.flights.laws
    direction, stop = heading(world.space, laws, tables, stream, switch, body, time, cut)
    free = free_length(world.flights, switch.length)
    return Course(direction, minimum(free, stop), free)


def flight(
    world: World, tables: Tables, stream: Stream, switch: Switch, body: Body, time: Time
) -> Landing:
    course = course_from(world, tables, stream, switch, body, time)
    return world.space.land(tables, world.flights, body, course)
