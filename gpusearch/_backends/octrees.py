"""Build an `Octree` over facets or ridges, a level at a time."""

import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np

from .._kernels.geometry import vector
from .._kernels.octree import LEAF, RANKS, ROOT, TOP_LEVELS, Octree
from .._kernels.shapes.facet import Facet, Ridge
from .._tracing.native import native
from .cache import machine_code
from .packer import Packer

DEEPEST = 14


class Fineness(NamedTuple):
    """When a cube is fine enough. Distances are in halves of its diagonal."""

    listed: int  # It lists so many items,
    reach: float  # if that reaches so far. Otherwise it is divided.
    clear: float  # It lists none if the nearest is so far away.
    searched: float  # No item beyond this is looked for.


class Tree(NamedTuple):
    nodes: np.ndarray
    leaves: np.ndarray
    lengths: np.ndarray
    entries: np.ndarray

    def packed(self, numbers: Packer, indices: Packer) -> Octree:
        nodes, first = indices.add(self.nodes), indices.size + len(self.lengths) + 1
        lists = indices.add(first + np.append(0, np.cumsum(self.lengths)))
        indices.add(self.entries)
        indices.add([0])  # A query reads one entry past a list.
        return Octree(nodes, lists, numbers.add(self.leaves))


@numba.njit(inline="always", _nrt=False)
def _sort(values: np.ndarray) -> None:
    """Shell's method, since Numba takes seconds to compile its own sort."""
    for gap in (701, 301, 132, 57, 23, 10, 4, 1):
        for place in range(gap, len(values)):
            value, hole = values[place], place
            while hole >= gap and values[hole - gap] > value:
                values[hole] = values[hole - gap]
                hole -= gap
            values[hole] = value


def _sorter(kind: type[Facet] | type[Ridge], n: int) -> Callable[..., Any]:
    """The source of a function that sorts out the candidates of each cube of one level."""

    def item_at(rows: Any, start: Any, middles: Any, cube: Any) -> tuple[Any, Any]:
        return kind(rows, start, n), vector(middles[cube * n + k] for k in range(n))

    @native
    def squared_distance(rows: Any, start: Any, middles: Any, cube: Any) -> Any:
        item, middle = item_at(rows, start, middles, cube)
        return item.squared_distance(middle)

    @native
    def is_behind(rows: Any, start: Any, middles: Any, cube: Any, half: Any) -> Any:
        item, middle = item_at(rows, start, middles, cube)
        return item.is_behind(middle, half)

    def sort_out(
        rows: Any,
        width: int,
        middles: Any,
        half: float,
        limits: Any,
        spans: Any,
        items: Any,
        fineness: Any,
        last: bool,
        out: Any,
    ) -> int:
        """Fills ``out`` for as many cubes as fit, and returns how many that is."""
        reaches, finished, counts, kept, squares, nearest = out
        diagonal, used = half * np.sqrt(n), 0
        listed, enough, clear, searched = fineness[0], fineness[1], fineness[2], fineness[3]
        for cube in range(len(limits)):
            first, end = spans[cube]
            if used + end - first > len(kept):
                return cube
            limit, found = min(limits[cube], searched * diagonal), 0
            nearest[:] = limit * limit
            for item in items[first:end]:
                if is_behind(rows, item * width, middles, cube, half):
                    continue
                square = squared_distance(rows, item * width, middles, cube)
                if square < limit * limit:
                    kept[used + found], squares[found] = item, square
                    found += 1
                    rank = len(nearest) - 1
                    while rank > 0 and square < nearest[rank - 1]:
                        nearest[rank] = nearest[rank - 1]
                        rank -= 1
                    nearest[rank] = min(square, nearest[rank])

            closest, reach = np.sqrt(nearest[0]), np.sqrt(nearest[int(listed)])
            finished[cube] = True
            if closest >= clear * diagonal:
                reach = closest
            elif last or reach >= enough * diagonal or limit <= reach:
                reach = min(max(reach, 1.2 * diagonal), limit)
            else:  # Keep what its children may need.
                finished[cube] = False
                reach = min(np.sqrt(nearest[-1]) + max(enough, 1.5) * diagonal, limit)
            count = 0
            for place in range(found):
                if np.sqrt(squares[place]) < reach:
                    item = kept[used + place]
                    if finished[cube]:  # Rank first, so that sorting these puts the nearest first.
                        item |= int(np.sqrt(squares[place]) / reach * (RANKS - 1)) << 24
                    kept[used + count] = item
                    count += 1
            if finished[cube]:
                _sort(kept[used : used + count])
            reaches[cube], counts[cube] = reach, count
            used += count
        return len(limits)

    return sort_out


def _level(
    kind: type[Facet] | type[Ridge],
    rows: np.ndarray,
    middles: np.ndarray,
    half: float,
    limits: np.ndarray,
    spans: np.ndarray,
    items: np.ndarray,
    fineness: Fineness,
    last: bool,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Each cube's reach, whether it is a leaf and the length of its list; and all the lists."""
    total, n = middles.shape
    reaches, finished, counts = np.zeros(total), np.zeros(total, bool), np.zeros(total, np.int64)
    room, done, lists = max(2 * len(rows), 2**20), 0, []
    kept, squares = np.empty(room, np.uint32), np.empty(max(len(rows), 1))
    nearest = np.empty(4 * fineness.listed + 1)
    while done < total:
        out = reaches[done:], finished[done:], counts[done:], kept, squares, nearest
        cubes = middles[done:].ravel(), half, limits[done:], spans[done:], items
        arguments = rows.ravel(), rows.shape[1], *cubes, np.array(fineness, float), last, out
        name = f"octree-{kind.__name__.lower()}-{n}d"
        count = machine_code(name, lambda: _sorter(kind, n), *arguments)(*arguments)
        lists.append(kept[: counts[done : done + count].sum()].copy())
        done += count
    return reaches, finished, counts, np.concatenate(lists)


def build_tree(
    kind: type[Facet] | type[Ridge],
    rows: np.ndarray,
    items: np.ndarray,
    n: int,
    fineness: Fineness,
    finest: float,
) -> Tree:
    """Over those ``items`` of ``rows``, with no cube much smaller than ``finest``."""
    corners = np.array([*itertools.product((-1.0, 1.0), repeat=n)])
    middles, half, limits, spans = (
        np.zeros((1, n)),
        ROOT,
        np.array([64.0]),
        np.array([[0, len(items)]]),
    )
    items = items.astype(np.uint32)
    nodes, leaves, lengths, entries, written, leaf_count = [], [], [], [], 0, 0
    for depth in range(DEEPEST + 1):
        last = depth == DEEPEST or 2 * half <= finest
        reaches, finished, counts, lists = _level(
            kind, rows, middles, half, limits, spans, items, fineness, last
        )
        of_leaf = np.repeat(finished, counts)
        ranked, items = lists[of_leaf], lists[~of_leaf]
        entries.append((ranked << 8) | (ranked >> 24))
        leaves.append(np.column_stack([middles, reaches])[finished])
        lengths.append(counts[finished])
        written += len(middles)
        children = written + len(corners) * (np.cumsum(~finished) - 1)
        nodes.append(np.where(finished, LEAF + leaf_count + np.cumsum(finished) - 1, children))
        leaf_count += len(leaves[-1])
        if finished.all():
            break
        half, ends = half / 2, np.cumsum(counts[~finished])
        middles = (middles[~finished, None] + half * corners).reshape(-1, n)
        limits = np.repeat(reaches[~finished] - half * np.sqrt(n), len(corners))
        spans = np.repeat(np.column_stack([ends - counts[~finished], ends]), len(corners), axis=0)
    return Tree(
        _with_grid(np.concatenate(nodes), n), *map(np.concatenate, (leaves, lengths, entries))
    )


def _with_grid(nodes: np.ndarray, n: int) -> np.ndarray:
    """The nodes behind a plain grid that stands for the top levels."""
    levels = TOP_LEVELS[n]
    places = np.indices((2**levels,) * n).reshape(n, -1)
    grid = np.full(places.shape[1], nodes[0])
    for level in reversed(range(levels)):
        child = sum(((places[k] >> level) & 1) << (n - 1 - k) for k in range(n))
        grid = np.where(grid < LEAF, nodes[np.where(grid < LEAF, grid + child, 0)], grid)
    joined = np.append(grid, nodes)
    return np.where(joined < LEAF, joined + len(grid), joined).astype(np.uint32)
