"""A capsule along z: all points within a radius of a stretch of the axis."""

from typing import NamedTuple

from ..._tracing.kinds import Real
from ..._tracing.primitives import fma, like, maximum, minimum, select
from ..bodies import Contact, Hit
from ..numerics.elementary import tiny
from ..numerics.vectors import Vector, dot, moved, scaled, signed_square, wall_root
from .cylinder import tube


class CapsuleWall(NamedTuple):
    radius: Real
    per_radius: Real
    straight: Real  # Half the stretch.

    def _on_stretch(self, z: Real) -> Real:
        return minimum(maximum(z, -self.straight), self.straight)

    def cast(self, position: Vector, ray: Vector) -> Hit:
        """It leaves by the end beyond which it would leave the endless tube, if any."""
        side = tube(position, ray, self.per_radius)
        height = fma(ray.z, minimum(side.reach, 1e15), position.z)
        middle = self._on_stretch(height)
        point = scaled(position._replace(z=position.z - middle), self.per_radius)
        heading = scaled(ray, self.per_radius)
        square = dot(heading, heading)
        reach = wall_root(point, dot(point, heading), square) / square
        end = Hit(reach, Contact(moved(point, heading, reach), like(reach, 0.0)))
        return select(height == middle, side, end)

    def depth(self, position: Vector, side: Real | None = None) -> Real:
        """As for a sphere about the nearest point of the stretch."""
        offset = position._replace(z=position.z - self._on_stretch(position.z))
        square = dot(offset, offset)
        room = fma(self.radius, self.radius, -square)
        return 0.25 * signed_square(room) / maximum(fma(room, 0.5, square), tiny(room))
