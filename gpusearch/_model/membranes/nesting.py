"""Which compartment lies in which, and in which rooms points and targets are.

Room 0 is outside all compartments, and room k is in the kth of ``Layout.compartments``, but outside
those within it.
"""

import enum
import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._geometry import rays
from ..._geometry.free_space import are_in_contact
from ..checks import refusal
from ..layout import Layout, Numbered, boxes_of
from ..placement_checks import ON_SURFACE, first_overlap, meets_mesh, pokes_out
from ..shapes.base import Shape
from ..shapes.faceted import Faceted
from ..shapes.round import is_ball
from ..targets import Ball, Target


class Lie(enum.Enum):
    """How one shape lies to another."""

    APART = enum.auto()
    WITHIN = enum.auto()
    AROUND = enum.auto()
    ACROSS = enum.auto()  # Their surfaces meet, or its pieces are on both sides of the other's.


class Nesting(NamedTuple):
    around: tuple[int, ...]  # For each room, the one beyond its membrane. For room 0, itself.
    of_solids: tuple[int, ...]  # The innermost room that is around all of each obstacle,
    cutting: tuple[tuple[int, ...], ...]  # and those whose membranes cut it.


def holds(shape: Shape, points: np.ndarray) -> np.ndarray:
    local = points - shape._center
    if not isinstance(shape, Faceted):
        return shape._depth(local) > 0
    within = (np.abs(local) <= shape._half).all(axis=1)
    if within.any():
        within[within] = rays.windings(shape._corners, local[within]) > 0
    return within


def _lie_of_rounds(shape: Shape, other: Shape) -> Lie:
    if is_ball(shape) and is_ball(other):
        apart, slack = math.dist(shape._center, other._center), ON_SURFACE * other._extent
        if apart > shape._extent + other._extent + slack:
            return Lie.APART
        if apart + slack >= abs(shape._extent - other._extent):
            return Lie.ACROSS
        return Lie.WITHIN if shape._extent < other._extent else Lie.AROUND
    centers, axes = np.array([shape._center, other._center]), np.array([shape._half, other._half])
    if not first_overlap(centers, axes):
        return Lie.APART
    if not pokes_out(other, centers[:1], axes[:1])[0]:
        return Lie.WITHIN
    return Lie.ACROSS if pokes_out(shape, centers[1:], axes[1:])[0] else Lie.AROUND


def _points_of(shape: Shape) -> np.ndarray:
    """At least one on each piece of its surface."""
    if isinstance(shape, Faceted):
        return shape.vertices
    return shape._center + shape._farthest(np.ones((1, shape.dimension)))


@functools.lru_cache(maxsize=64)
def lie_of(shape: Shape, other: Shape) -> Lie:
    meshes = [own for own in (shape, other) if isinstance(own, Faceted)]
    if not meshes:
        return _lie_of_rounds(shape, other)
    if len(meshes) == 2:
        touch = are_in_contact(meshes[0]._boundary, meshes[1]._boundary)
    else:
        smooth = other if shape is meshes[0] else shape
        depth = smooth._depth(meshes[0].vertices - smooth._center).min()
        touch = depth <= ON_SURFACE * smooth._extent and meets_mesh(smooth, meshes[0])
    if touch:
        return Lie.ACROSS
    inner, outer = (
        holds(second, _points_of(first)) for first, second in ((shape, other), (other, shape))
    )
    if inner.all() and not outer.any():
        return Lie.WITHIN
    if outer.all() and not inner.any():
        return Lie.AROUND
    return Lie.ACROSS if inner.any() or outer.any() else Lie.APART


def rooms_near(boxes: np.ndarray, middle: np.ndarray, half: np.ndarray | float) -> list[int]:
    """The rooms whose boxes meet that one."""
    meets = (np.abs(boxes[0] - middle) <= 1.00001 * (boxes[1] + half)).all(axis=1)
    return (1 + np.flatnonzero(meets)).tolist()


@functools.lru_cache(maxsize=8)
def _nesting(solids: Numbered, compartments: Numbered) -> Nesting:
    boxes = boxes_of([own for _, own in compartments], compartments[0][1].dimension)

    def lies(shape: Shape, before: float = math.inf) -> Iterator[tuple[int, int, Lie]]:
        for room in rooms_near(boxes, shape._center, shape._half):
            if room < before:
                index, other = compartments[room - 1]
                yield room, index, lie_of(shape, other)

    around, of_solids, cutting = [0], [], []
    for own, (number, shape) in enumerate(compartments, 1):
        around.append(0)
        for room, index, lie in lies(shape, own):
            if lie in (Lie.ACROSS, Lie.AROUND):
                remedy = (
                    f"its membrane crosses or touches that of obstacles[{index}]. Compartments "
                    "must lie apart, or one wholly within the other. Move or shrink one."
                )
                raise refusal(f"obstacles[{number}]", shape, remedy)
            around[own] = room if lie is Lie.WITHIN else around[own]
    for number, shape in solids:
        found = list(lies(shape))
        for room, index, lie in found:
            _require_fit(number, shape, index, compartments[room - 1][1], lie)
        of_solids.append(max((room for room, _, lie in found if lie is Lie.WITHIN), default=0))
        cutting.append(tuple(room for room, _, lie in found if lie is Lie.ACROSS))
    return Nesting(tuple(around), tuple(of_solids), tuple(cutting))


def _require_fit(number: int, solid: Shape, index: int, membrane: Shape, lie: Lie) -> None:
    if lie is Lie.AROUND:
        remedy = f"this compartment is inside obstacles[{number}], where no searcher goes. Move it."
        raise refusal(f"obstacles[{index}]", membrane, remedy)
    if lie is Lie.ACROSS and not (isinstance(solid, Faceted) and isinstance(membrane, Faceted)):
        kind = "Mesh" if solid.dimension == 3 else "Polygon"
        remedy = (
            f"this touches or crosses the membrane of obstacles[{index}]. Move it, or turn both "
            f"into shapes that may touch, by {kind}.from_shape."
        )
        raise refusal(f"obstacles[{number}]", solid, remedy)


def nesting_of(layout: Layout) -> Nesting:
    """Of one that has compartments. It raises if they cross."""
    if "nesting" not in vars(layout):
        vars(layout)["nesting"] = _nesting(layout.numbered_obstacles, layout.compartments)
    return vars(layout)["nesting"]


def outside_of(layout: Layout) -> Layout:
    """The geometry that flights and motors meet, in which compartments are obstacles."""
    obstacles = layout.obstacles
    if not layout.compartments:
        return Layout(layout.cell, obstacles, (), "uniform", layout.closed_rooms)
    nesting = nesting_of(layout)
    shapes = [own for own, room in zip(obstacles, nesting.of_solids, strict=True) if not room]
    shapes += [own for _, own in outermost(layout)]
    return Layout(layout.cell, tuple(shapes), (), "uniform")


def outermost(layout: Layout) -> Numbered:
    pairs = zip(layout.compartments, nesting_of(layout).around[1:], strict=True)
    return tuple(own for own, around in pairs if not around)


def rooms_at(layout: Layout, points: np.ndarray) -> np.ndarray:
    rooms, (low, high) = np.zeros(len(points), int), (points.min(axis=0), points.max(axis=0))
    for room in rooms_near(layout.compartment_boxes, (low + high) / 2, (high - low) / 2):
        rooms[holds(layout.compartments[room - 1][1], points)] = room
    return rooms


def rooms_of_target(layout: Layout, target: Target) -> set[int]:
    """All that hold a part of it. On a mesh that a membrane cuts, there may be more among them."""
    nesting, (middle, radius) = nesting_of(layout), layout.bounds(target)
    near = {
        k: layout.compartments[k - 1][1]
        for k in rooms_near(layout.compartment_boxes, middle, radius)
    }
    if isinstance(target, Ball):
        whole = int(rooms_at(layout, middle[None])[0])
        reach = radius * (1 - 1e-9)  # One that only touches a membrane has nothing beyond it.
        cutting = [k for k, own in near.items() if own._distance(middle - own._center) <= reach]
    elif isinstance(target.on, int):
        place = layout.solid_places[target.on]
        whole, cutting = nesting.of_solids[place], [k for k in nesting.cutting[place] if k in near]
    else:
        whole, is_mesh = 0, isinstance(layout.cell, Faceted)
        cutting = [
            k for k, own in near.items() if is_mesh and lie_of(own, layout.cell) != Lie.WITHIN
        ]
    return {whole, *cutting, *(nesting.around[room] for room in cutting)}


def rooms_of_start(layout: Layout) -> set[int]:
    if isinstance(layout.start, Target):
        return rooms_of_target(layout, layout.start)
    return {layout.start_room}
