"""Boxes and rectangles. Their sides are numbered +x, -x, +y, and so on."""

import functools
from collections.abc import Iterable
from typing import NamedTuple

from ..._tracing.kinds import Real
from ..._tracing.primitives import like, maximum, minimum, select
from ..bodies import Contact, Hit
from ..numerics.elementary import tiny
from ..numerics.vectors import Vector, signed_square, vector


def slab(position: Vector, ray: Vector, axis: int, half: Real, first_side: int) -> tuple[Hit, Real]:
    """Where a ray leaves the space between two planes, and what to divide that reach by."""
    ahead, zero = ray[axis] > 0.0, like(half, 0.0)
    way = maximum(half - select(ahead, position[axis], -position[axis]), 0.0)
    sign = select(ahead, like(half, 1.0), -1.0)
    normal = vector(sign if other == axis else zero for other in range(len(ray)))
    side = select(ahead, like(half, first_side), first_side + 1.0)
    return Hit(way, Contact(normal, side)), maximum(maximum(ray[axis], -ray[axis]), tiny(half))


def soonest(ratios: Iterable[tuple[Hit, Real]]) -> Hit:
    """With one division for all."""
    hit, speed = functools.reduce(
        lambda a, b: select(b[0].reach * a[1] < a[0].reach * b[1], b, a), ratios
    )
    return hit._replace(reach=hit.reach / speed)


def least_of(depths: list[Real], side: Real | None) -> Real:
    """The signed square of the least of ``depths``, or of the one numbered ``side``."""
    depth = functools.reduce(minimum, depths)
    if side is not None:
        for number, own in enumerate(depths):
            depth = select(side == float(number), own, depth)
    return signed_square(depth)


class BoxWall(NamedTuple):
    half: Vector

    def cast(self, position: Vector, ray: Vector) -> Hit:
        slabs = (slab(position, ray, axis, half, 2 * axis) for axis, half in enumerate(self.half))
        return soonest(slabs)

    def depth(self, position: Vector, side: Real | None = None) -> Real:
        pairs = zip(position, self.half, strict=True)
        return least_of([depth for x, half in pairs for depth in (half - x, half + x)], side)
