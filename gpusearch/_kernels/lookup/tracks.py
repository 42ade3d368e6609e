"""One network of filaments: its nearest point, and the way along a filament."""

import enum
from typing import NamedTuple

import numpy as np

from ..._tracing.bundles import SLOTS, Lowest
from ..._tracing.kinds import Array, Mask, Real, Word
from ..._tracing.prefetch import prefetch
from ..._tracing.primitives import fma, like, maximum, when
from ..._tracing.rows import row_at
from ..numerics.vectors import Vector, vector
from .fans import Fan
from .intervals import bisected, share_of
from .octree import RANKS, Octree, leaf_at
from .screening import nearest_in_blocks
from .segment_lists import PAGE, nearest_in_list
from .segments import Foot, Segment, nearest_in_bundle


class Listing(enum.Enum):
    """How the leaves of a network's octree list its segments."""

    SINGLY = enum.auto()
    IN_BLOCKS = enum.auto()  # Singly too, with a sketch for each page.
    IN_BUNDLES = enum.auto()


def _search(listing: Listing, tree: Octree, position: Vector, known: Lowest) -> Lowest:
    if listing is Listing.IN_BLOCKS:
        return nearest_in_blocks(tree, position, known)
    if listing is Listing.SINGLY:

        def expect(page: Word, wanted: Mask) -> None:
            prefetch(tree.entries, page * PAGE, wanted, 5 * PAGE)

        leaf = leaf_at(tree.nodes, position, expect)
        return nearest_in_list(tree.bundles, tree.entries, leaf, position, known)[0]
    return tree.fold(
        Segment.columns(len(position)).width,
        position,
        lambda start, best: nearest_in_bundle(tree.bundles, start, SLOTS, position, best),
        known,
        lambda best, way: way * way < best[0],
    )[0]


class Tracks(NamedTuple):
    segments: Octree
    clearances: Array[Word]  # The nodes of another octree, whose leaves have a rank alone.
    # An arc and a point for each end of a segment. A filament's first arc would be 0, and is
    # the count of its knots instead, negated. Even float32 holds any knot's number.
    knots: Array[Real]
    fans: tuple[Fan, ...] = ()  # One, for a dense aster.

    def least_distance(self, position: Vector) -> Real:
        """No filament is nearer. It may be negative."""
        rank, side, astray = leaf_at(self.clearances, position)
        return fma(rank.astype(np.int32).astype(side.dtype), 1 / RANKS, -astray) * side

    def nearest(self, listing: Listing, squared_reach: Real, none: Foot) -> tuple[Mask, Foot]:
        """Whether any filament is within reach of ``none``, and then its nearest point instead."""
        best = _search(listing, self.segments, none.point, (squared_reach, like(none.filament, 0)))
        slots = SLOTS if listing is Listing.IN_BUNDLES else 1
        found = best[0] < squared_reach
        return found, self._foot(self.segments.bundles, best[1], slots, found, none)

    def nearest_ray(self, squared_reach: Real, none: Foot) -> tuple[Mask, tuple[Mask, Foot]]:
        """Whether the fan can tell, and if so, as `nearest`."""
        (fan,) = self.fans
        best, is_certain = fan.nearest(none.point, (squared_reach, like(none.filament, 0)))
        found = is_certain & (best[0] < squared_reach)
        return is_certain, (found, self._foot(fan.rays, best[1], 1, found, none))

    def _foot(
        self, segments: Array[Real], place: Word, slots: int, found: Mask, none: Foot
    ) -> Foot:
        n = len(none.point)
        foot = when(found, lambda: Segment.at(segments, place, n, slots).foot(none.point), none)
        prefetch(self.knots, foot.filament * (n + 1), found)
        return foot

    def _count(self, filament: Word, dimension: int) -> Word:
        return (-self.knots[filament * (dimension + 1)]).astype(np.int32).astype(np.uint32)

    def length(self, filament: Word, dimension: int) -> Real:
        return self.knots[(filament + self._count(filament, dimension) - 1) * (dimension + 1)]

    def point_at(self, filament: Word, arc: Real, dimension: int) -> Vector:
        width, last = dimension + 1, filament + self._count(filament, dimension) - 1

        def bisect() -> Word:
            return bisected(lambda knot: self.knots[knot * width], filament, last, arc)

        knot = when(last - filament > 1, bisect, filament)
        both = row_at(self.knots, knot * width, 2 * width)
        share = share_of(maximum(both[0], 0.0), both[width], arc)
        pairs = zip(both[1:width], both[width + 1 :], strict=True)
        return vector(fma(share, after - before, before) for before, after in pairs)
