"""A turn of one searcher that takes only so many legs of a flight, and leaves the rest for later.

Otherwise all the lanes of a vector or a warp would wait for the flight with the most bounces.
"""

import numpy as np

from ..._tracing.kinds import Mask, Word, count
from ..._tracing.primitives import repeat, select, when
from ..cell import Cell, Leg
from ..numerics.vectors import Vector
from ..states.flying import course_from
from ..tables import Tables
from ..walker import FLYING
from .solo import Solo, SoloState

Underway = tuple[Vector, Leg, Mask]  # Where a flight has got to, and whether it goes on.


def turn(search: Solo, tables: Tables, state: SoloState) -> SoloState:
    """A lane in flight takes a step with the others and forgets it. A branch would cost more."""
    world, (most_legs,), (was_flying, earlier) = search.world, search.legs, state.airborne
    cell = world.space
    assert isinstance(cell, Cell)

    stepped, (following,), (switch,) = search.diffuse(tables, state)
    record, (stream,), attaches = stepped.record, search.streams(stepped), following == FLYING
    take_off = world, tables, stream, switch, record.body, record.time
    leg = when(attaches & ~was_flying, lambda: Leg.first(course_from(*take_off)), earlier)
    record = record._replace(events=record.events + select(attaches, count(2), 1))
    state = select(was_flying, state, stepped._replace(record=record))
    body, flies = state.record.body, was_flying | (attaches & (leg.length > 0.0))

    def fly(number: Word, now: Underway) -> tuple[Underway, Mask]:
        there, leg, goes_on = cell.fly(tables, world.flights, now[0], now[1])
        return (there.position, leg, goes_on), goes_on & (number + 1 < most_legs)

    start = body.position, leg, flies
    position, leg, goes_on = when(flies, lambda: repeat(fly, start), start)
    # It bounces off whatever it meets, so it never ends on a surface.
    body = body._replace(position=position, on_wall=body.on_wall & ~flies)
    time = state.record.time
    time = select(flies & ~goes_on, time + leg.flown.astype(np.float64), time)
    record = state.record._replace(body=body, time=time)
    state = state._replace(record=record, airborne=(goes_on, leg))
    return select(goes_on, state, search.look(tables, state))
