"""Attachment and flights."""

from typing import Any

from numba.extending import overload

from gpusearch._kernels.cell import Cell

from ._shared import (
    Body,
    Leg,
    advance,
    bounce,
    compiled,
    course_from,
    has_lost,
    local_share,
    moved,
    orbit,
    real,
    reflect,
    stop_after_bounce,
    thinning_level,
    wall_distance,
)


@compiled
def accepts(world: Any, tables: Any, stream: Any, body: Body, time: float) -> bool:
    """Whether a candidate for attachment becomes one."""
    if not world.attachment.varies:
        return True
    share = local_share(world, tables, body.position, time)
    return thinning_level(stream, share) < share


def land_in_unit_ball(space: Any, tables: Any, flights: Any, body: Body, course: Any) -> Any:
    start, direction, length = body.position, course.direction, course.length
    reach = wall_distance(start, direction)
    if length < reach:
        return Body(moved(start, direction, length), False, ()), length

    contact = moved(start, direction, reach)
    if not flights.reflects:
        return Body(contact, True, ()), reach

    direction, chord = reflect(contact, direction)
    rest = min(length - reach, stop_after_bounce(flights.laws, space, contact, direction))
    if rest <= chord:
        return Body(moved(contact, direction, rest), False, ()), reach + rest
    return Body(orbit(contact, direction, chord, rest), False, ()), reach + rest


def land_in_cell(space: Any, tables: Any, flights: Any, body: Body, course: Any) -> Any:
    leg = Leg(course.direction, real(course.length, 0.0), course.length, course.free)
    while leg.flown < leg.length:
        body, leg = advance(space, tables, body.position, leg)
        if body.on_wall:
            if not flights.reflects or has_lost(space, body):
                break
            body, leg = bounce(space, flights, body, leg)
    return body, leg.flown


def land(space: Any, tables: Any, flights: Any, body: Body, course: Any) -> Any:
    """Where a flight ends, and how long it takes."""
    chosen = land_in_cell if isinstance(space, Cell) else land_in_unit_ball
    return chosen(space, tables, flights, body, course)


@overload(land, strict=False, jit_options={"error_model": "numpy", "_nrt": False})
def _compiled_land(space: Any, tables: Any, flights: Any, body: Body, course: Any) -> Any:
    return land_in_cell if space.instance_class is Cell else land_in_unit_ball


@compiled
def fly(
    world: Any, tables: Any, stream: Any, switch: Any, body: Body, time: float
) -> tuple[Body, float]:
    course = course_from(world, tables, stream, switch, body, time)
    return land(world.space, tables, world.flights, body, course)
