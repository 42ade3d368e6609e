"""Visit the bundles of items near a point, nearest first, among any number of them."""

import functools
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from ..._tracing.bundles import SLOTS
from ..._tracing.kinds import Array, Mask, Real, Word
from ..._tracing.prefetch import prefetch
from ..._tracing.primitives import floor, fma, like, maximum, minimum
from ..._tracing.regrouping import Choice, search
from ..numerics.vectors import Vector, norm, vector

T = TypeVar("T")
ROOT = 1.0625  # Half the side of the cube that it covers.
TOP_LEVELS = {2: 7, 3: 5}  # By dimension. So many are looked up at once, in a plain grid.
LEAF = 2**31  # Marks a leaf: then come 27 bits for where its list starts, and 4 for its depth.
END = 2**32 - 256  # An entry is a bundle's number, or this, and then a byte for its distance
RANKS = 16  # from the leaf's middle, in so many parts of the leaf's side.


class Leaf(NamedTuple):
    """The cube that holds a point."""

    content: Word
    side: Real
    astray: Real  # By how many sides the point is off its middle.

    def ruler(self) -> Callable[[Word], Real]:
        """For an entry: it, and all after it, are at least so far from the point."""
        step, offset = self.side * (1 / RANKS), -self.side * self.astray
        return lambda entry: fma((entry & 255).astype(np.int32).astype(step.dtype), step, offset)


def leaf_at(
    nodes: Array[Word],
    position: Vector,
    expect: Callable[[Word, Mask], None] = lambda *_: None,
) -> Leaf:
    """``expect`` may prefetch what a content leads to."""
    levels = TOP_LEVELS[n := len(position)]
    shares = [minimum(maximum(fma(x, 0.5 / ROOT, 0.5), 0.0), 1 - 2.0**-24) for x in position]
    bits = tuple((x * 2.0**20).astype(np.int32).astype(np.uint32) << 12 for x in shares)

    def arrive(index: Word, path: Word) -> tuple[tuple[Word, Word], Choice]:
        node = nodes[index]
        expect((node ^ LEAF) >> 4, node >= LEAF)
        return (node, path), (node < LEAF,)

    def descend(way: tuple[Word, Word]) -> tuple[tuple[Word, Word], Choice]:
        node, path = way
        return arrive(node + (path >> (32 - n)), path << n)

    top = bits[0] >> (32 - levels)
    for own in bits[1:]:
        top = (top << levels) | (own >> (32 - levels))
    path = _interleaved(tuple(own << levels for own in bits))
    leaf = search([descend], *arrive(top, path))[0] ^ LEAF
    exponent, dtype = (leaf & 15) << 23, position.x.dtype
    count = _from_bits(exponent + (127 << 23), dtype)
    side = _from_bits(like(exponent, 127 << 23) - exponent, dtype) * (2 * ROOT)
    places = [x * count for x in shares]
    return Leaf(leaf >> 4, side, norm(vector(x - floor(x) - 0.5 for x in places)))


class Octree(NamedTuple):
    """Each leaf lists the bundles that can matter from inside it, as far as its last entry."""

    bundles: Array[Real]
    nodes: Array[Word]  # A leaf, or where the children start.
    entries: Array[Word]

    def fold(
        self,
        width: int,
        position: Vector,
        visit: Callable[[Word, T], T],
        state: T,
        wanted: Callable[[T, Real], Mask],
    ) -> tuple[T, Real]:
        """The state after the visits, and a radius within which nothing was left out.

        ``visit`` takes the start of a bundle whose items have ``width`` numbers each.
        ``wanted`` says whether items at a given distance, or further, can still matter.
        """
        leaf = leaf_at(self.nodes, position, functools.partial(prefetch, self.entries))
        ahead, size = leaf.ruler(), width * SLOTS

        def onward(place: Word, state: T) -> tuple[tuple[Word, Word, T], Choice]:
            entry = self.entries[place]
            matters = (entry < END) & wanted(state, maximum(ahead(entry), 0.0))
            prefetch(self.bundles, (entry >> 8) * size, matters, size)
            return (place, entry, state), (matters,)

        def advance(seen: tuple[Word, Word, T]) -> tuple[tuple[Word, Word, T], Choice]:
            place, entry, state = seen
            return onward(place + 1, visit((entry >> 8) * size, state))

        _, entry, state = search([advance], *onward(leaf.content, state))
        return state, ahead(entry)


def _from_bits(bits: Word, dtype: np.dtype) -> Real:
    return bits.view(np.float32).astype(dtype)


def _interleaved(words: tuple[Word, ...]) -> Word:
    """Their highest bits in turn, then their second highest, and so on down to the tenth."""
    n, total = len(words), like(words[0], 0)
    for place, bits in enumerate(words):
        bits = bits & 0xFFC00000
        for run in (8, 4, 2, 1):  # Runs of so many bits move apart.
            kept = sum(2**31 >> (k // run * run * n + k % run) for k in range(10))
            bits = (bits | (bits >> run * (n - 1))) & kept
        total = total | (bits >> place)
    return total
