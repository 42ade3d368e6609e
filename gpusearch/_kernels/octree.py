"""Visit the items near a point, nearest first, among any number of them."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from .._tracing.kinds import Mask, Real, Word
from .._tracing.primitives import fma, maximum, minimum, repeat, when
from .geometry import Vector, difference, norm, vector
from .tables import Tables

T = TypeVar("T")
ROOT = 1.0625  # Half the side of the cube that it covers.
TOP_LEVELS = {2: 6, 3: 5}  # By dimension. So many are looked up at once, in a plain grid.
LEAF = 2**31  # Marks a node as a leaf's number. Any other is where its children start.
RANKS = 256  # The low byte of an entry is its item's distance, in so many parts of the reach.


class Leaf(NamedTuple):
    """A cube. It lists what lies within ``reach`` of its middle and can matter from inside it."""

    middle: Vector
    reach: Real
    first: Word
    end: Word


class Octree(NamedTuple):
    nodes: Word  # Where these start in ``Tables.indices``,
    lists: Word  # and where each leaf's list starts, there too.
    leaves: Word  # The middles and reaches, in ``Tables.numbers``.

    def leaf(self, tables: Tables, position: Vector) -> Leaf:
        n, levels = len(position), TOP_LEVELS[len(position)]
        places = (
            minimum(maximum(fma(x, 2**19 / ROOT, 2.0**19), 0.0), 2.0**20 - 1) for x in position
        )
        bits = tuple(place.astype(np.int32).astype(np.uint32) << 12 for place in places)

        def number(bits: tuple[Word, ...], count: int) -> Word:
            total = bits[0] >> (32 - count)
            for own in bits[1:]:
                total = (total << count) | (own >> (32 - count))
            return total

        def descend(
            _: Word, state: tuple[Word, tuple[Word, ...]]
        ) -> tuple[tuple[Word, tuple[Word, ...]], Mask]:
            node = tables.indices[self.nodes + state[0] + number(state[1], 1)]
            return (node, tuple(own << 1 for own in state[1])), node < LEAF

        top = tables.indices[self.nodes + number(bits, levels)]
        below = tuple(own << levels for own in bits)
        index = when(top < LEAF, lambda: repeat(descend, (top, below))[0], top) ^ LEAF
        *middle, reach = (tables.numbers[self.leaves + index * (n + 1) + k] for k in range(n + 1))
        first, end = (tables.indices[self.lists + index + k] for k in (0, 1))
        return Leaf(vector(middle), reach, first, end)

    def fold(
        self,
        tables: Tables,
        position: Vector,
        visit: Callable[[Word, T], T],
        state: T,
        wanted: Callable[[T, Real], Mask],
    ) -> tuple[T, Real]:
        """The state after the visits, and a radius within which all could have been visited.

        ``wanted`` says whether items at a given distance, or further, can still matter.
        """
        leaf = self.leaf(tables, position)
        astray, step = norm(difference(position, leaf.middle)), leaf.reach * (1 / RANKS)

        def matters(place: Word, state: T) -> Mask:
            rank = (tables.indices[place] & (RANKS - 1)).astype(np.int32).astype(step.dtype)
            return (place < leaf.end) & wanted(state, maximum(fma(rank, step, -astray), 0.0))

        def advance(i: Word, state: T) -> tuple[T, Mask]:
            state = visit(tables.indices[leaf.first + i] >> 8, state)
            return state, matters(leaf.first + i + 1, state)

        state = when(matters(leaf.first, state), lambda: repeat(advance, state), state)
        return state, maximum(leaf.reach - astray, 0.01 * leaf.reach)
