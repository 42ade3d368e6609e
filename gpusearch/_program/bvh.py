"""Build a `Bvh` of boxes over bundles of facets."""

import numpy as np

from .._kernels.lookup.bvh import SLACK, Bvh
from .._tracing.bundles import SLOTS
from .bundles import aligned

NOWHERE = 1e6  # The box of a child that does not exist is a point out here.
SLIVER = 1e-7  # About the width of the widest facet that counts as one.


def build_bvh(bundles: np.ndarray, n: int, dtype: np.dtype) -> tuple[Bvh, int]:
    """It, and its first leaf. Each row of ``bundles`` begins with n corners and a normal."""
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
    planes = aligned(_planes(corners, bundles[:, n * n : n * n + n]), nodes.dtype)
    return Bvh(aligned(bundles, dtype), aligned(nodes, nodes.dtype), planes), SLOTS ** len(levels)


def _planes(corners: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """Rounding decides how a sliver faces, so it gets zeros, which every ray crosses."""
    planes = np.concatenate([normals, -(corners[:, 0] * normals).sum(1, keepdims=True)], axis=1)
    if corners.shape[1] == 2:
        return planes
    sides = corners[:, 1:] - corners[:, :1]
    squared_area = np.square(np.cross(sides[:, 0], sides[:, 1], axis=1)).sum(axis=1)
    is_sliver = squared_area <= SLIVER * SLIVER * np.square(sides).sum(axis=(1, 2))
    return np.where(is_sliver[:, None], 0.0, planes)
