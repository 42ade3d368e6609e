"""Find searches that a membrane of permeability 0 makes endless."""

from collections.abc import Sequence

from ..checks import refusal
from ..layout import Layout, probes_on_facets
from ..reachability import has_rooms
from ..shapes.faceted import Faceted
from ..targets import SurfaceTarget, Target
from .compartments import Compartment
from .nesting import nesting_of, rooms_at, rooms_of_target

PROBES = 4096


def _rooms_beside(layout: Layout, region: Target) -> set[int]:
    """Where a membrane may cut its surface, probes tell on which sides it really is."""
    rooms = rooms_of_target(layout, region)
    if len(rooms) == 1 or not isinstance(region, SurfaceTarget):
        return rooms
    if not isinstance(host := layout.host(region), Faceted):
        return rooms
    points, normals = probes_on_facets(host, region, PROBES)
    lift = (-1e-8 if region.on == "cell" else 1e-8) * layout.scale
    return (
        set(rooms_at(layout, host._center + points + lift * normals).tolist())
        if len(points)
        else rooms
    )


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
    reached = {zones[room] for target in reacting for room in _rooms_beside(layout, target)}
    start = layout.start
    starts = _rooms_beside(layout, start) if isinstance(start, Target) else {layout.start_room}
    for zone in sorted({zones[room] for room in starts}):
        if zone not in reached:
            sealed = zone or min(reached)
            while not zone and zones[around[sealed]]:
                sealed = zones[around[sealed]]
            return (
                f"the membrane of obstacles[{layout.compartments[sealed - 1][0]}] has permeability "
                "0, and lies between a start and every target. Raise it, or move either."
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
