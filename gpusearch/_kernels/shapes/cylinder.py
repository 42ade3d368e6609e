"""A cylinder along z. Its round side is number 0, and its ends are 1 and 2."""

import math
from typing import NamedTuple

from ..._tracing.kinds import Real
from ..._tracing.primitives import like, maximum, select
from ..bodies import Contact, Hit, sooner
from ..numerics.elementary import tiny
from ..numerics.vectors import Vector, dot, moved, norm, scaled, vector, wall_root
from .box import least_of, slab, soonest


def tube(position: Vector, ray: Vector, per_radius: Real) -> Hit:
    """Where a ray leaves an endless cylinder."""
    point, heading = (scaled(vector(v[:2]), per_radius) for v in (position, ray))
    square = dot(heading, heading)
    reach = wall_root(point, dot(point, heading), square) / maximum(square, tiny(square))
    x, y = moved(point, heading, reach)[:2]
    zero = like(reach, 0.0)
    return Hit(select(square > tiny(square), reach, math.inf), Contact(Vector(x, y, zero), zero))


class CylinderWall(NamedTuple):
    radius: Real
    per_radius: Real
    half: Real

    def cast(self, position: Vector, ray: Vector) -> Hit:
        end = soonest([slab(position, ray, 2, self.half, 1)])
        return sooner(end, tube(position, ray, self.per_radius))

    def depth(self, position: Vector, side: Real | None = None) -> Real:
        across = self.radius - norm(vector(position[:2]))
        return least_of([across, self.half - position.z, self.half + position.z], side)
