"""Membranes, as a walker sees them from its room. See docs/method.md.

Room 0 is outside all compartments. The others are numbered so that each comes after any around it.
A *factor* bounds a step: its squared radius is at most the factor times the height above a plane
that it may meet, so that the chance of crossing there stays below 1.
"""

from typing import NamedTuple

import numpy as np

from .._tracing.bundles import bundle_min
from .._tracing.kinds import Flag, Real, Word
from .._tracing.primitives import like, maximum, minimum, select, sqrt, when
from .bodies import FAR_SQUARED, FIRST_MEMBRANE, Contact, Hit, sooner
from .numerics.vectors import Vector, difference, norm, vector
from .shapes.ellipsoid import EllipsoidWall, Obstacle
from .shapes.facet import Facet, margin
from .shapes.mesh import Meshes
from .tables import Tables, read_row
from .voxel_grid import VoxelGrid


class Room(NamedTuple):
    """One row of ``Tables.numbers``."""

    diffusivity: Real
    inverse_diffusivity: Real
    mesh_factor: Real  # The least among the meshes that border it.
    around: Real  # The room on the other side of its membrane,
    mesh_around: Real  # and the innermost around it whose membrane is a mesh.
    inward: Real  # The reactivity of its membrane from outside,
    outward: Real  # and from inside.


class RoundMembrane(NamedTuple):
    """One row of ``Tables.numbers``. It is a wall to one room, and an obstacle to another."""

    center: Vector
    per_axes: Vector
    least_axis: Real
    curvature: Real
    inside: Real
    outside: Real
    inner_factor: Real
    outer_factor: Real

    def as_wall(self) -> EllipsoidWall:
        return EllipsoidWall(self.per_axes, self.curvature)

    def as_obstacle(self) -> Obstacle:
        return Obstacle(self.center, self.per_axes, self.least_axis, self.least_axis)

    def depth(self, position: Vector) -> Real:
        return self.as_wall().depth(difference(position, self.center))

    def cast(self, room: Real, position: Vector, ray: Vector, other: Hit) -> Hit:
        surface = self.inside + FIRST_MEMBRANE

        def from_inside() -> Hit:
            reach, contact = self.as_wall().cast(difference(position, self.center), ray)
            return Hit(reach, Contact(contact.normal, surface))

        hit = when(room == self.inside, from_inside, other)
        hit = when(
            room == self.outside, lambda: self.as_obstacle().cast(position, ray, surface), hit
        )
        return sooner(other, hit)

    def squared_room(self, room: Real, position: Vector, other: Real) -> Real:
        def from_inside() -> Real:
            depth = maximum(self.depth(position), 0.0)
            return maximum(depth, sqrt(depth) * self.inner_factor)

        def from_outside() -> Real:
            """This is within its silhouette too."""
            obstacle = self.as_obstacle()
            allowed = obstacle.reactive_squared_room(position, self.outer_factor)
            return maximum(obstacle.squared_height(position), allowed)

        own = when(room == self.inside, from_inside, other)
        return minimum(when(room == self.outside, from_outside, own), other)


def _of_membranes(tables: Tables) -> Tables:
    """Theirs are the last trees. The hierarchy has both sides of each facet, and the octree one."""
    return tables._replace(trees=tables.trees[-1:])


class Membranes(NamedTuple):
    rooms: Word  # Where their rows start.
    several: Flag
    rounds: VoxelGrid
    meshes: tuple[Meshes, ...]  # One, if there are any.
    first_room: Real  # That of a fixed start,
    confines: Flag  # or that which a random start must be in, if any.
    room: Real  # The one that they are seen from,
    mesh_factor: Real  # and its factor.

    def row(self, tables: Tables, room: Real) -> Room:
        def at(index: Word) -> Room:
            return read_row(Room, tables.numbers, self.rooms, index, len(self.rounds.corner))

        def either() -> Room:
            """To gather is slow on a CPU."""
            return select(room > 0.0, at(like(self.rooms, 1)), at(like(self.rooms, 0)))

        return when(self.several, lambda: at(room.astype(np.int32).astype(np.uint32)), either())

    def cast(
        self, tables: Tables, position: Vector, ray: Vector, limit: Real, other: Hit
    ) -> tuple[Hit, Real]:
        """As `Cell.cast`. A solid that lies in the same plane as a facet comes first."""

        def visit(index: Word, best: Hit) -> Hit:
            own = self.rounds.row(RoundMembrane, tables, index)
            return own.cast(self.room, position, ray, best)

        hit, horizon = self.rounds.fold(tables, position, visit, other)
        for meshes in self.meshes:
            reach, (normal, side) = meshes.cast(
                _of_membranes(tables), position, ray, limit, hit, self.room
            )
            own = Hit(reach, Contact(normal, maximum(side, -side) + FIRST_MEMBRANE))
            hit = select((hit.reach - reach) * norm(ray) > 0.5 * margin(reach), own, hit)
        return hit, horizon

    def squared_room(self, tables: Tables, position: Vector, other: Real) -> Real:
        """At most ``other``. Within it, no membrane hides anything or is too readily crossed."""

        def visit(index: Word, nearest: Real) -> Real:
            own = self.rounds.row(RoundMembrane, tables, index)
            return own.squared_room(self.room, position, nearest)

        nearest, reach = self.rounds.fold(tables, position, visit, other)
        nearest = select(self.rounds.gridded, minimum(nearest, reach * reach), nearest)
        return self._among_facets(tables, position, nearest) if self.meshes else nearest

    def _among_facets(self, tables: Tables, position: Vector, other: Real) -> Real:
        """A facet that is seen from behind is kept out of reach, so no silhouette is within it."""
        tree, n = tables.trees[-1].targets, len(position)
        room, factor = self.room, self.mesh_factor

        def measure(place: Word) -> Real:
            facet = Facet(tree.bundles, place, n)
            depth = facet.height(position)
            height = select(facet.surface() == room, depth, -depth)
            return maximum(facet.squared_distance(position), (height - 2.5 * margin(room)) * factor)

        nearest, seen = tree.fold(
            Facet.columns(n).width,
            position,
            lambda start, known: bundle_min(start, measure, known),
            other,
            lambda known, way: way * way < known,
        )
        return minimum(nearest, seen * seen)

    def room_at(self, tables: Tables, position: Vector) -> Real:
        def visit(index: Word, room: Real) -> Real:
            own = self.rounds.row(RoundMembrane, tables, index)
            return select(own.depth(position) > 0.0, maximum(room, own.inside), room)

        zero = like(position.x, 0.0)
        room = self.rounds.fold(tables, position, visit, zero)[0]
        for meshes in self.meshes:  # The side that any ray meets first tells.
            ray = vector(like(zero, x) for x in (0.48, 0.64, 0.6)[: len(position)])
            none = Hit(like(zero, FAR_SQUARED), Contact(ray, zero))
            side = meshes.cast(
                _of_membranes(tables), position, ray, none.reach, none
            ).contact.surface
            around = self.row(tables, maximum(-side, 0.0)).mesh_around
            room = maximum(room, select(side > 0.0, side, around))
        return room
