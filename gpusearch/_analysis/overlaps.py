"""Where reactive surfaces overlap, the most reactive one holds."""

import functools
import math

import numpy as np

from .._geometry.box_pairs import overlapping_boxes
from .._geometry.facets import inner, norms
from .._model.layout import Layout
from .._model.shapes.faceted import Faceted
from .._model.targets import Cap, Patch, Surface, SurfaceTarget

APART = 1 - 1e-9  # Targets that only touch do not overlap.


def _overlap(layout: Layout, first: SurfaceTarget, second: SurfaceTarget) -> bool:
    """Of two on one surface, whose bounds meet. It may say so of patches that only come close."""
    if isinstance(first, Cap) and isinstance(second, Cap):
        (cosine, sine), (other_cosine, other_sine) = first._rim, second._rim
        touching = cosine * other_cosine - sine * other_sine
        between = inner(first._axis, second._axis)
        return bool(APART * (first.angle + second.angle) > math.pi or between > touching + 1e-15)
    if isinstance(first, Surface) and isinstance(second, Surface):
        if None in (first.label, second.label) or first.label == second.label:
            return True
        host = layout.host(first)
        return isinstance(host, Faceted) and bool(
            len(np.intersect1d(layout.faces_of(first), layout.faces_of(second)))
        )
    patch, other = (first, second) if isinstance(first, Patch) else (second, first)
    if not isinstance(patch, Patch):
        return True
    if isinstance(other, Patch):
        apart = norms(np.subtract(patch.center, other.center))
        return bool(apart < APART * (patch.distance + other.distance))
    return bool(layout.gap(other, np.array(patch.center)) < APART * patch.distance)


@functools.lru_cache(maxsize=8)
def precedence(layout: Layout) -> tuple[int, ...]:
    """The targets' numbers in the order in which kernels try them.

    That is the user's order, unless a reactive surface overlaps a weaker one before it.
    """
    order = list(range(len(layout.targets)))
    reactive = {
        index: target
        for index, target in enumerate(layout.targets)
        if isinstance(target, SurfaceTarget) and target.reactivity < math.inf
    }
    slots = list(reactive)
    ranked = sorted(slots, key=lambda index: -reactive[index]._strength)
    if ranked == slots:
        return tuple(order)
    middles, radii = map(np.array, zip(*map(layout.bounds, reactive.values()), strict=True))
    pairs = (
        (reactive[slots[min(pair)]], reactive[slots[max(pair)]])
        for found in overlapping_boxes(middles - radii[:, None], middles + radii[:, None])
        for pair in zip(*found, strict=True)
    )
    if any(
        earlier.on == later.on
        and earlier.reactivity < later.reactivity
        and _overlap(layout, earlier, later)
        for earlier, later in pairs
    ):
        for slot, index in zip(slots, ranked, strict=True):
            order[slot] = index
    return tuple(order)
