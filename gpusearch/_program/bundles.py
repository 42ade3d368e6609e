"""Lay the facets or ridges of a mesh out in bundles of neighbours."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._geometry.box_pairs import compact_order
from .._geometry.facets import norms
from .._tracing.bundles import SLOTS
from .packer import aligned_zeros

AT_ONCE = 2**13  # Bundles. More would only take more memory.


class Bundles(NamedTuple):
    numbers: np.ndarray  # By bundle, by number of an item, and by slot.
    balls: np.ndarray  # The centre and radius of one around each.
    sizes: np.ndarray  # About the root of the area that each covers.
    places: np.ndarray  # Where each item starts in ``numbers``.


def bundled(
    points: np.ndarray,
    items: np.ndarray,
    width: int,
    rows_of: Callable[[np.ndarray], np.ndarray],
    slots: int = SLOTS,
) -> Bundles:
    """``items`` are rows of numbers of ``points``, and ``rows_of`` gives ``width`` numbers for
    the chosen ones. The last item is repeated to fill its bundle.
    """
    middles = sum(points[column] for column in items.T) / items.shape[1]
    order, count = compact_order(middles, SLOTS), np.arange(len(items))
    places = np.empty(len(items), np.uint32)
    places[order] = count // slots * (width * slots) + count % slots
    order = np.append(order, np.repeat(order[-1:], -len(items) % slots)).reshape(-1, slots)
    numbers = aligned_zeros((len(order), width, slots), np.dtype(float))
    balls = np.empty((len(order), points.shape[1] + 1))
    sizes = np.empty(len(order))
    for start in range(0, len(order), AT_ONCE):
        chosen = order[span := slice(start, start + AT_ONCE)]
        numbers[span] = rows_of(chosen.ravel()).reshape(-1, slots, width).transpose(0, 2, 1)
        corners = points[items[chosen].reshape(len(chosen), -1).T]
        center = (corners.min(axis=0) + corners.max(axis=0)) / 2
        radius = norms(corners - center).max(axis=0)
        balls[span] = np.column_stack([center, radius])
        # Long items side by side cover a strip, whose width shows in their middles.
        spread = np.maximum(norms(np.ptp(middles[chosen.T], axis=0)), radius / 1e4)
        sizes[span] = np.sqrt(2 * radius * spread)
    return Bundles(numbers, balls, sizes, places)


def aligned(numbers: np.ndarray, dtype: np.dtype) -> Any:
    """As a kernel takes them. They are never empty, since a GPU cannot hold such an array."""
    if numbers.size and numbers.dtype == dtype and numbers.ctypes.data % 64 == 0:
        return numbers.ravel()
    copy = aligned_zeros((numbers.size or 1,), dtype)
    copy[:] = numbers.ravel() if numbers.size else 0
    return copy
