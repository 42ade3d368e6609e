"""One triangle or segment of a mesh, and one of its edges. Normals point into the solid."""

import functools
import math
from typing import NamedTuple

from ..._tracing.kinds import Array, Mask, Real, Word
from ..._tracing.primitives import fma, like, maximum, minimum, select, when
from ..elementary import tiny
from ..geometry import Vector, cross, difference, dot, moved, vector

MARGINS = {4: 1e-6, 8: 1e-11}  # By the bytes of a number.


def margin(x: Real) -> float:
    """Walkers stay so far in front of a facet, well clear of rounding errors."""
    return MARGINS[x.dtype.itemsize]


def _vectors(numbers: Array[Real], start: Word, count: int, n: int) -> list[Vector]:
    return [vector(numbers[start + (n * i + k)] for k in range(n)) for i in range(count)]


def _to_segment(start: Vector, side: Vector) -> Real:
    """The squared distance from the origin."""
    share = -dot(start, side) / maximum(dot(side, side), tiny(start.x) * tiny(start.x))
    nearest = moved(start, side, minimum(maximum(share, 0.0), 1.0))
    return dot(nearest, nearest)


class Facet(NamedTuple):
    """A row of ``numbers`` from ``start`` on: its corners, its unit normal and its surface."""

    numbers: Array[Real]
    start: Word
    dimension: int

    def corners(self, origin: Vector) -> list[Vector]:
        n = self.dimension
        return [difference(corner, origin) for corner in _vectors(self.numbers, self.start, n, n)]

    def normal(self) -> Vector:
        n = self.dimension
        return _vectors(self.numbers, self.start + n * n, 1, n)[0]

    def surface(self) -> Real:
        return self.numbers[self.start + self.dimension * (self.dimension + 1)]

    def height(self, point: Vector) -> Real:
        """In front of its plane."""
        return dot(self.corners(point)[0], self.normal())

    def squared_distance(self, point: Vector) -> Real:
        corners = self.corners(point)
        sides = [difference(b, a) for a, b in zip(corners, corners[1:] + corners[:1], strict=True)]
        if self.dimension == 2:
            return _to_segment(corners[0], sides[0])
        normal, height = self.normal(), self.height(point)
        turns = [dot(cross(a, side), normal) for a, side in zip(corners, sides, strict=True)]
        beside = ~(functools.reduce(minimum, turns) > 0.0)
        return when(
            beside,
            lambda: functools.reduce(minimum, map(_to_segment, corners, sides)),
            height * height,
        )

    def is_behind(self, middle: Vector, half: Real) -> Mask:
        """Whether all of a cube is behind it."""
        return self.height(middle) < -_spread(self.normal(), half) - 1e-5

    def is_near(self, origin: Vector, direction: Vector, way: Real) -> Mask:
        """Whether a ray may get to its plane within ``way``. It errs toward yes."""
        height, closing = self.height(origin), dot(self.normal(), direction)
        return (closing > -1e-3) & (height < fma(closing, way, 1e-3 * way + 10 * margin(way)))

    def pierced_at(self, origin: Vector, frame: tuple[Vector, ...]) -> Real:
        """How far along ``frame[-1]`` a ray meets its front; infinite if it does not.

        A corner is projected alike for every facet that shares it, and the sign of a difference
        of two products is never wrong, only lost. So no ray slips between facets.
        """
        corners = self.corners(origin)
        across = [[dot(corner, axis) for axis in frame[:-1]] for corner in corners]
        if self.dimension == 2:
            weights = [-across[1][0], across[0][0]]
        else:
            pairs = zip(across[1:] + across[:1], across[2:] + across[:2], strict=True)
            weights = [a[0] * b[1] - a[1] * b[0] for a, b in pairs]
        total = functools.reduce(lambda a, b: a + b, weights)

        def distance() -> Real:
            way = dot(vector(weights), vector(dot(corner, frame[-1]) for corner in corners)) / total
            # From just behind it, by rounding, it must still stop the ray.
            ahead = (way >= 0.0) | (way * dot(self.normal(), frame[-1]) > -margin(way))
            return select(ahead & (way > -1e3 * margin(way)), way, math.inf)

        within = (functools.reduce(minimum, weights) >= 0.0) & (total > 0.0)
        return when(within, distance, like(total, math.inf))


def _spread(normal: Vector, half: Real) -> Real:
    """By how much the height over a plane varies within a cube, either way."""
    return half * functools.reduce(lambda a, b: a + b, (maximum(x, -x) for x in normal))


class Ridge(NamedTuple):
    """An edge that juts into the free space. Its row: an end, two normals, and its vector."""

    numbers: Array[Real]
    start: Word
    dimension: int

    def _heights(self, point: Vector) -> tuple[Real, Real]:
        end, first, second, _ = _vectors(self.numbers, self.start, 4, self.dimension)
        return dot(difference(end, point), first), dot(difference(end, point), second)

    def is_silhouette(self, point: Vector) -> Mask:
        """Whether one of its facets is seen from the front, and the other from behind."""
        first, second = self._heights(point)
        return (first > 0.0) ^ (second > 0.0)

    def squared_distance(self, point: Vector) -> Real:
        end, _, _, side = _vectors(self.numbers, self.start, 4, self.dimension)
        return _to_segment(difference(end, point), side)

    def is_behind(self, middle: Vector, half: Real) -> Mask:
        """Whether it is a silhouette from nowhere in a cube."""
        normals = _vectors(self.numbers, self.start, 3, self.dimension)[1:]
        (first, second), (one, two) = self._heights(middle), (_spread(n, half) for n in normals)
        return ((first > one) & (second > two)) | ((first < -one) & (second < -two))
