"""Lay the lists of an octree out in pages of one size, which a kernel reads whole."""

import numpy as np

from ..._geometry.curves.polylines import repeated
from ..._kernels.lookup.octree import END, LEAF
from ..packer import aligned_zeros

LISTS_AT_ONCE = 2**12


def page_counts(entries: np.ndarray, size: int) -> np.ndarray:
    """How many pages each list fills. The empty ones share page 0."""
    lengths = np.diff(np.flatnonzero(entries >= END), prepend=-1)
    return np.where(lengths > 1, -(-lengths // size), 0)


def paged(
    levels: list[np.ndarray], entries: np.ndarray, size: int, spare: int = 0
) -> tuple[list[np.ndarray], np.ndarray]:
    """The levels, whose leaves now have the number of their first page; and a row for each page.

    A row has ``size`` entries, and then ``spare`` zeros. A list repeats its end to fill its last.
    """
    lasts, counts = np.flatnonzero(entries >= END), page_counts(entries, size)
    firsts, places = np.append(0, lasts[:-1] + 1), 1 + np.cumsum(counts) - counts
    pages = aligned_zeros((1 + counts.sum(), size + spare), entries.dtype)
    pages[0, :size] = END
    for done in range(0, len(counts), LISTS_AT_ONCE):
        leaves, page = repeated(counts[done : done + LISTS_AT_ONCE])
        listed = (firsts[done + leaves] + size * page)[:, None] + np.arange(size)
        listed = np.minimum(listed, lasts[done + leaves, None])
        pages[places[done] : places[done] + len(page), :size] = entries[listed]

    renumbered, contents = [], np.where(counts, places, 0)
    for depth, nodes in enumerate(levels):
        own, contents = np.split(contents, [np.count_nonzero(nodes >= LEAF)])
        renumbered.append(nodes.copy())
        renumbered[-1][nodes >= LEAF] = LEAF | own << 4 | depth
    return renumbered, pages
