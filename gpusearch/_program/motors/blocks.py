"""Lay the lists of a network's octree out in blocks, each with a sketch of its segments."""

import numpy as np

from ..._kernels.lookup.octree import END, LEAF, RANKS, ROOT
from ..._kernels.lookup.screening import BLOCK, BYTES, FRAME
from ..._tracing.bundles import SLOTS
from ..octree import children_of
from ..packer import aligned_zeros

LONG_LIST = 6  # Blocks, on average.
MOST_BLOCKS = 8e6  # Then the set-up still takes under 2 GB.
AT_ONCE = 2**10  # Blocks. Their numbers then stay in a core's cache.


def _draw(out: np.ndarray, starts: np.ndarray, sides: np.ndarray) -> None:
    """The sketches of some blocks. The segments are by coordinate, slot and block."""
    ends, n = np.stack([starts, starts + sides]), len(starts)
    corner = np.nextafter(ends.min(axis=(0, 2)).astype(np.float32), np.float32(-9))
    ends -= corner[:, None]
    spacing = np.maximum(ends.max(axis=(0, 1, 2)) / 255, 1e-8).astype(np.float32)
    out.view(np.float32)[:, FRAME : FRAME + n + 1] = np.column_stack([spacing, *corner])
    places = np.rint(ends / spacing.astype(float)).astype(np.uint8)
    out.view(np.uint8)[:, 4 * BYTES :][:, : 2 * n * SLOTS] = places.reshape(-1, len(out)).T


def _counts(entries: np.ndarray) -> np.ndarray:
    """How many blocks each list fills. The empty ones share block 0."""
    lengths = np.diff(np.flatnonzero(entries >= END), prepend=-1)
    return np.where(lengths > 1, -(-lengths // SLOTS), 0)


def pay_off(entries: np.ndarray) -> bool:
    """Blocks take three times the memory, and save time only in long lists."""
    counts = _counts(entries)
    return bool(LONG_LIST * np.count_nonzero(counts) < counts.sum() < MOST_BLOCKS)


def in_blocks(
    segments: np.ndarray, levels: list[np.ndarray], entries: np.ndarray, n: int
) -> tuple[list[np.ndarray], np.ndarray]:
    """The levels and the entries of an octree, as `nearest_in_blocks` takes them."""
    lasts, counts = np.flatnonzero(entries >= END), _counts(entries)
    firsts, places = np.append(0, lasts[:-1] + 1), 1 + np.cumsum(counts) - counts
    blocks = aligned_zeros((1 + counts.sum(), BLOCK), entries.dtype)
    blocks[0, :SLOTS] = END

    def fill(span: slice, leaves: np.ndarray, middles: np.ndarray, side: float) -> None:
        passed = SLOTS * (np.arange(span.start, span.stop) - places[leaves])
        listed = (firsts[leaves] + passed)[:, None] + np.arange(SLOTS)
        last = lasts[leaves, None]
        blocks[span, :SLOTS] = entries[np.minimum(listed, last)]
        rows = segments.take(entries[np.minimum(listed, last - 1)] >> 8, axis=0)
        starts, sides = np.split(np.ascontiguousarray(rows.T[: 2 * n]), 2)
        # From within a leaf, the nearest point is no further from its middle than its list reaches.
        rank = entries[last[:, 0]] & 255
        reach = np.where(rank < 255, (rank + 1) * (side / RANKS), 4 * ROOT)
        squares = np.maximum((sides * sides).sum(axis=0), 1e-100)
        offsets = middles.T[:, None] - starts
        foot = (offsets * sides).sum(axis=0) / squares
        spare = (reach * reach - (offsets * offsets).sum(axis=0)) / squares + foot * foot
        low, high = (np.clip(foot + sign * np.sqrt(np.maximum(spare, 0)), 0, 1) for sign in (-1, 1))
        _draw(blocks[span], starts + low * sides, (high - low) * sides)

    middles, renumbered, done = np.zeros((1, n)), [], 0
    for depth, nodes in enumerate(levels):
        is_leaf, side = nodes >= LEAF, 2 * ROOT / 2**depth
        own = slice(done, done + int(is_leaf.sum()))
        renumbered.append(nodes.copy())
        renumbered[-1][is_leaf] = LEAF | np.where(counts[own], places[own], 0) << 4 | depth
        owners, inside = np.repeat(np.arange(own.stop - done), counts[own]), middles[is_leaf]
        for first in range(0, len(owners), AT_ONCE):
            leaves, start = owners[first : first + AT_ONCE], places[done] + first
            fill(slice(start, start + len(leaves)), done + leaves, inside[leaves], side)
        middles, done = children_of(middles[~is_leaf], side / 4), own.stop
    return renumbered, blocks.ravel()
