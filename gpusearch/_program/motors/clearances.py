"""What a network's octree knows of the distance to it, without all else. It is far smaller."""

import numpy as np

from ..._kernels.lookup.octree import LEAF, RANKS, ROOT
from ..octree import with_grid


def first_ranks(levels: list[np.ndarray], entries: np.ndarray) -> list[np.ndarray]:
    """The same levels, where a leaf holds the rank of its first entry."""
    ranks = (entries[(nodes & (LEAF - 1)) >> 4] & 255 for nodes in levels)
    return [
        np.where(nodes >= LEAF, LEAF | rank << 4 | depth, nodes)
        for depth, (nodes, rank) in enumerate(zip(levels, ranks, strict=True))
    ]


def clearances(ranked: list[np.ndarray], n: int, least: float) -> np.ndarray:
    """A cube in which no distance is known to exceed ``least`` becomes a leaf of rank 0."""
    tells = [np.zeros(0, bool)]
    for depth, nodes in reversed([*enumerate(ranked)]):
        own = (nodes >> 4 & 255) * (2 * ROOT / 2**depth / RANKS) > 0.999 * least
        own[nodes < LEAF] = tells[0].reshape(-1, 2**n).any(axis=1)
        tells.insert(0, own)
    levels, is_kept = [], np.ones(1, bool)
    for depth, (nodes, own) in enumerate(zip(ranked, tells, strict=False)):
        levels.append(np.where(own, nodes, np.uint32(LEAF | depth))[is_kept])
        is_kept = np.repeat(own[nodes < LEAF], 2**n)
    return with_grid(levels, n)
