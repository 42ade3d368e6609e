"""One network of filaments: its nearest point, and the way along a filament."""

import enum
from typing import NamedTuple

import numpy as np

from ..._tracing.bundles import SLOTS
from ..._tracing.kinds import Array, Mask, Real, Word
from ..._tracing.prefetch import prefetch
from ..._tracing.primitives import fma, like, maximum, when
from ..numerics.vectors import Vector, vector
from .intervals import interval_of
from .octree import RANKS, Octree, leaf_at
from .screening import nearest_in_blocks
from .segments import Foot, Segment, nearest_in_bundle


class Listing(enum.Enum):
    """How the leaves of a network's octree list its segments."""

    SINGLY = enum.auto()
    IN_BLOCKS = enum.auto()  # Singly too, with a sketch for each eight.
    IN_BUNDLES = enum.auto()


class Tracks(NamedTuple):
    segments: Octree
    clearances: Array[Word]  # Its nodes where they are far from all. A leaf has the first rank.
    # An arc and a point for each end of a segment. A filament's first arc would be 0, and is
    # the count of its knots instead, negated. Even float32 holds any knot's number.
    knots: Array[Real]

    def least_distance(self, position: Vector) -> Real:
        """No filament is nearer. It may be negative."""
        rank, side, astray = leaf_at(self.clearances, position)
        return fma(rank.astype(np.int32).astype(side.dtype), 1 / RANKS, -astray) * side

    def nearest(
        self, listing: Listing, position: Vector, squared_reach: Real, none: Foot
    ) -> tuple[Mask, Foot]:
        """Whether any filament is within reach, and its nearest point."""
        tree, n = self.segments, len(position)
        slots = SLOTS if listing is Listing.IN_BUNDLES else 1
        none_yet = squared_reach, like(none.filament, 0)
        if listing is Listing.IN_BLOCKS:
            squared, place = nearest_in_blocks(tree, position, none_yet)
        else:
            (squared, place), _ = tree.fold(
                Segment.columns(n).width,
                position,
                lambda start, best: nearest_in_bundle(tree.bundles, start, slots, position, best),
                none_yet,
                lambda best, way: way * way < best[0],
                slots,
            )
        found = squared < squared_reach
        foot = when(found, lambda: Segment(tree.bundles, place, n, slots).foot(position), none)
        prefetch(self.knots, foot.filament * (n + 1), found)
        return found, foot

    def _count(self, filament: Word, dimension: int) -> Word:
        return (-self.knots[filament * (dimension + 1)]).astype(np.int32).astype(np.uint32)

    def length(self, filament: Word, dimension: int) -> Real:
        return self.knots[(filament + self._count(filament, dimension) - 1) * (dimension + 1)]

    def point_at(self, filament: Word, arc: Real, dimension: int) -> Vector:
        knots, width = self.knots, dimension + 1
        index, share = interval_of(
            lambda number: maximum(knots[(filament + number) * width], 0.0),
            self._count(filament, dimension),
            arc,
        )
        row = (filament + index) * width
        pairs = ((knots[row + k], knots[row + k + width]) for k in range(1, width))
        return vector(fma(share, after - before, before) for before, after in pairs)
