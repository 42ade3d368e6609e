"""What all searches share: their dimensionless parameters, and what is asked of those."""

import math
from typing import Any, NamedTuple

from .._tracing.kinds import FALSE, TRUE, Count, Mask, Real, Time, Word, real, word
from .._tracing.primitives import like, select, when
from .attachment import Attachment
from .bodies import Body
from .cell import Cell
from .cell_targets import CellTargets, Hazard
from .flights import Flights
from .motors.binding import Crew
from .numerics.random import Stream
from .numerics.vectors import Vector
from .shapes.open_space import Surroundings
from .sphere_cone import SphereCone
from .sphere_targets import Sight, SphereTargets, nearest
from .star import Space, Star, StarPlan, exposure
from .starts import Placement
from .tables import Tables
from .tallies import WalkerTally, blank_sums
from .walker import CENSORED, FOUND, SEARCHING, VACANT, Record
from .watches import Watch, blank_cursor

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
    tallies: tuple[WalkerTally, ...] = ()
    crews: tuple[Crew, ...] = ()  # Only in a `Cell`.
    watches: tuple[Watch, ...] = ()  # One, if walkers are watched.
    surroundings: tuple[Surroundings, ...] = ()  # One, in open space.


def has_membranes(world: World) -> bool:
    return isinstance(world.space, Cell) and bool(world.space.membranes)


def blank_record(world: World, walker: Count) -> Record:
    contact = world.space.blank_contact() if isinstance(world.space, Cell) else ()
    body = Body(world.placement.no_shift(), FALSE, contact)
    return Record(
        status=word(VACANT),
        walker=walker,
        events=like(walker, 0),
        time=real(0),
        reaction_time=real(0),
        target=word(0),
        body=body,
        sums=blank_sums(world.tallies),
        cursor=blank_cursor(world.watches),
    )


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
    found = squared_gap < world.targets.squared_tolerance
    return Sight(found, target, squared_gap, (), like(squared_gap, 0.0))


def propose_start(world: World, tables: Tables, stream: Stream, shift: Vector) -> tuple[Body, Mask]:
    """A candidate for a random start, and whether it will do."""
    for surroundings in world.surroundings:
        return surroundings.launch(stream, world.placement.fixed_body()), TRUE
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
        (TRUE if has_membranes(world) else targets.reactive)
        & ends
        & plan.by_wall
        & ~(body.on_wall & (squared_room <= targets.squared_floor))
    )
    pace = select(due, hazard.pace, 0.0)
    return Hazard(hazard.wait, pace, when(meets, lambda: exposure(plan), hazard.exposure))
