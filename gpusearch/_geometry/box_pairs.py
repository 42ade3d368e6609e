"""Which of many things lie near each other."""

from collections.abc import Iterator
from functools import reduce

import numpy as np

Pairs = tuple[np.ndarray, np.ndarray]
_GROUP = 8


def _stable_order(rows: np.ndarray) -> np.ndarray:
    """As a stable sort of each row gives. Two that use vector instructions take less time."""
    order = np.argsort(rows, axis=1)
    ranked = np.take_along_axis(rows, order, axis=1)
    groups = np.cumsum(np.diff(ranked, axis=1, prepend=ranked[:, :1]) != 0, axis=1)
    return np.sort(groups << 32 | order, axis=1) & 0xFFFFFFFF


def compact_order(points: np.ndarray, size: int) -> np.ndarray:
    """An order in which each ``size`` points lie close together.

    So do each 2, 4, 8 … times as many: it halves them across the longest side of their box.
    """
    total, columns = len(points), np.ascontiguousarray(points.T)
    by_rank = _stable_order(columns)
    ranks = np.empty_like(by_rank)
    np.put_along_axis(ranks, by_rank, np.arange(total), axis=1)
    order = np.arange(total)
    for level in range(((total - 1) // size).bit_length() if total else 0, 0, -1):
        starts = np.arange(0, total, size << level)
        placed = columns.take(order, axis=1)
        sides = np.maximum.reduceat(placed, starts, 1) - np.minimum.reduceat(placed, starts, 1)
        sizes = np.diff(starts, append=total)
        rows = np.repeat(sides.argmax(axis=0) * total, sizes)
        # No two keys are equal, so any way of sorting gives the same.
        keys = np.sort(np.repeat(starts << 32, sizes) | ranks.take(rows + order))
        order = by_rank.take(rows + (keys & 0xFFFFFFFF))
    return order


def _nested_boxes(low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
    """The order of the boxes, and their bounds in groups, then those of the groups, and so on."""
    order, levels = compact_order(low + high, _GROUP), list[np.ndarray]()
    bounds = np.hstack([low, -high])[order].T  # Those of a group are the least of its members'.
    while bounds.shape[1] > 1 or not levels:
        padding = (0, 0), (0, -bounds.shape[1] % _GROUP)
        levels.append(
            np.pad(bounds, padding, constant_values=np.inf).reshape(len(bounds), -1, _GROUP)
        )
        bounds = levels[-1].min(axis=2)
    return order, levels


def overlapping_boxes(low: np.ndarray, high: np.ndarray) -> Iterator[Pairs]:
    """Every pair of boxes that overlap or touch, once, and a limited number at a time."""
    if len(low) < 2:
        return
    order, levels = _nested_boxes(low, high)

    def within(level: int, first: np.ndarray, second: np.ndarray) -> Iterator[Pairs]:
        for start in range(0, len(first), 4096):
            one = first[start : start + 4096]
            two = second[start : start + 4096]
            near = (one < two)[:, None, None] | ~np.tri(_GROUP, k=-1 if level else 0, dtype=bool)
            others = -np.roll(levels[level][:, two], low.shape[1], axis=0)
            for own, other in zip(levels[level][:, one], others, strict=True):
                near &= own[:, :, None] <= other[:, None]
            pair, i, j = np.nonzero(near)
            i, j = _GROUP * one[pair] + i, _GROUP * two[pair] + j
            yield from within(level - 1, i, j) if level else [(order[i], order[j])]

    yield from within(len(levels) - 1, np.zeros(1, int), np.zeros(1, int))


def boxes_between(first: Pairs, second: Pairs) -> Iterator[Pairs]:
    """The same for a box from each of two sets. A set is its least and its greatest corners."""
    if len(first[0]) < len(second[0]):
        yield from ((i, j) for j, i in boxes_between(second, first))
        return
    if not len(second[0]):
        return
    order, levels = _nested_boxes(*second)
    limits = np.array([*first[1].T, *-first[0].T])

    def within(level: int, boxes: np.ndarray, groups: np.ndarray) -> Iterator[Pairs]:
        for start in range(0, len(boxes), 2**15):
            box = boxes[start : start + 2**15]
            group = groups[start : start + 2**15]
            near = np.ones((len(box), _GROUP), bool)
            for bounds, limit in zip(levels[level], limits, strict=True):
                near &= bounds.take(group, axis=0) <= limit.take(box)[:, None]
            pair, member = np.divmod(np.flatnonzero(near), _GROUP)
            i, j = box[pair], _GROUP * group[pair] + member
            yield from within(level - 1, i, j) if level else [(i, order[j])]

    reaching = np.flatnonzero((levels[-1].min(axis=2) <= limits).all(axis=0))
    yield from within(len(levels) - 1, reaching, np.zeros(len(reaching), int))


def boxes_of(corners: np.ndarray, margin: float = 0.0) -> Pairs:
    """The least and the greatest corner of the box around each facet."""
    columns = list(np.moveaxis(corners, 1, 0))  # NumPy is slow along a short axis.
    return reduce(np.minimum, columns) - margin, reduce(np.maximum, columns) + margin


def near_to(boxes: Pairs, chosen: np.ndarray) -> np.ndarray:
    """The numbers of the boxes that meet one of the chosen ones."""
    near = np.zeros(len(boxes[0]), bool)
    for found, _ in boxes_between(boxes, (boxes[0][chosen], boxes[1][chosen])):
        near[found] = True
    return np.flatnonzero(near)
