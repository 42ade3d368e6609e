"""Any cell: a wall and obstacles, seen through a few queries. See docs/method.md."""

import functools
import math
from typing import NamedTuple

from .._tracing.kinds import FALSE, TRUE, Mask, Real, Word
from .._tracing.primitives import fma, like, maximum, minimum, never, repeat, select, sqrt, when
from .bodies import FIRST_OBSTACLE, Body, Contact, Course, Hit, Landing, sooner
from .flights import Flights
from .membranes import Membranes
from .numerics.elementary import tiny
from .numerics.vectors import Vector, dot, moved, norm, opposite, scaled, unit, vector
from .shapes.box import BoxWall
from .shapes.capsule import CapsuleWall
from .shapes.cylinder import CylinderWall
from .shapes.ellipsoid import EllipsoidWall, Obstacle
from .shapes.mesh import Meshes
from .tables import Tables
from .voxel_grid import VoxelGrid

Wall = EllipsoidWall | BoxWall | CylinderWall | CapsuleWall
GRAZING = 1e-3  # The least sine of a bounce. Flatter ones would follow a round wall in tiny chords.
_PROBES = ((0.48, 0.6, 0.64), (-0.8, 0.36, -0.48))


class Leg(NamedTuple):
    """A flight under way."""

    direction: Vector
    flown: Real
    length: Real  # At which it will end, if it meets nothing,
    free: Real  # and at which it detaches.

    @classmethod
    def first(cls, course: Course) -> "Leg":
        return cls(course.direction, like(course.length, 0.0), course.length, course.free)


def slack(x: Real) -> float:
    """The square of a distance that rounding may put between a point and its surface."""
    return 1e-10 if x.dtype.itemsize == 4 else 1e-22


class Cell(NamedTuple):
    wall: Wall
    obstacles: VoxelGrid
    meshes: tuple[Meshes, ...]  # One, if there are any.
    membranes: tuple[Membranes, ...] = ()  # Likewise.

    def obstacle(self, tables: Tables, index: Word) -> Obstacle:
        return self.obstacles.row(Obstacle, tables, index)

    def normal(self, body: Body) -> Vector:
        return body.contact.normal

    def cast(self, tables: Tables, position: Vector, ray: Vector, limit: Real) -> tuple[Hit, Real]:
        """The first surface along a ray. It is certain within ``limit`` and the second result."""

        def visit(index: Word, best: Hit) -> Hit:
            surface = index.astype(ray.x.dtype) + FIRST_OBSTACLE
            return sooner(best, self.obstacle(tables, index).cast(position, ray, surface))

        hit, horizon = self.obstacles.fold(tables, position, visit, self.wall.cast(position, ray))
        for meshes in self.meshes:
            hit = meshes.cast(tables, position, ray, limit, hit)
        for membranes in self.membranes:
            hit, certain = membranes.cast(tables, position, ray, limit, hit)
            horizon = minimum(horizon, certain)
        return hit, horizon

    def cast_step(
        self, tables: Tables, body: Body, ray: Vector, backward: Mask, w: Real, leap: Real
    ) -> Hit:
        limit = sqrt(leap) if tables.trees else leap
        return self.cast(tables, body.position, select(backward, opposite(ray), ray), limit)[0]

    def squared_room(self, tables: Tables, body: Body, squared_gap: Real) -> Real:
        """The square of a radius, within the gap, in which no surface hides another."""

        def visit(index: Word, nearest: Real) -> Real:
            obstacle = self.obstacle(tables, index)
            clear = obstacle.squared_clearance(body.position)
            return minimum(nearest, maximum(clear, obstacle.squared_floor))

        nearest, reach = self.obstacles.fold(tables, body.position, visit, squared_gap)
        nearest = select(self.obstacles.gridded, minimum(nearest, reach * reach), nearest)
        return (
            self.meshes[0].squared_room(tables, body.position, nearest) if self.meshes else nearest
        )

    def sees_all(self, tables: Tables, body: Body, squared_room: Real) -> Mask:
        """Whether no surface hides another within that room, as one may where a floor has set it.

        An obstacle that the body stands on lies behind its tangent plane, which no step crosses.
        """

        def visit(index: Word, nearest: Real) -> Real:
            stands = body.contact.surface == index.astype(nearest.dtype) + FIRST_OBSTACLE
            clear = self.obstacle(tables, index).squared_clearance(body.position)
            return select(body.on_wall & stands, nearest, minimum(nearest, clear))

        sees = self.obstacles.fold(tables, body.position, visit, squared_room)[0] >= squared_room
        return sees & (squared_room > self.meshes[0].squared_floor) if self.meshes else sees

    def has_lost(self, body: Body) -> Mask:
        """Whether the body has got out of the mesh that is the cell."""
        if not self.meshes:
            return FALSE
        return self.meshes[0].encloses & body.on_wall & (body.contact.surface < FIRST_OBSTACLE)

    def _is_among_meshes(self, tables: Tables, position: Vector) -> Mask:
        """A point is free if a ray from it, turned around where it ends, gets back to it.

        A ray from outside that clips a corner by less than the margin would pass, so two must.
        """
        meshes, far = self.meshes[0], like(position.x, 4.0)

        def probe(count: Word, now: tuple[Real, Mask]) -> tuple[tuple[Real, Mask], Mask]:
            """Out and back in turn, so that the cast is compiled once."""
            (length, free), is_back = now, count & 1 == 1
            rays = (vector(like(far, x) for x in ray[: len(position)]) for ray in _PROBES)
            ray = select(count < 2, next(rays), next(rays))
            wall = self.wall.cast(position, ray)
            back = moved(position, ray, length), opposite(ray), length, wall._replace(reach=far)
            hit = meshes.cast(tables, *select(is_back, back, (position, ray, far, wall)))
            is_lost = self.has_lost(Body(position, TRUE, hit.contact))
            free = select(is_back, hit.reach >= length, ~is_lost)
            return (hit.reach, free), free & (count < 3)

        return repeat(probe, (far, far > 0.0))[1]

    def is_free(self, tables: Tables, position: Vector, margin: float = 0.0) -> Mask:
        def visit(index: Word, nearest: Real) -> Real:
            return minimum(nearest, self.obstacle(tables, index).squared_height(position))

        free = self.obstacles.fold(tables, position, visit, self.wall.depth(position))[0] > -margin
        return (
            when(free, lambda: self._is_among_meshes(tables, position), free)
            if self.meshes
            else free
        )

    # What direction laws ask.

    def share(self, position: Vector) -> Real:
        """The share of the way from the centre to the wall."""
        radius = norm(position)
        return radius / self._width(unit(position, radius))

    def _width(self, axis: Vector) -> Real:
        return self.wall.cast(vector(like(x, 0.0) for x in axis), axis).reach

    def outward_to(self, axis: Vector, share: Real, core: Real) -> Real:
        return (core - share) * self._width(axis)

    def to_core(self, position: Vector, direction: Vector, core: Real) -> Real:
        """How far a ray from outside travels to the wall shrunk to ``core``; infinite if it misses.

        It enters where the reverse ray, from beyond, leaves.
        """
        point = scaled(position, 1.0 / maximum(core, 1e-6))
        beyond = 1.01 - dot(point, direction)
        far = moved(point, direction, beyond)
        back = self.wall.cast(far, opposite(direction))
        entry = moved(far, direction, -back.reach)
        meets = self.wall.depth(entry) > -100 * slack(core)
        way = (beyond - back.reach) * core
        return select(meets & (core > 0.0) & (way > -1e-4 * core), maximum(way, 0.0), math.inf)

    def to_core_border(self, position: Vector, direction: Vector, core: Real) -> Real:
        within = self.wall.cast(scaled(position, 1.0 / maximum(core, 1e-6)), direction).reach
        inside = self.share(position) < core * (1 - 1e-5)
        return select(inside, within * core, self.to_core(position, direction, core))

    def least_depth(self, body: Body, axis: Vector) -> Real:
        """No direction that leaves the surface has 1 - cos α below this."""
        normal = self.normal(body)
        cosine = dot(normal, axis) / maximum(norm(normal), tiny(axis.x))
        sine = sqrt(maximum(fma(-cosine, cosine, 1.0), 0.0))
        return select(cosine > 0.0, select(sine < GRAZING, 1.0, 1.0 - sine), 0.0)

    def blocks(self, body: Body, direction: Vector) -> Mask:
        return dot(self.normal(body), direction) > 0.0

    # Flights.

    def bounce(self, flights: Flights, body: Body, leg: Leg) -> tuple[Body, Leg]:
        """A reflection, after which the flight may be stopped anew by its law."""
        normal = body.contact.normal
        into, square = dot(normal, leg.direction), dot(normal, normal)
        grazes = into * maximum(into, 0.0) < (GRAZING * GRAZING) * square
        away = when(grazes, lambda: GRAZING * sqrt(square), into)
        direction = moved(leg.direction, normal, -(into + away) / square)
        direction = scaled(direction, fma(dot(direction, direction), -0.5, 1.5))

        def stop() -> Real:
            way = flights.laws.stop_after_bounce(self, body.position, direction)
            return minimum(leg.free, leg.flown + way)

        length = when(flights.laws.stop_flights(), stop, leg.length)
        return body._replace(on_wall=FALSE), Leg(direction, leg.flown, length, leg.free)

    def advance(self, tables: Tables, position: Vector, leg: Leg) -> tuple[Body, Leg]:
        """Fly on to the end, to a surface, or as far as can be seen."""
        hit, horizon = self.cast(tables, position, leg.direction, leg.length - leg.flown)
        way = minimum(leg.length - leg.flown, horizon)
        arrives, ends = hit.reach <= way, way < horizon
        way = minimum(hit.reach, way)
        flown = select(ends & ~arrives, leg.length, minimum(leg.flown + way, leg.length))
        body = Body(moved(position, leg.direction, way), arrives, hit.contact)
        return body, leg._replace(flown=flown)

    def fly(
        self, tables: Tables, flights: Flights, position: Vector, leg: Leg
    ) -> tuple[Body, Leg, Mask]:
        """One straight part of a flight, and whether another follows."""
        body, leg = self.advance(tables, position, leg)
        bounces = flights.reflects & body.on_wall & ~self.has_lost(body)
        body, leg = when(bounces, functools.partial(self.bounce, flights, body, leg), (body, leg))
        return body, leg, (leg.flown < leg.length) & ~body.on_wall

    def land(self, tables: Tables, flights: Flights, body: Body, course: Course) -> Landing:
        def step(_: Word, now: tuple[Body, Leg]) -> tuple[tuple[Body, Leg], Mask]:
            body, leg, goes_on = self.fly(tables, flights, now[0].position, now[1])
            return (body, leg), goes_on

        leg, straight = Leg.first(course), never(flights.reflects | self.obstacles.gridded)
        straight &= all(never(own.rounds.gridded) for own in self.membranes)
        end, leg = (
            self.advance(tables, body.position, leg) if straight else repeat(step, (body, leg))
        )
        return Landing(select(course.length > 0.0, end, body), leg.flown)

    def blank_contact(self) -> Contact:
        zero = like(self.obstacles.side, 0.0)
        return Contact(vector(zero for _ in self.obstacles.corner), zero)
