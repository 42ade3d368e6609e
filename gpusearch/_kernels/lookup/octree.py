"""Visit the bundles of items near a point, nearest first, among any number of them."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from ..._tracing.bundles import SLOTS
from ..._tracing.kinds import Array, Mask, Real, Word
from ..._tracing.primitives import floor, fma, like, maximum, minimum, repeat, when
from ..numerics.vectors import Vector, norm, vector

T = TypeVar("T")
ROOT = 1.0625  # Half the side of the cube that it covers.
TOP_LEVELS = {2: 7, 3: 5}  # By dimension. So many are looked up at once, in a plain grid.
LEAF = 2**31  # Marks a leaf: then come 27 bits for where its list starts, and 4 for its depth.
END = 2**32 - 256  # An entry is a bundle's number, or this, and then a byte for its distance
RANKS = 16  # from the leaf's middle, in so many parts of the leaf's side.


class Octree(NamedTuple):
    """Each leaf lists the bundles that can matter from inside it, as far as its last entry."""

    bundles: Array[Real]
    nodes: Array[Word]  # A leaf, or where the children start.
    entries: Array[Word]

    def _leaf(self, position: Vector) -> tuple[Word, Real, Real]:
        """Where its list starts, its side, and by how many sides the point is off its middle."""
        levels = TOP_LEVELS[len(position)]
        shares = [minimum(maximum(fma(x, 0.5 / ROOT, 0.5), 0.0), 1 - 2.0**-24) for x in position]
        bits = tuple((x * 2.0**20).astype(np.int32).astype(np.uint32) << 12 for x in shares)

        def number(bits: tuple[Word, ...], count: int) -> Word:
            total = bits[0] >> (32 - count)
            for own in bits[1:]:
                total = (total << count) | (own >> (32 - count))
            return total

        def descend(
            _: Word, state: tuple[Word, tuple[Word, ...]]
        ) -> tuple[tuple[Word, tuple[Word, ...]], Mask]:
            node = self.nodes[state[0] + number(state[1], 1)]
            return (node, tuple(own << 1 for own in state[1])), node < LEAF

        top = self.nodes[number(bits, levels)]
        below = tuple(own << levels for own in bits)
        leaf = when(top < LEAF, lambda: repeat(descend, (top, below))[0], top) ^ LEAF
        exponent, dtype = (leaf & 15) << 23, position.x.dtype
        count = _from_bits(exponent + (127 << 23), dtype)
        side = _from_bits(like(exponent, 127 << 23) - exponent, dtype) * (2 * ROOT)
        places = [x * count for x in shares]
        return leaf >> 4, side, norm(vector(x - floor(x) - 0.5 for x in places))

    def least_distance(self, position: Vector) -> Real:
        """No item is nearer. It may be negative."""
        first, side, astray = self._leaf(position)
        rank = (self.entries[first] & 255).astype(np.int32).astype(side.dtype)
        return fma(rank, 1 / RANKS, -astray) * side

    def fold(
        self,
        width: int,
        position: Vector,
        visit: Callable[[Word, T], T],
        state: T,
        wanted: Callable[[T, Real], Mask],
        slots: int = SLOTS,
    ) -> tuple[T, Real]:
        """The state after the visits, and a radius within which nothing was left out.

        ``visit`` takes the start of a bundle whose ``slots`` items have ``width`` numbers each.
        ``wanted`` says whether items at a given distance, or further, can still matter.
        """
        first, side, astray = self._leaf(position)
        step, offset = side * (1 / RANKS), -side * astray

        def ahead(entry: Word) -> Real:
            return fma((entry & 255).astype(np.int32).astype(step.dtype), step, offset)

        def matters(entry: Word, state: T) -> Mask:
            return (entry < END) & wanted(state, maximum(ahead(entry), 0.0))

        def advance(count: Word, seen: tuple[Word, T]) -> tuple[tuple[Word, T], Mask]:
            entry = self.entries[first + count + 1]
            state = visit((seen[0] >> 8) * (width * slots), seen[1])
            return (entry, state), matters(entry, state)

        seen = self.entries[first], state
        entry, state = when(matters(*seen), lambda: repeat(advance, seen), seen)
        return state, ahead(entry)


def _from_bits(bits: Word, dtype: np.dtype) -> Real:
    return bits.view(np.float32).astype(dtype)
