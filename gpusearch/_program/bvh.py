"""Build a `Bvh` of boxes over bundles of facets."""

import numpy as np

from .._kernels.lookup.bvh import SLACK, Bvh
from .._tracing.bundles import SLOTS
from .bundles import aligned

NOWHERE = 1e6  # The box of a child that does not exist is a point out here.


def build_bvh(bundles: np.ndarray, n: int, dtype: np.dtype) -> tuple[Bvh, int]:
    """It, and the number of its first leaf. Each row of ``bundles`` begins with n corners."""
    corners = bundles[:, : n * n].reshape(-1, n, n, SLOTS)
    low = corners.min(axis=(1, 3)) - SLACK
    high = corners.max(axis=(1, 3)) + SLACK
    levels: list[np.ndarray] = []
    while len(low) > 1 or not levels:
        starts = np.arange(0, len(low), SLOTS)
        level = np.full((len(starts) * SLOTS, 2 * n), NOWHERE, np.float32)
        level[: len(low)] = np.hstack([low, high])
        levels.insert(0, level.reshape(-1, SLOTS, 2 * n).transpose(0, 2, 1))
        low = np.minimum.reduceat(low, starts)
        high = np.maximum.reduceat(high, starts)
    nodes = np.zeros((SLOTS ** (len(levels) - 1) + len(levels[-1]), 2 * n, SLOTS), np.float32)
    for depth, level in enumerate(levels):
        nodes[SLOTS**depth :][: len(level)] = level
    return Bvh(aligned(bundles, dtype), aligned(nodes, nodes.dtype)), SLOTS ** len(levels)
