"""Meshes may part the free space into rooms. Each that a walker can start in needs a target."""

import dataclasses
import warnings

import numpy as np

from .._geometry import facets
from .._geometry.mending.report import SMALL
from .._wording import counted, place, rough_percent
from .checks import GeometryWarning, InfiniteMeanError, Point, refusal
from .layout import Layout
from .shapes.faceted import Faceted
from .targets import Ball, Target


def _rooms_of(layout: Layout, regions: list[Target]) -> set[int]:
    """Those that hold a part of any of the regions."""
    space, found, spots = layout.free_space, set[int](), []
    for region in regions:
        if isinstance(region, Ball):
            spots.append(region.center)
            for surface in space.surfaces:
                near = surface._within(
                    region.center - surface._center, region.distance * (1 - 1e-9)
                )
                found.update(space.rooms.of_faces[space.first_face(surface) + near].tolist())
        elif isinstance(host := layout.host(region), Faceted):
            found.update(np.unique(space.rooms.of_faces[layout.faces_of(region)]).tolist())
        elif host is layout.cell:
            found.add(len(space.rooms.volumes))
        else:
            spots.append(tuple(host._center))
    if spots:
        rooms = space.rooms_at(np.array(spots))
        # The middle of a ball that is in an obstacle is in no room, though it is within the wall.
        solid = [
            any(o._holds(spot - o._center) for o in layout.meshes if o is not layout.cell)
            for spot in np.array(spots)
        ]
        found.update(rooms[~np.array(solid)].tolist())
    return found - ({len(space.rooms.volumes)} if isinstance(layout.cell, Faceted) else set())


def has_rooms(layout: Layout) -> bool:
    """Whether its free space is in several."""
    return bool(layout.meshes) and _count_rooms(layout) > 1


def _count_rooms(layout: Layout) -> int:
    return len(layout.free_space.rooms.volumes) + (not isinstance(layout.cell, Faceted))


def _room_of_point(layout: Layout, point: Point) -> set[int]:
    """One on a surface starts in front of the nearest face."""
    space = layout.free_space
    for surface in (own for own in space.surfaces if len(own._faces)):
        face, nearest = surface._nearest(local := point - surface._center)
        if facets.norms(nearest - local) < 1e-11 * layout.scale:
            return {int(space.rooms.of_faces[space.first_face(surface) + face])}
    return _rooms_of(layout, [Ball(1e-300, point)])


def _rooms_of_start(layout: Layout) -> set[int]:
    if layout.start == "uniform" and layout.start_room:
        shape = layout.compartments[layout.start_room - 1][1]
        return _rooms_of(layout, [Ball(shape._extent, tuple(shape._center))])
    if isinstance(layout.start, str):
        return set(range(_count_rooms(layout)))
    if isinstance(layout.start, tuple):
        return _room_of_point(layout, layout.start)
    return _rooms_of(layout, [layout.start])


def targets_by_room(layout: Layout) -> list[tuple[Target, ...]]:
    """Those of each room that a walker can start in."""
    starts = _rooms_of_start(layout)
    rooms = [_rooms_of(layout, [target]) for target in layout.targets]
    pairs = list(zip(layout.targets, rooms, strict=True))
    found = (tuple(target for target, own in pairs if room in own) for room in sorted(starts))
    return list(dict.fromkeys(found))


def without_dead_ends(layout: Layout, given_start: object) -> tuple[Layout, tuple[str, ...]]:
    """With the crumbs closed that have starts but no target, and a note of that.

    A larger room of that kind is refused.
    """
    if not layout.meshes:
        return layout, ()
    space = layout.free_space
    of_faces, volumes = space.rooms
    count = _count_rooms(layout)
    reacting = [target for target in layout.targets if target._strength]
    if count == 1 and not space.is_cut:
        return layout, ()
    if not (starts := _rooms_of_start(layout)):
        remedy = 'it lies under an obstacle. Start in the free space, or use start = "uniform".'
        raise refusal("start", given_start, remedy)
    if not reacting or not (dead := sorted(starts - _rooms_of(layout, reacting))):
        return layout, ()

    sizes = np.append(volumes, layout.free_volume - volumes.sum())
    share = sizes[dead].sum() / sizes[sorted(starts)].sum()
    if share >= SMALL:
        room = max(dead, key=sizes.__getitem__)
        spot = space.boundary.points[space.boundary.faces[(of_faces == room).argmax()]].mean(axis=0)
        if count == 1:
            raise InfiniteMeanError(
                "The mean search time is infinite: the obstacles cover every target. Move one."
            )
        raise InfiniteMeanError(
            f"The mean search time is infinite: the free space is {count:,} separate rooms, and "
            f"the one at {place(spot)} has no target. Rooms that meet along an edge or at a point "
            "are separate. Give that one a target, remove it, or start at a point in another."
        )
    note = (
        f"left out {counted(len(dead), 'closed room')} without a target, which held "
        f"{rough_percent(share)} of the free space"
    )
    warnings.warn(f"The search {note}.", GeometryWarning, stacklevel=4)
    return dataclasses.replace(layout, closed_rooms=tuple(dead)), (note,)
