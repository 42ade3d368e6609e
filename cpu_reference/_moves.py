"""Attachment and flights."""

from typing import Any

from ._shared import (
    Body,
    compiled,
    entry_distance,
    free_length,
    heading,
    moved,
    orbit,
    rate_share,
    reflect,
    thinning_level,
    wall_distance,
)


@compiled
def accepts(world: Any, tables: Any, stream: Any, body: Body, time: float) -> bool:
    """Whether a candidate for attachment becomes one."""
    if not world.attachment.varies:
        return True
    share = rate_share(world.attachment, tables, body.position, time)
    return thinning_level(stream, share) < share


@compiled
def fly(
    world: Any, tables: Any, stream: Any, switch: Any, body: Body, time: float
) -> tuple[Body, float]:
    """Where a flight from ``body`` ends, and how long it takes."""
    flights, start = world.flights, body.position
    inward = body.on_wall and world.attachment.instant
    direction, stop = heading(flights.law, tables, stream, switch, start, time, inward)
    length = min(free_length(flights, switch.length), stop)
    reach = wall_distance(start, direction)
    if length < reach:
        return Body(moved(start, direction, length), False), length

    contact = moved(start, direction, reach)
    if not flights.reflects:
        return Body(contact, True), reach

    direction, chord = reflect(contact, direction)
    rest = min(length - reach, entry_distance(contact, direction, flights.law.core))
    if rest <= chord:
        return Body(moved(contact, direction, rest), False), reach + rest
    return Body(orbit(contact, direction, chord, rest), False), reach + rest
