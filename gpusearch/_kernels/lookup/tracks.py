"""One network of filaments: its nearest point, and the way along a filament."""

from typing import NamedTuple

from ..._tracing.bundles import Lowest, bundle_argmin, lower
from ..._tracing.kinds import Array, Mask, Real, Word
from ..._tracing.prefetch import prefetch
from ..._tracing.primitives import fma, like, maximum, minimum, select, when
from ..numerics.elementary import tiny
from ..numerics.vectors import Vector, difference, dot, moved, norm, vector
from .columns import Columns
from .octree import Octree


class Foot(NamedTuple):
    """A point of a network."""

    point: Vector
    filament: Word
    arc: Real  # How far it is from the minus end.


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

    def _nearest(self, point: Vector) -> tuple[Real, Vector]:
        """The share of the way along it, and the offset from ``point``."""
        end, side = difference(vector(self._read("end")), point), vector(self._read("side"))
        square = dot(side, side)
        share = minimum(maximum(-dot(end, side) / maximum(square, tiny(square)), 0.0), 1.0)
        return share, moved(end, side, share)

    def squared_distance(self, point: Vector) -> Real:
        offset = self._nearest(point)[1]
        return dot(offset, offset)

    def foot(self, point: Vector) -> Foot:
        share, side = self._nearest(point)[0], vector(self._read("side"))
        (arc,), (filament,) = self._read("arc"), self._read("filament")
        nearest = moved(vector(self._read("end")), side, share)
        return Foot(nearest, filament.astype("i4").astype("u4"), fma(share, norm(side), arc))


def nearest_in_bundle(
    numbers: Array[Real], start: Word, slots: int, point: Vector, known: Lowest
) -> Lowest:
    """The squared distance and the place of its nearest segment, unless ``known`` is as near."""

    def measure(place: Word) -> Real:
        return Segment(numbers, place, len(point), slots).squared_distance(point)

    if slots > 1:
        return bundle_argmin(start, measure, known)
    return lower((measure(start), start), known)


class Tracks(NamedTuple):
    segments: Octree
    firsts: Array[Word]  # Each filament's first point, and then the number of all points.
    arcs: Array[Real]  # Of each point.
    points: Array[Real]

    def nearest(
        self, slots: int, position: Vector, squared_reach: Real, none: Foot
    ) -> tuple[Mask, Foot]:
        """Whether any filament is within reach, and its nearest point."""
        tree, n = self.segments, len(position)
        (squared, place), _ = tree.fold(
            Segment.columns(n).width,
            position,
            lambda start, best: nearest_in_bundle(tree.bundles, start, slots, position, best),
            (squared_reach, like(none.filament, 0)),
            lambda best, way: way * way < best[0],
            slots,
        )
        found, segment = squared < squared_reach, Segment(tree.bundles, place, n, slots)
        foot = when(found, lambda: segment.foot(position), none)
        prefetch(self.firsts, foot.filament, found)
        return found, foot

    def prefetch_run(self, filament: Word, wanted: Mask, dimension: int) -> None:
        first = self.firsts[select(wanted, filament, 0)]
        prefetch(self.arcs, first, wanted)
        prefetch(self.points, first * dimension, wanted)

    def length(self, filament: Word) -> Real:
        return self.arcs[self.firsts[filament + 1] - 1]
