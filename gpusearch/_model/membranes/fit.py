"""Check that compartments fit their cell, its starts and its targets."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from ..._geometry.facets import norms
from .. import placement_checks
from ..checks import Point, refusal
from ..layout import Layout
from ..placement_checks import ON_SURFACE
from ..reachability import has_rooms
from ..shapes.base import Shape
from ..shapes.faceted import Faceted
from ..targets import Ball
from .compartments import KINDS, Compartment, Inside, Obstruction
from .nesting import (
    holds,
    nesting_of,
    outermost,
    outside_of,
    rooms_at,
    rooms_of_start,
    rooms_of_target,
)

TRIES = 2**10, 2**17  # Of points in the box around a compartment, for one to start at.


def laid_out(cell: Shape, obstacles: Sequence[Obstruction]) -> Layout:
    """Without targets yet. It raises unless all has room."""
    solids, compartments = [], []
    for index, own in enumerate(obstacles):
        if isinstance(own, Compartment):
            placement_checks.require_shape(f"obstacles[{index}]", own.shape, cell)
            compartments.append((index, own.shape))
        elif isinstance(own, Shape) and own._may_obstruct:
            solids.append((index, own))
        else:
            raise refusal(f"obstacles[{index}]", own, f"give a {KINDS}.")
    placement_checks.require_room(cell, tuple(solids))
    compartments.sort(key=lambda own: -own[1].volume)
    shapes = tuple(shape for _, shape in solids)
    layout = Layout(cell, shapes, (), "uniform", compartments=tuple(compartments))
    if compartments:
        placement_checks.require_room(cell, outermost(layout))
    return layout


def _are_free(layout: Layout, points: np.ndarray) -> np.ndarray:
    free = holds(layout.cell, points)
    for shape in layout.obstacles:
        free &= ~holds(shape, points)
    return free


def room_to_start_in(start: Inside, layout: Layout) -> int:
    numbers = [index for index, _ in layout.compartments]
    if start.on not in numbers:
        listed = ", ".join(map(str, sorted(numbers)[:8]))
        remedy = f"Use one of: {listed}." if numbers else "Add a Compartment to the obstacles."
        raise refusal("start.on", start.on, f"this obstacle is no compartment. {remedy}")
    room = 1 + numbers.index(start.on)
    shape, random = layout.compartments[room - 1][1], np.random.default_rng(0)
    for count in TRIES:
        points = shape._center + shape._half * random.uniform(-1, 1, (count, layout.dimension))
        points = points[rooms_at(layout, points) == room]
        for ball in (own for own in layout.targets if isinstance(own, Ball)):
            points = points[layout.gap(ball, points) > 0]
        if len(points) and _are_free(layout, points).any():
            return room
    remedy = (
        "this is outside all balls, obstacles and inner compartments, which leave next to no room. "
        "Shrink them, give a point, or give a Ball to start in."
    )
    raise refusal("start", start, remedy)


def require_room_outside(layout: Layout) -> None:
    """For a uniform start."""
    outside = outside_of(layout)
    if layout.compartments and outside.free_volume < 1e-9 * layout.cell.volume:
        remedy = "this is outside the compartments, which fill the cell. Use Inside."
        raise refusal("start", "uniform", remedy)
    balls = tuple(target for target in layout.targets if isinstance(target, Ball))
    placement_checks.require_free_volume(dataclasses.replace(outside, targets=balls))


def room_of_point(point: Point, layout: Layout) -> int:
    """One on a membrane is outside it."""
    room = int(rooms_at(layout, np.array([point]))[0])
    if room and is_on_membrane(layout, room, point):
        return nesting_of(layout).around[room]
    return room


def is_on_membrane(layout: Layout, room: int, point: Point, slack: float = ON_SURFACE) -> bool:
    shape = layout.compartments[room - 1][1]
    local, reach = point - shape._center, slack * layout.scale
    return bool(norms(local) < 1.001 * shape._extent + reach and shape._distance(local) <= reach)


def _zones(layout: Layout, compartments: Sequence[Compartment]) -> list[int]:
    """For each room, the outermost that can be reached from it."""
    zones = [0]
    for own, around in zip(compartments, nesting_of(layout).around[1:], strict=True):
        zones.append(zones[around] if own.permeability else len(zones))
    return zones


def why_sealed(layout: Layout, compartments: Sequence[Compartment]) -> str | None:
    """Why some walkers cannot reach any target."""
    if all(own.permeability for own in compartments):
        return None
    zones, around = _zones(layout, compartments), nesting_of(layout).around
    reacting = (target for target in layout.targets if target._strength)
    reached = {zones[room] for target in reacting for room in rooms_of_target(layout, target)}
    for zone in sorted({zones[room] for room in rooms_of_start(layout)}):
        if zone not in reached:
            sealed = zone or min(reached)
            while not zone and zones[around[sealed]]:
                sealed = zones[around[sealed]]
            return (
                f"the membrane of obstacles[{layout.compartments[sealed - 1][0]}] has permeability "
                "0, and lies between the start and every target. Raise it, or move either."
            )
        _require_one_piece(layout, zones, zone)
    return None


def _require_one_piece(layout: Layout, zones: list[int], zone: int) -> None:
    """Of the pieces that sealed meshes leave, some may have no target."""
    nesting = nesting_of(layout)
    sealed = [k for k in range(1, len(zones)) if zones[k] == k and zones[nesting.around[k]] == zone]
    pairs = zip(layout.obstacles, nesting.of_solids, strict=True)
    within = [shape for shape, room in pairs if zones[room] == zone]
    within += [layout.compartments[room - 1][1] for room in sealed]
    wall = layout.compartments[zone - 1][1] if zone else layout.cell
    for index, shape in (layout.compartments[room - 1] for room in (zone, *sealed) if room):
        if isinstance(shape, Faceted):
            if has_rooms(Layout(wall, tuple(within), (), "uniform")) and not has_rooms(layout):
                remedy = (
                    "with permeability 0, its membrane parts the space into separate rooms, and "
                    "some may have no target. Raise it, or give the shape as an obstacle or as the "
                    "cell, whose rooms are checked one by one."
                )
                raise refusal(f"obstacles[{index}]", shape, remedy)
            return
