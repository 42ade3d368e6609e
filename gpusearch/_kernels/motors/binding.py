"""When a motor attaches, and where. Candidates come at the motors' summed rate, and are thinned."""

import functools
import math
from typing import NamedTuple

from ..._tracing.kinds import FALSE, Flag, Mask, Real, Word
from ..._tracing.primitives import like, maximum, minimum, select, when
from ..._tracing.regrouping import when_regrouped
from ..bodies import Body, Course
from ..flights import Flights
from ..lookup.segments import Foot
from ..lookup.tracks import Listing
from ..numerics.elementary import tiny
from ..numerics.random import BIND, Stream, draw, fine_uniform, waiting_time
from ..numerics.vectors import Vector, difference, norm, unit
from ..shapes.facet import margin
from ..star import Space
from ..tables import Tables

SHORT_OF_FOOT = 100  # Margins. A jump to a filament on a surface may end so much sooner.


class Motor(NamedTuple):
    attach_rate: Real
    squared_reach: Real
    mean_hold: Real  # Until it detaches, pauses aside.
    velocity: Real  # Toward the plus end.
    waits: Real  # 1 if it stays at a filament's end, and 0 if it lets go.
    pause_rate: Real
    mean_pause: Real


class Crew(NamedTuple):
    """The motors of one of ``Tables.tracks``."""

    motors: tuple[Motor, ...]
    reach: Real  # The longest.
    near: Real  # Further than this beyond the reach, steps keep clear and need no candidates.
    listed: tuple[Flag, ...]  # For each `Listing`, whether it is the network's.


class Candidate(NamedTuple):
    wait: Real
    motor: Word  # Counted through all crews.


class Grip(NamedTuple):
    holds: Mask
    motor: Word
    foot: Foot


def numbered(crews: tuple[Crew, ...]) -> list[range]:
    """The numbers of each crew's motors."""
    ends = [sum(len(crew.motors) for crew in crews[:count]) for count in range(len(crews) + 1)]
    return [range(*own) for own in zip(ends, ends[1:], strict=False)]


def motor_of(crews: tuple[Crew, ...], number: Word) -> Motor:
    chosen, *others = (motor for crew in crews for motor in crew.motors)
    for index, other in enumerate(others, 1):
        chosen = select(number == index, other, chosen)
    return chosen


def is_among(number: Word, numbers: range) -> Mask:
    return (number >= numbers.start) & (number < numbers.stop)


def next_candidate(
    crews: tuple[Crew, ...], tables: Tables, stream: Stream, position: Vector, squared_room: Real
) -> tuple[Candidate, Real]:
    """For the next step, and then its squared radius. The wait has no memory."""
    paces = [like(squared_room, 0.0)]  # The running sum of the rates that count.
    for crew, tracks in zip(crews, tables.tracks, strict=True):
        clear = tracks.least_distance(position) - crew.reach
        is_far = clear > crew.near
        squared_room = select(is_far, minimum(squared_room, clear * clear), squared_room)
        for motor in crew.motors:
            paces.append(paces[-1] + select(is_far, 0.0, motor.attach_rate))

    def candidate() -> Candidate:
        wait, pick, *_ = draw(stream, BIND)
        level, motor = fine_uniform(pick, squared_room.dtype) * paces[-1], like(pick, 0)
        for index, pace in enumerate(paces[1:-1], 1):
            motor = select(level > pace, index, motor)
        return Candidate(waiting_time(wait, squared_room.dtype) / paces[-1], motor)

    none = Candidate(like(squared_room, math.inf), like(stream.particle, 0))
    return when(paces[-1] > 0.0, candidate, none), squared_room


def grip_of(
    crews: tuple[Crew, ...],
    cell: Space,
    flights: Flights,
    tables: Tables,
    body: Body,
    motor: Word,
    due: Mask,
) -> Grip:
    """Whether a candidate that is ``due`` has a filament within reach, with nothing in the way."""
    none = Foot(body.position, like(motor, 0), like(body.position.x, 0.0))
    squared_reach, found = motor_of(crews, motor).squared_reach, (due & FALSE, none)
    for crew, numbers, tracks in zip(crews, numbered(crews), tables.tracks, strict=True):
        asks = due & is_among(motor, numbers)
        if tracks.fans:
            by_direction = functools.partial(tracks.nearest_ray, squared_reach, none)
            knows, found = when_regrouped(asks, by_direction, (FALSE, found))
            asks = asks & ~knows
        for listing, is_so in zip(Listing, crew.listed, strict=True):
            search = functools.partial(tracks.nearest, listing, squared_reach, none)
            found = when_regrouped(is_so & asks, search, found)
    in_reach, foot = found

    def is_clear() -> Mask:
        jump = difference(foot.point, body.position)
        length = norm(jump)
        way = maximum(length - SHORT_OF_FOOT * margin(length), tiny(length))
        course, straight = Course(unit(jump, length), way, way), flights._replace(reflects=FALSE)
        return ~cell.land(tables, straight, body, course).body.on_wall

    return Grip(when_regrouped(in_reach, is_clear, in_reach), motor, foot)
