"""What a walker's room changes for it, and how it gets into another. See docs/method.md."""

import math
from typing import Any, NamedTuple

from .._tracing.kinds import Mask, Real
from .._tracing.primitives import fma, like, maximum, minimum, select, sqrt, when
from .bodies import FAR_SQUARED, FIRST_MEMBRANE, Body, Contact, Hit
from .cell import Cell
from .cell_targets import RISE, CellTargets, Hazard
from .numerics.random import CROSS, Stream, draw, fine_uniform
from .numerics.vectors import Vector, moved, norm, opposite, unit
from .shapes.facet import margin
from .star import Star
from .tables import Tables
from .world import World, has_membranes, propose_start


class Passage(NamedTuple):
    body: Body
    room: Any  # Its number, if there are membranes.
    squared_room: Real  # Of the next step.


def first_room(world: World) -> Any:
    """That of a fixed start."""
    return _cell(world).membranes[0].first_room if has_membranes(world) else ()


def _cell(world: World) -> Cell:
    assert isinstance(world.space, Cell)
    return world.space


def propose_room(
    world: World, tables: Tables, stream: Stream, shift: Vector
) -> tuple[tuple[Body, Any], Mask]:
    """A candidate for a random start with its room, and whether it will do."""
    body, will_do = propose_start(world, tables, stream, shift)
    if not has_membranes(world):
        return (body, ()), will_do
    (membranes,) = _cell(world).membranes
    room = when(will_do, lambda: membranes.room_at(tables, body.position), membranes.first_room)
    return (body, room), will_do & (~membranes.confines | (room == membranes.first_room))


def seen_from(world: World, tables: Tables, room: Any) -> World:
    """The world with that room's diffusivity. Nothing attaches within a compartment."""
    if not has_membranes(world):
        return world
    assert isinstance(world.targets, CellTargets)
    (membranes,), outside = _cell(world).membranes, room == 0.0
    own = membranes.row(tables, room)
    membranes = membranes._replace(room=room, mesh_factor=own.mesh_factor)
    mean_wait = select(outside, world.attachment.mean_wait, math.inf)
    rise = RISE[len(world.placement.start)] * own.inverse_diffusivity
    crews = tuple(
        crew._replace(
            motors=tuple(
                motor._replace(attach_rate=select(outside, motor.attach_rate, 0.0))
                for motor in crew.motors
            )
        )
        for crew in world.crews
    )
    return world._replace(
        space=_cell(world)._replace(membranes=(membranes,)),
        method=Star(own.diffusivity, own.inverse_diffusivity),
        attachment=world.attachment._replace(mean_wait=mean_wait),
        targets=world.targets._replace(rise=rise),
        crews=crews,
    )


def _across(cell: Cell, tables: Tables, here: Passage, room: Real) -> Passage:
    """It has stopped a margin short of the membrane, and goes as far beyond, if that is free.

    Its next step has no length, so that it may cross back at once.
    """
    position, (normal, surface) = here.body.position, here.body.contact
    way, jump = unit(normal, norm(normal)), like(room, 2 * margin(room))
    body = here.body._replace(
        position=moved(position, way, jump), contact=Contact(opposite(way), surface)
    )
    there = Passage(body, room, like(room, 0.0))
    if not (cell.meshes and cell.membranes[0].meshes):
        return there
    nothing = Hit(like(room, FAR_SQUARED), body.contact)
    is_free = cell.meshes[0].cast(tables, position, way, jump, nothing).reach > jump
    return select(is_free, there, here)


def pass_membranes(
    world: World, tables: Tables, stream: Stream, here: Passage, hazard: Hazard, searches: Mask
) -> Passage:
    """After a step with this ``hazard``. ``world`` is as seen from the walker's room.

    To each side, a membrane is a reactive surface whose reaction leads to the other side.
    """
    if not has_membranes(world):
        return here
    assert isinstance(world.targets, CellTargets)
    cell, body = _cell(world), here.body
    rise, squared_floor = world.targets.rise, world.targets.squared_floor
    (membranes,) = cell.membranes
    touches = body.on_wall & (body.contact.surface > FIRST_MEMBRANE)
    bound = select(touches, 0.0, here.squared_room)
    allowed = maximum(membranes.squared_room(tables, body.position, bound), squared_floor)
    here = here._replace(squared_room=minimum(here.squared_room, allowed))

    def attempt() -> Passage:
        within = body.contact.surface - FIRST_MEMBRANE
        own, leaves = membranes.row(tables, maximum(within, 0.0)), here.room == within
        reactivity = select(leaves, own.outward, own.inward)
        stays = reactivity * rise * sqrt(here.squared_room)
        level = fine_uniform(draw(stream, CROSS)[0], stays.dtype)
        crosses = level * (1.0 + stays) < fma(reactivity, hazard.exposure, stays)
        beyond = select(leaves, own.around, within)
        return when(crosses, lambda: _across(cell, tables, here, beyond), here)

    return when(touches & searches, attempt, here)
