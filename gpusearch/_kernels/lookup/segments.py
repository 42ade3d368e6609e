"""The straight parts of filaments."""

from typing import NamedTuple

from ..._tracing.bundles import Lowest, bundle_argmin, lower
from ..._tracing.kinds import Array, Real, Word
from ..._tracing.primitives import fma, maximum, minimum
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
    """A straight part of a filament, in a bundle of ``slots``."""

    numbers: Array[Real]
    start: Word
    dimension: int
    slots: int

    @staticmethod
    def columns(n: int) -> Columns:
        """``side`` leads from ``end`` toward the plus end. In float64 they fill one cache line."""
        return Columns(end=n, side=n, arc=1, filament=1)

    def _read(self, name: str) -> list[Real]:
        return self.columns(self.dimension).read(self.numbers, self.start, name, self.slots)

    def squared_distance(self, point: Vector) -> Real:
        return nearest_to_origin(
            difference(vector(self._read("end")), point), vector(self._read("side"))
        )[1]

    def foot(self, point: Vector) -> Foot:
        end, side = vector(self._read("end")), vector(self._read("side"))
        share = nearest_to_origin(difference(end, point), side)[0]
        (arc,), (filament,) = self._read("arc"), self._read("filament")
        knot = filament.astype("i4").astype("u4")
        return Foot(moved(end, side, share), knot, fma(share, norm(side), arc))


def nearest_in_bundle(
    numbers: Array[Real], start: Word, slots: int, point: Vector, known: Lowest
) -> Lowest:
    """The squared distance and the place of its nearest segment, unless ``known`` is as near."""

    def measure(place: Word) -> Real:
        return Segment(numbers, place, len(point), slots).squared_distance(point)

    if slots > 1:
        return bundle_argmin(start, measure, known)
    return lower((measure(start), start), known)
