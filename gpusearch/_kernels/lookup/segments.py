"""The straight parts of filaments."""

from typing import NamedTuple

from ..._tracing.bundles import Lowest, bundle_argmin, lower
from ..._tracing.kinds import Array, Real, Word
from ..._tracing.primitives import fma, maximum, minimum
from ..._tracing.rows import row_at
from ..numerics.elementary import tiny
from ..numerics.vectors import Vector, difference, dot, moved, norm, vector
from .columns import Columns


class Foot(NamedTuple):
    """A point of a network."""

    point: Vector
    filament: Word  # The number of its first knot.
    arc: Real  # How far it is from the minus end.


def nearest_to_origin(end: Vector, side: Vector) -> tuple[Real, Real]:
    """The share of the way along a segment, and the squared distance."""
    square = dot(side, side)
    share = minimum(maximum(-dot(end, side) / maximum(square, tiny(square)), 0.0), 1.0)
    offset = moved(end, side, share)
    return share, dot(offset, offset)


class Segment(NamedTuple):
    """A straight part of a filament. In float64, its numbers fill one cache line."""

    end: Vector
    side: Vector  # From ``end`` toward the plus end.
    arc: Real
    filament: Real

    @staticmethod
    def columns(n: int) -> Columns:
        return Columns(end=n, side=n, arc=1, filament=1)

    @classmethod
    def at(cls, numbers: Array[Real], start: Word, n: int, slots: int = 1) -> "Segment":
        """It stands alone, or in a bundle of ``slots``."""
        width = cls.columns(n).width
        if slots == 1:
            own = row_at(numbers, start, width)
        else:
            own = [numbers[start + slots * column] for column in range(width)]
        return cls(vector(own[:n]), vector(own[n : 2 * n]), *own[2 * n :])

    def squared_distance(self, point: Vector) -> Real:
        return nearest_to_origin(difference(self.end, point), self.side)[1]

    def foot(self, point: Vector) -> Foot:
        share = nearest_to_origin(difference(self.end, point), self.side)[0]
        knot, arc = self.filament.astype("i4").astype("u4"), fma(share, norm(self.side), self.arc)
        return Foot(moved(self.end, self.side, share), knot, arc)


def nearest_in_bundle(
    numbers: Array[Real], start: Word, slots: int, point: Vector, known: Lowest
) -> Lowest:
    """The squared distance and the place of its nearest segment, unless ``known`` is as near."""

    def measure(place: Word) -> Real:
        return Segment.at(numbers, place, len(point), slots).squared_distance(point)

    if slots > 1:
        return bundle_argmin(start, measure, known)
    return lower((measure(start), start), known)
