"""Lay the lists of a network's octree out in blocks, each with a sketch of its segments."""

import numpy as np

from ..._kernels.lookup.octree import END, LEAF, RANKS, ROOT
from ..._kernels.lookup.screening import BLOCK, BYTES, FRAME, SLOTS
from ..octree import children_of
from .pages import page_counts, paged

LONG_LIST = 3  # Blocks, on average.
MOST_BLOCKS = 4e6  # Then the set-up still takes under 2 GB.
AT_ONCE = 2**9  # Blocks. Their numbers then stay in a core's cache.


def _draw(out: np.ndarray, starts: np.ndarray, sides: np.ndarray) -> None:
    """The sketches of some blocks. The segments are by coordinate, slot and block."""
    ends, n = np.stack([starts, starts + sides]), len(starts)
    corner = np.nextafter(ends.min(axis=(0, 2)).astype(np.float32), np.float32(-9))
    ends -= corner[:, None]
    spacing = np.maximum(ends.max(axis=(0, 1, 2)) / 255, 1e-8).astype(np.float32)
    out.view(np.float32)[:, FRAME : FRAME + n + 1] = np.column_stack([spacing, *corner])
    places = np.rint(ends / spacing.astype(float)).astype(np.uint8)
    out.view(np.uint8)[:, 4 * BYTES :][:, : 2 * n * SLOTS] = places.reshape(-1, len(out)).T


def pay_off(entries: np.ndarray) -> bool:
    """Blocks take three times the memory, and save time only in long lists."""
    counts = page_counts(entries, SLOTS)
    return bool(LONG_LIST * np.count_nonzero(counts) < counts.sum() < MOST_BLOCKS)


def in_blocks(
    segments: np.ndarray, levels: list[np.ndarray], entries: np.ndarray, n: int
) -> tuple[list[np.ndarray], np.ndarray]:
    """The levels and the entries of an octree, as `nearest_in_blocks` takes them."""
    counts, last_ranks = page_counts(entries, SLOTS), entries[entries >= END] & 255
    levels, blocks = paged(levels, entries, SLOTS, BLOCK - SLOTS)

    def sketch(own: np.ndarray, rank: np.ndarray, middles: np.ndarray, side: float) -> None:
        listed = own[:, :SLOTS]
        listed = np.where(listed < END, listed, listed[:, :1] * (listed[:, :1] < END))
        rows = segments.take(listed >> 8, axis=0)
        starts, sides = np.split(np.ascontiguousarray(rows.T[: 2 * n]), 2)
        # From within a leaf, the nearest point is no further from its middle than its list reaches.
        reach = np.where(rank < 255, (rank + 1) * (side / RANKS), 4 * ROOT)
        squares = np.maximum((sides * sides).sum(axis=0), 1e-100)
        offsets = middles.T[:, None] - starts
        foot = (offsets * sides).sum(axis=0) / squares
        spare = (reach * reach - (offsets * offsets).sum(axis=0)) / squares + foot * foot
        low, high = (np.clip(foot + sign * np.sqrt(np.maximum(spare, 0)), 0, 1) for sign in (-1, 1))
        _draw(own, starts + low * sides, (high - low) * sides)

    middles, lists_done, done = np.zeros((1, n)), 0, 1
    for depth, nodes in enumerate(levels):
        inside, side = middles[nodes >= LEAF], 2 * ROOT / 2**depth
        owners = np.repeat(np.arange(len(inside)), counts[lists_done:][: len(inside)])
        for first in range(0, len(owners), AT_ONCE):
            leaves = owners[first : first + AT_ONCE]
            own = blocks[done + first :][: len(leaves)]
            sketch(own, last_ranks[lists_done + leaves], inside[leaves], side)
        middles = children_of(middles[nodes < LEAF], side / 4)
        lists_done, done = lists_done + len(inside), done + len(owners)
    return levels, blocks.ravel()
