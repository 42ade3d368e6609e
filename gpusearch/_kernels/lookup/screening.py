"""Find the nearest segment in a long list by its sketches, and measure only the suspects.

The result is that of measuring each in the order of the list, where the first of equals wins.
"""

from typing import NamedTuple

import numpy as np

from ..._tracing.bundles import Lowest, bundle_mask, bundle_min, lower
from ..._tracing.kinds import FALSE, TRUE, Array, Mask, Real, Word
from ..._tracing.prefetch import prefetch
from ..._tracing.primitives import first_bit, fma, like, minimum, recast, select, sqrt
from ..._tracing.regrouping import Choice, search
from ..numerics.vectors import Vector, difference, moved, vector
from .octree import END, Octree, leaf_at
from .segments import Segment, nearest_to_origin

SLOTS = 16  # Of a block. In float32 they fill a CPU's widest vector.
FRAME, BYTES, BLOCK = SLOTS, SLOTS + 8, SLOTS + 32  # Words: where a block's parts start, and end.
SLACK = 2e-6  # It covers the rounding errors of float32, in a sketch and in a segment.


class Block(NamedTuple):
    """A page of a list, and a sketch of the parts of its segments that are near its leaf.

    The sketch rounds their ends to a lattice of 256 points a side. Its frame is the spacing and
    the least corner, in float32. Its bytes are each slot's, for each coordinate of each end.
    """

    words: Array[Word]
    start: Word

    def screen(self, point: Vector, radius: Real) -> tuple[Word, Real, Real]:
        """A bit for each slot that may be the nearest within ``radius``, all in float32.

        Then a distance within which none of them is, and the radius that remains.
        """
        n, floats = len(point), recast(self.words, 0, np.dtype(np.float32))
        spacing, *corner = (floats[self.start + FRAME + k] for k in range(n + 1))
        offset, bytes_ = difference(vector(corner), point), recast(self.words, 0, np.dtype("u1"))

        def measure(place: Word) -> Real:
            ends = [bytes_[place + SLOTS * k].astype("i4").astype(np.float32) for k in range(2 * n)]
            side = vector((b - a) * spacing for a, b in zip(ends[:n], ends[n:], strict=True))
            return nearest_to_origin(moved(offset, vector(ends[:n]), spacing), side)[1]

        first, error = (self.start + BYTES) * 4, fma(spacing, 0.501 * n**0.5, SLACK)
        least = sqrt(bundle_min(first, measure, like(radius, np.inf), SLOTS))
        radius = minimum(radius, least + error)
        near = bundle_mask(
            first, lambda at: measure(at) <= (radius + error) * (radius + error), SLOTS
        )
        filled = bundle_mask(self.start, lambda at: self.words[at] < END, SLOTS)
        return near & filled, least - error, radius


class _Suspects(NamedTuple):
    """They are measured late, since a later sketch may clear them."""

    block: Word
    slots: Word
    beyond: Real  # None of them is nearer.


class _Walk(NamedTuple):
    block: Word  # The next to be screened.
    radius: Real  # The nearest is within it, or out of reach.
    held: _Suspects
    best: Lowest  # Of those that were measured.


def nearest_in_blocks(tree: Octree, position: Vector, known: Lowest) -> Lowest:
    """The squared distance and the place of the nearest segment, unless ``known`` is as near.

    A leaf of ``tree`` has the number of its first `Block`. Block 0 is empty.
    """

    def expect(number: Word, wanted: Mask) -> None:
        prefetch(tree.entries, number * BLOCK, wanted, BLOCK + 1)

    n, leaf = len(position), leaf_at(tree.nodes, position, expect)
    ahead, width = leaf.ruler(), Segment.columns(n).width
    rough = vector(x.astype(np.float32) for x in position)

    def goes_on(walk: _Walk) -> Mask:
        entry = tree.entries[walk.block]
        return (entry < END) & (ahead(entry) < walk.radius.astype(position.x.dtype))

    def first_of(held: _Suspects) -> Word:
        return tree.entries[held.block + (first_bit(held.slots) & (SLOTS - 1))]

    def onward(walk: _Walk, must_measure: Mask) -> tuple[_Walk, Choice]:
        screens = goes_on(walk)
        measures = (walk.held.slots != 0) & (must_measure | ~screens)
        prefetch(tree.entries, walk.block + SLOTS, screens, BLOCK)
        prefetch(tree.bundles, (first_of(walk.held) >> 8) * width, measures)
        return walk, (screens & ~measures, measures)

    def screen(walk: _Walk) -> tuple[_Walk, Choice]:
        slots, beyond, radius = Block(tree.entries, walk.block).screen(rough, walk.radius)
        still_held = (walk.held.slots != 0) & (walk.held.beyond <= radius)
        comes_back = still_held & (slots != 0)
        held = select(still_held, walk.held, _Suspects(walk.block, slots, beyond))
        following = select(tree.entries[walk.block + SLOTS - 1] < END, walk.block + BLOCK, 0)
        block = select(comes_back, walk.block, following)
        return onward(_Walk(block, radius, held, walk.best), comes_back)

    def measure(walk: _Walk) -> tuple[_Walk, Choice]:
        start, held = (first_of(walk.held) >> 8) * width, walk.held
        squared = Segment.at(tree.bundles, start, n).squared_distance(position)
        best = lower((squared, start), walk.best)
        held = held._replace(slots=held.slots & (held.slots - 1))
        return onward(walk._replace(held=held, best=best), TRUE)

    first, radius = leaf.content * BLOCK, sqrt(known[0].astype(np.float32)) + SLACK
    walk = _Walk(first, radius, _Suspects(first, like(first, 0), radius), known)
    return search([screen, measure], walk, (goes_on(walk), FALSE)).best
