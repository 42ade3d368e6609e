"""One network of filaments: its nearest point, and the way along a filament."""

from typing import NamedTuple

from ..._tracing.bundles import bundle_argmin
from ..._tracing.kinds import Array, Mask, Real, Word
from ..._tracing.primitives import fma, like, maximum, minimum, when
from ..numerics.vectors import Vector, difference, dot, moved, norm, vector
from .columns import Columns
from .octree import Octree


class Foot(NamedTuple):
    """A point of a network."""

    point: Vector
    filament: Word
    arc: Real  # How far it is from the minus end.


class Segment(NamedTuple):
    """A short, straight part of a filament, in a bundle."""

    numbers: Array[Real]
    start: Word
    dimension: int

    @staticmethod
    def columns(n: int) -> Columns:
        """``side`` leads from ``end`` toward the plus end. ``factor`` is -1 over its square."""
        return Columns(end=n, side=n, factor=1, arc=1, filament=1)

    def _read(self, name: str) -> list[Real]:
        return self.columns(self.dimension).read(self.numbers, self.start, name)

    def _nearest(self, point: Vector) -> tuple[Real, Vector]:
        """The share of the way along it, and the offset from ``point``."""
        end, side = difference(vector(self._read("end")), point), vector(self._read("side"))
        share = minimum(maximum(dot(end, side) * self._read("factor")[0], 0.0), 1.0)
        return share, moved(end, side, share)

    def squared_distance(self, point: Vector) -> Real:
        offset = self._nearest(point)[1]
        return dot(offset, offset)

    def foot(self, point: Vector) -> Foot:
        share, side = self._nearest(point)[0], vector(self._read("side"))
        (arc,), (filament,) = self._read("arc"), self._read("filament")
        nearest = moved(vector(self._read("end")), side, share)
        return Foot(nearest, filament.astype("i4").astype("u4"), fma(share, norm(side), arc))


class Tracks(NamedTuple):
    segments: Octree
    firsts: Array[Word]  # Each filament's first point, and then the number of all points.
    arcs: Array[Real]  # Of each point.
    points: Array[Real]

    def nearest(self, position: Vector, squared_reach: Real, none: Foot) -> tuple[Mask, Foot]:
        """Whether any filament is within reach, and its nearest point."""
        tree, n = self.segments, len(position)

        def measure(place: Word, position: Vector) -> Real:
            return Segment(tree.bundles, place, n).squared_distance(position)

        (squared, place), _ = tree.fold(
            Segment.columns(n).width,
            position,
            lambda start, best: bundle_argmin(start, measure, position, best),
            (squared_reach, like(none.filament, 0)),
            lambda best, way: way * way < best[0],
        )
        found = squared < squared_reach
        return found, when(found, lambda: Segment(tree.bundles, place, n).foot(position), none)

    def length(self, filament: Word) -> Real:
        return self.arcs[self.firsts[filament + 1] - 1]
