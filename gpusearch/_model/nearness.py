"""Which of many things lie near each other."""

import numpy as np


def compact_order(points: np.ndarray, size: int) -> np.ndarray:
    """An order in which each ``size`` points lie close together.

    So do each 2, 4, 8 … times as many: it halves them across the longest side of their box.
    """
    total, columns = len(points), np.ascontiguousarray(points.T)
    by_rank = np.argsort(columns, axis=1, kind="stable")
    ranks = np.empty_like(by_rank)
    np.put_along_axis(ranks, by_rank, np.arange(total), axis=1)
    order = np.arange(total)
    for level in range(((total - 1) // size).bit_length() if total else 0, 0, -1):
        starts, placed = np.arange(0, total, size << level), columns.take(order, axis=1)
        sides = np.maximum.reduceat(placed, starts, 1) - np.minimum.reduceat(placed, starts, 1)
        sizes = np.diff(starts, append=total)
        rows = np.repeat(sides.argmax(axis=0) * total, sizes)
        # No two keys are equal, so any way of sorting gives the same.
        keys = np.sort(np.repeat(starts << 32, sizes) | ranks.take(rows + order))
        order = by_rank.take(rows + (keys & 0xFFFFFFFF))
    return order
