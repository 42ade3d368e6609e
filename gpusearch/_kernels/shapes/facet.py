"""One triangle or segment of a mesh, and one of its edges. Normals point into the solid.

Their numbers lie `SLOTS` apart, between those of the others in their bundle.
"""

import functools
import math
from typing import NamedTuple

from ..._tracing.bundles import SLOTS
from ..._tracing.kinds import Array, Mask, Real, Word
from ..._tracing.primitives import fma, like, maximum, minimum, select, when
from ..lookup.columns import Columns
from ..numerics.vectors import Vector, cross, difference, dot, moved, vector

MARGINS = {4: 1e-6, 8: 1e-11}  # By the bytes of a number.
BEHIND = 1e3  # So many margins back, a ray can still be stopped.


def margin(x: Real) -> float:
    """Walkers stay so far in front of a facet, well clear of rounding errors."""
    return MARGINS[x.dtype.itemsize]


def _to_segment(start: Vector, side: Vector, factor: Real) -> Real:
    """The squared distance from the origin. ``factor`` is -1 over the squared length."""
    nearest = moved(start, side, minimum(maximum(dot(start, side) * factor, 0.0), 1.0))
    return dot(nearest, nearest)


def _spread(normal: Vector, half: Real) -> Real:
    """By how much the height over a plane varies within a cube, either way."""
    return half * functools.reduce(lambda a, b: a + b, (maximum(x, -x) for x in normal))


class Sheared(NamedTuple):
    """A ray with its axes renamed, so that it runs mostly along the last."""

    axes: tuple[Word, ...]  # Each times `SLOTS`.
    origin: Vector
    slopes: tuple[Real, ...]  # Of the other coordinates, negated.
    stretch: Real  # Its length over its extent along the last axis.

    @classmethod
    def of(cls, origin: Vector, direction: Vector, zero: Word) -> "Sheared":
        rows = [
            (zero + k * SLOTS, *pair) for k, pair in enumerate(zip(origin, direction, strict=True))
        ]
        best = tuple(rows)
        for turn in range(1, len(rows)):
            turned = tuple(rows[turn:] + rows[:turn])
            best = select(turned[-1][2] * turned[-1][2] > best[-1][2] * best[-1][2], turned, best)
        if len(rows) == 3:  # Running backward is a mirror, which a swap undoes.
            best = select(best[2][2] < 0.0, (best[1], best[0], best[2]), best)
        axes, start, heading = zip(*best, strict=True)
        stretch = 1.0 / heading[-1]
        return cls(axes, vector(start), tuple(-x * stretch for x in heading[:-1]), stretch)


class Facet(NamedTuple):
    numbers: Array[Real]
    start: Word
    dimension: int

    @staticmethod
    def columns(n: int) -> Columns:
        """``factors`` are those of `_to_segment`, for each side."""
        return Columns(corners=n * n, normal=n, factors=n, surface=1)

    def _read(self, name: str) -> list[Real]:
        return self.columns(self.dimension).read(self.numbers, self.start, name)

    def corners(self, origin: Vector) -> list[Vector]:
        n, numbers = self.dimension, self._read("corners")
        return [difference(vector(numbers[n * k : n * (k + 1)]), origin) for k in range(n)]

    def normal(self) -> Vector:
        return vector(self._read("normal"))

    def surface(self) -> Real:
        return self._read("surface")[0]

    def height(self, point: Vector) -> Real:
        """In front of its plane."""
        return dot(self.corners(point)[0], self.normal())

    def squared_distance(self, point: Vector) -> Real:
        corners, n = self.corners(point), self.dimension
        sides = [difference(b, a) for a, b in zip(corners, corners[1:] + corners[:1], strict=True)]
        factors = self._read("factors")
        if n == 2:
            return _to_segment(corners[0], sides[0], factors[0])
        normal, height = self.normal(), self.height(point)
        turns = [dot(cross(a, side), normal) for a, side in zip(corners, sides, strict=True)]
        to_rim = functools.reduce(minimum, map(_to_segment, corners, sides, factors))
        return select(functools.reduce(minimum, turns) > 0.0, height * height, to_rim)

    def is_behind(self, middle: Vector, half: Real) -> Mask:
        """Whether all of a cube is behind it."""
        return self.height(middle) < -_spread(self.normal(), half) - 1e-5

    def pierced_at(self, ray: Sheared, origin: Vector, direction: Vector) -> Real:
        """How far along a ray it is met from the front; infinite if it is not.

        A corner is projected alike for every facet that shares it, and the sign of a difference
        of two products is never wrong, only lost. So no ray slips between facets.
        """
        n = self.dimension
        along, across = [], []
        for corner in range(n):
            *others, last = (
                self.numbers[self.start + axis + SLOTS * n * corner] - x
                for axis, x in zip(ray.axes, ray.origin, strict=True)
            )
            along.append(last)
            across.append(
                [fma(slope, last, x) for slope, x in zip(ray.slopes, others, strict=True)]
            )
        if n == 2:  # Naming the axes the other way round, or running backward, is a mirror.
            hand = select(ray.axes[0] == 0, ray.stretch, -ray.stretch)
            weights = [-hand * across[1][0], hand * across[0][0]]
        else:
            pairs = zip(across[1:] + across[:1], across[2:] + across[:2], strict=True)
            weights = [a[0] * b[1] - a[1] * b[0] for a, b in pairs]
        total = functools.reduce(lambda a, b: a + b, weights)
        way = dot(vector(weights), vector(along)) * ray.stretch / total
        pierced = functools.reduce(minimum, weights) >= 0.0
        if way.dtype.itemsize == 4:
            checked = functools.partial(self._checked, way, origin, direction)
            return when(pierced & (total > 0.0), checked, like(way, math.inf))
        # Double precision has digits enough for needles, and on a GPU no registers to spare.
        met = pierced & (way > -BEHIND * margin(way))
        # From just behind it, by rounding, it must still stop the ray.
        met = when(
            met & (way < 0.0), lambda: way * dot(self.normal(), direction) > -margin(way), met
        )
        return select(met, way, math.inf)

    def _checked(self, way: Real, origin: Vector, direction: Vector) -> Real:
        """In a needle of a facet, rounding spoils ``way``. Its plane then says where to stop."""
        slope, height = dot(self.normal(), direction), self.height(origin)

        def stops(way: Real) -> Mask:
            """From just behind it, by rounding, it must still stop the ray."""
            return (way > -BEHIND * margin(way)) & ((way >= 0.0) | (way * slope > -margin(way)))

        spoilt = select(stops(way), way * slope - height > margin(way), height > -margin(way))
        way = when(spoilt & (slope > 0.0), lambda: height / slope, way)
        return select(stops(way), way, math.inf)


class Ridge(NamedTuple):
    """An edge that juts into the free space."""

    numbers: Array[Real]
    start: Word
    dimension: int

    @staticmethod
    def columns(n: int) -> Columns:
        """``side`` leads from ``end`` to its other end, and ``factor`` is that of `_to_segment`."""
        return Columns(end=n, first_normal=n, second_normal=n, side=n, factor=1)

    def _read(self, name: str) -> list[Real]:
        return self.columns(self.dimension).read(self.numbers, self.start, name)

    def _normals(self) -> tuple[Vector, Vector]:
        return vector(self._read("first_normal")), vector(self._read("second_normal"))

    def _heights(self, point: Vector) -> tuple[Real, Real]:
        end = difference(vector(self._read("end")), point)
        first, second = self._normals()
        return dot(end, first), dot(end, second)

    def is_silhouette(self, point: Vector) -> Mask:
        """Whether one of its facets is seen from the front, and the other from behind."""
        first, second = self._heights(point)
        return (first > 0.0) ^ (second > 0.0)

    def squared_distance(self, point: Vector) -> Real:
        end = difference(vector(self._read("end")), point)
        return _to_segment(end, vector(self._read("side")), self._read("factor")[0])

    def is_behind(self, middle: Vector, half: Real) -> Mask:
        """Whether it is a silhouette from nowhere in a cube."""
        first, second = self._heights(middle)
        one, two = (_spread(normal, half) for normal in self._normals())
        return ((first > one) & (second > two)) | ((first < -one) & (second < -two))
