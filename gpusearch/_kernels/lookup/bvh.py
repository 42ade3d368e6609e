"""Visit the bundles of items along a ray, among any number of them."""

import functools
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from ..._tracing.bundles import SLOTS, bundle_mask
from ..._tracing.kinds import Array, Count, Mask, Real, Word
from ..._tracing.primitives import first_bit, like, maximum, minimum, repeat, select, when
from ..numerics.vectors import Vector, vector

T = TypeVar("T")
SLACK = 2e-6  # Boxes are so much too large, which covers the rounding errors of float32.


class Bvh(NamedTuple):
    """Boxes within boxes. The root is node 1, and the children of node k are 8k to 8k + 7.

    A node is a bundle of its children's boxes: their least corners and then their greatest, in
    float32. The children of the last nodes are the bundles of items.
    """

    bundles: Array[Real]
    boxes: Array[Real]

    def fold(
        self,
        first_leaf: Word,
        width: int,
        origin: Vector,
        direction: Vector,
        visit: Callable[[Word, T], T],
        state: T,
        span: Callable[[T], tuple[Real, Real]],
    ) -> T:
        """The state after the visits.

        ``visit`` takes the start of a bundle whose items have ``width`` numbers. ``span`` gives the
        part of the ray that can still matter.
        """
        n, start = len(origin), _rough(origin)
        per_step = vector(1.0 / select(x * x < 1e-30, 1e-15, x) for x in _rough(direction))

        def is_crossed(place: Word, ray: tuple[Vector, Vector, tuple[Real, ...]]) -> Mask:
            start, per_step, (enters, leaves) = ray
            ways = [
                (self.boxes[place + SLOTS * k] - start[k % n]) * per_step[k % n]
                for k in range(2 * n)
            ]
            enters = functools.reduce(maximum, map(minimum, ways[:n], ways[n:]), enters)
            return enters <= functools.reduce(minimum, map(maximum, ways[:n], ways[n:]), leaves)

        def step(_: Word, walk: tuple[Word, Count, T]) -> tuple[tuple[Word, Count, T], Mask]:
            """The trail has a byte for each ancestor, with a bit for each child still to visit."""
            node, trail, state = walk
            is_leaf = node >= first_leaf
            ray = (start, per_step, _rough(span(state)))
            state = when(
                is_leaf, lambda: visit((node - first_leaf) * (width * SLOTS), state), state
            )
            crossed = when(
                ~is_leaf,
                lambda: bundle_mask(node * (2 * n * SLOTS), is_crossed, ray),
                like(node, 0),
            )
            trail = (trail << 8) | crossed.astype(np.uint64)
            place = first_bit(trail | 2**63)
            rise = place.astype(np.uint32) >> 3
            slot = place.astype(np.uint32) & 7
            node = ((node >> 3 * rise) << 3) | slot
            return (node, (trail & (trail - 1)) >> (place & 56), state), trail != 0

        return repeat(step, (like(first_leaf, 1), like(first_leaf, 0).astype(np.uint64), state))[2]


def _rough(numbers: tuple[Real, ...]) -> Vector:
    return vector(x.astype(np.float32) for x in numbers)
