"""Visit the bundles of facets along a ray, among any number of them."""

import functools
from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ..._tracing.bundles import SLOTS, bundle_mask
from ..._tracing.kinds import FALSE, TRUE, Array, Count, Mask, Real, Word
from ..._tracing.prefetch import prefetch
from ..._tracing.primitives import first_bit, fma, like, maximum, minimum, select
from ..._tracing.regrouping import Choice, search
from ..numerics.vectors import Vector, dot, vector

T = TypeVar("T")
SLACK = 2e-6  # Boxes and planes are so much too thick, which covers the rounding errors of float32.


class _Walk(NamedTuple, Generic[T]):
    node: Word  # The last whose boxes were tested.
    trail: Count  # A byte for it and for each ancestor, with a bit for each child still to visit.
    state: T


class Bvh(NamedTuple):
    """Boxes within boxes. The root is node 1, and the children of node k are 8k to 8k + 7.

    A node is a bundle of its children's boxes: their least corners and then their greatest, in
    float32. The children of the last nodes are the leaves, which are the bundles of facets.
    """

    bundles: Array[Real]
    boxes: Array[Real]
    planes: Array[Real]  # Of the facets, in float32: the normal, and how deep the origin is behind.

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
        """The state after a visit to each bundle that the ray may meet from the front.

        ``visit`` takes the start of a bundle whose facets have ``width`` numbers. ``span`` gives
        the part of the ray that can still matter.
        """
        n, start, heading = len(origin), _rough(origin), _rough(direction)
        per_step = vector(-1.0 / select(x * x < 1e-30, 1e-15, x) for x in heading)
        # In single precision, rounding may have a ray meet a facet whose plane it does not cross.
        # And a segment takes no longer to test than its line.
        is_screened = origin.x.dtype.itemsize == 8 and n == 3

        def crosses_box(span: tuple[Real, ...], place: Word) -> Mask:
            enters, leaves = span
            ways = [
                (start[k % n] - self.boxes[place + SLOTS * k]) * per_step[k % n]
                for k in range(2 * n)
            ]
            enters = functools.reduce(maximum, map(minimum, ways[:n], ways[n:]), enters)
            return enters <= functools.reduce(minimum, map(maximum, ways[:n], ways[n:]), leaves)

        def crosses_plane(end: Real, place: Word) -> Mask:
            *normal, depth = (self.planes[place + SLOTS * k] for k in range(n + 1))
            for x, along in zip(start, normal, strict=True):
                depth = fma(x, along, depth)
            return maximum(depth, -fma(dot(heading, vector(normal)), end, depth)) < SLACK

        def leaf_of(walk: _Walk[T]) -> Word:
            return (walk.node << 3) + first_bit(walk.trail).astype(np.uint32) - first_leaf

        def onward(walk: _Walk[T], is_low: Mask, stays: Mask = FALSE) -> tuple[_Walk[T], Choice]:
            """The children of a node that ``is_low`` are leaves."""
            has_leaves = is_low & (walk.trail & 255 != 0)
            to_boxes = ~has_leaves & (walk.trail != 0)
            if is_screened:
                return walk, (to_boxes, has_leaves & ~stays, stays)
            return walk, (to_boxes, has_leaves)

        def test_boxes(node: Word, trail: Count, state: T) -> tuple[_Walk[T], Choice]:
            holds = functools.partial(crosses_box, _rough(span(state)))
            crossed = bundle_mask(node * (2 * n * SLOTS), holds).astype(np.uint64)
            return onward(_Walk(node, (trail << 8) | crossed, state), node >= first_leaf >> 3)

        def at_boxes(walk: _Walk[T]) -> tuple[_Walk[T], Choice]:
            node, trail, state = walk
            place = first_bit(trail)
            rise, slot = place.astype(np.uint32) >> 3, place.astype(np.uint32) & 7
            child = ((node >> 3 * rise) << 3) | slot
            return test_boxes(child, (trail & (trail - 1)) >> (place & 56), state)

        def at_planes(walk: _Walk[T]) -> tuple[_Walk[T], Choice]:
            holds = functools.partial(crosses_plane, _rough(span(walk.state))[1])
            stays = bundle_mask(leaf_of(walk) * ((n + 1) * SLOTS), holds) != 0
            prefetch(self.bundles, leaf_of(walk) * (width * SLOTS), stays, n * n * SLOTS)
            trail = walk.trail & (walk.trail - (~stays).astype(np.uint64))
            return onward(walk._replace(trail=trail), TRUE, stays)

        def at_facets(walk: _Walk[T]) -> tuple[_Walk[T], Choice]:
            state = visit(leaf_of(walk) * (width * SLOTS), walk.state)
            return onward(_Walk(walk.node, walk.trail & (walk.trail - 1), state), TRUE)

        steps = [at_boxes, at_planes, at_facets] if is_screened else [at_boxes, at_facets]
        root = like(first_leaf, 1)
        return search(steps, *test_boxes(root, like(root, 0).astype(np.uint64), state)).state


def _rough(numbers: tuple[Real, ...]) -> Vector:
    return vector(x.astype(np.float32) for x in numbers)
