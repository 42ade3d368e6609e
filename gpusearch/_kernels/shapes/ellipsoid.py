"""Spheres, ellipsoids, disks and ellipses: as a wall, and as an obstacle."""

import math
from typing import NamedTuple

from ..._tracing.kinds import Real
from ..._tracing.primitives import fma, like, maximum, select, sqrt
from ..bodies import Contact, Hit
from ..numerics.elementary import tiny
from ..numerics.vectors import (
    Vector,
    difference,
    dot,
    moved,
    scaled,
    signed_square,
    stretched,
    wall_root,
)


class EllipsoidWall(NamedTuple):
    per_axes: Vector
    curvature: Real  # 1 / (2 × the least semi-axis²).

    def cast(self, position: Vector, ray: Vector) -> Hit:
        point = stretched(position, self.per_axes)
        heading = stretched(ray, self.per_axes)
        square = dot(heading, heading)
        reach = wall_root(point, dot(point, heading), square) / square
        normal = stretched(moved(point, heading, reach), self.per_axes)
        return Hit(reach, Contact(normal, like(reach, 0.0)))

    def depth(self, position: Vector, side: Real | None = None) -> Real:
        point = stretched(position, self.per_axes)
        slope = stretched(point, self.per_axes)
        shortfall = 1.0 - dot(point, point)
        return (
            0.25
            * signed_square(shortfall)
            / fma(maximum(shortfall, 0.0), self.curvature, dot(slope, slope))
        )


class Obstacle(NamedTuple):
    """One row of ``Tables.numbers``."""

    center: Vector
    per_axes: Vector
    least_axis: Real
    squared_floor: Real  # The square of the least radius of a step.

    def _local(self, position: Vector) -> Vector:
        return stretched(difference(position, self.center), self.per_axes)

    def cast(self, position: Vector, ray: Vector, surface: Real) -> Hit:
        """From outside, or from just inside and heading further in."""
        point, heading = self._local(position), stretched(ray, self.per_axes)
        per_square = 1.0 / dot(heading, heading)
        # By way of the nearest approach, so that nothing cancels for a small and distant one.
        along = -dot(point, heading) * per_square
        nearest = moved(point, heading, along)
        inside = 1.0 - dot(nearest, nearest)
        reach = maximum(along - sqrt(maximum(inside, 0.0) * per_square), 0.0)
        normal = scaled(stretched(moved(point, heading, reach), self.per_axes), -1.0)
        return Hit(
            select((along > 0.0) & (inside > 0.0), reach, math.inf), Contact(normal, surface)
        )

    def squared_height(self, position: Vector) -> Real:
        """Like a wall's depth. The obstacle lies behind each of its tangent planes."""
        point = self._local(position)
        slope = stretched(point, self.per_axes)
        excess = dot(point, point) - 1.0
        return 0.25 * signed_square(excess) / maximum(dot(slope, slope), tiny(excess))

    def squared_silhouette(self, position: Vector) -> Real:
        """The square of a radius within which none of it is hidden."""
        point = self._local(position)
        return maximum(dot(point, point) - 1.0, 0.0) * (self.least_axis * self.least_axis)

    def reactive_squared_room(self, position: Vector, factor: Real) -> Real:
        """Within it, a ray meets no tangent plane nearer than this over ``factor``."""
        return self.squared_silhouette(position) * (factor / fma(self.least_axis, 2.0, factor))

    def squared_clearance(self, position: Vector) -> Real:
        """The square of a radius within which it hides nothing."""
        return maximum(self.squared_silhouette(position), self.squared_height(position))
