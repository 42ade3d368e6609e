"""Build an `Octree` over bundles of facets or ridges, a level at a time."""

import itertools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._kernels.lookup.octree import END, LEAF, RANKS, ROOT, TOP_LEVELS, Octree
from .._kernels.numerics.vectors import vector
from .._kernels.shapes.facet import Facet, Ridge
from .._tracing.bundles import SLOTS, bundle_min
from .._tracing.cache import machine_code
from .._tracing.kinds import Array, Mask, Real, Word
from .._tracing.native import native
from .._tracing.primitives import like, maximum, minimum, select, when
from .bundles import Bundles, aligned

LEAST_SIDE = 2 * ROOT / 2**15  # A leaf has 4 bits for its depth.
LISTS_AT_ONCE = 2**12
Kind = type[Facet] | type[Ridge]
# Each cube's reach, whether it is a leaf and the length of its list; and all the lists.
Level = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]


class Fineness(NamedTuple):
    """When a cube is fine enough. Distances are in halves of its diagonal."""

    listed: int  # It lists so many bundles,
    reach: float  # if that reaches so far. Otherwise it is divided.
    clear: float  # It lists none if the nearest is so far away.
    searched: float  # No bundle beyond this is looked for.
    finest: float  # Nor is it divided if its side is this share of the nearest bundle's size.


class Cubes(NamedTuple):
    """Those of one level that are still to be sorted out."""

    middles: np.ndarray
    limits: np.ndarray  # Within this distance, all that can matter is among
    spans: np.ndarray  # this range
    candidates: np.ndarray  # of these bundles.


def _sorter(n: int) -> Callable[..., int]:
    """The source of a function that sorts out the candidates of each cube of one level.

    It has plain loops alone, since Numba takes seconds to compile slices, and its own sort, min
    and int.
    """

    @native
    def squared_distance(
        of_ridges: Mask,
        bundles: Array[Real],
        item: Word,
        middles: Array[Real],
        cube: Word,
        half: Real,
    ) -> Real:
        """To the nearest item that can matter from inside the cube."""
        middle = vector(middles[cube * n + k] for k in range(n))
        far = like(half, math.inf)

        def nearest(kind: Kind) -> Real:
            def measure(place: Word) -> Real:
                own = kind(bundles, place, n)
                return select(own.is_behind(middle, half), far, own.squared_distance(middle))

            return bundle_min(item * (kind.columns(n).width * SLOTS), measure, far)

        to_facet = when(~of_ridges, lambda: nearest(Facet), far)
        return when(of_ridges, lambda: nearest(Ridge), to_facet)

    least, most = (native(own, like=lambda a, _: a) for own in (minimum, maximum))

    def sort_out(
        of_ridges: bool,
        two_sided: bool,
        bundles: np.ndarray,
        balls: np.ndarray,
        sizes: np.ndarray,
        cubes: Cubes,
        half: float,
        fineness: Fineness,
        out: tuple[np.ndarray, ...],
    ) -> int:
        """Fills ``out`` for as many cubes as fit, and returns how many that is."""
        reaches, finished, counts, kept, distances, nearest = out
        middles, limits, spans, candidates = cubes
        listed, enough, clear, searched, finest = fineness
        diagonal = half * math.sqrt(n)
        per_rank = RANKS / (2 * half)
        leeway = 1e9 if two_sided else half  # So that no facet has the cube behind it.
        used = 0
        for cube in range(len(limits)):
            first, end = spans[cube, 0], spans[cube, 1]
            if used + end - first >= len(kept):
                return cube
            limit, size, count = least(limits[cube], searched * diagonal), 0.0, 0
            for rank in range(len(nearest)):
                nearest[rank] = limit
            for place in range(end - first):
                item, square = candidates[first + place], 0.0
                for k in range(n):
                    offset = balls[item, k] - middles[cube * n + k]
                    square += offset * offset
                distances[place] = limit
                if square < (limit + balls[item, n]) * (limit + balls[item, n]):
                    square = squared_distance(of_ridges, bundles, item, middles, cube, leeway)
                    distances[place] = math.sqrt(square)
            for place in range(end - first):
                distance, rank = distances[place], len(nearest) - 1
                if distance < nearest[rank]:
                    size = sizes[candidates[first + place]] if distance < nearest[0] else size
                    while rank > 0 and distance < nearest[rank - 1]:
                        nearest[rank] = nearest[rank - 1]
                        rank -= 1
                    nearest[rank] = distance

            reach, is_leaf = nearest[np.int64(listed)], True
            if nearest[0] >= least(clear * diagonal, limit):
                reach = nearest[0]
            elif 2 * half <= most(finest * size, LEAST_SIDE) or reach >= least(
                enough * diagonal, limit
            ):
                reach = least(most(reach, 1.2 * diagonal), limit)
            else:  # Keep what its children may need.
                reach, is_leaf = least(nearest[len(nearest) - 1] + enough * diagonal, limit), False
            for place in range(end - first):
                if distances[place] < reach:
                    byte = np.int64(least(distances[place] * per_rank, 255.0))
                    kept[used + count] = candidates[first + place] << 8 | byte
                    count += 1
            if is_leaf:
                kept[used + count] = END | np.int64(least(reach * per_rank, 255.0))
                count += 1
            reaches[cube], finished[cube], counts[cube] = reach, is_leaf, count
            used += count
        return len(limits)

    return sort_out


def _nearest_first(entries: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Puts each list in the order of its ranks, and then of its bundles."""
    ends = np.cumsum(lengths)
    for first in range(0, len(lengths), LISTS_AT_ONCE):
        own = lengths[first : first + LISTS_AT_ONCE]
        part = entries[ends[first] - own[0] :][: own.sum()]
        lists = np.repeat(np.arange(len(own), dtype=np.uint64) << 32, own)
        turned = np.sort(lists | (part << 24) | (part >> 8)).astype(np.uint32)
        part[:] = (turned << 8) | (turned >> 24)
    return entries


def sorted_out(
    sort_out: Callable[[Cubes, tuple[np.ndarray, ...]], int], bundles: Bundles, cubes: Cubes
) -> Level:
    """``sort_out`` does as many of the cubes as fit into its buffers, and says how many."""
    total = len(cubes.middles)
    reaches = np.zeros(total)
    finished = np.zeros(total, bool)
    counts = np.zeros(total, np.int64)
    most = len(bundles.sizes) + 1
    kept = np.empty(max(2 * most, 2**20), np.uint32)
    distances, done, lists = np.empty(most), 0, []
    while done < total:
        out = reaches[done:], finished[done:], counts[done:], kept, distances
        rest = Cubes(
            cubes.middles[done:].ravel(), cubes.limits[done:], cubes.spans[done:], cubes.candidates
        )
        count = sort_out(rest, out)
        lists.append(kept[: counts[done : done + count].sum()].copy())
        done += count
    return reaches, finished, counts, np.concatenate(lists)


def build_octree(
    kind: Kind,
    bundles: Bundles,
    n: int,
    fineness: Fineness,
    dtype: np.dtype,
    two_sided: bool = False,
) -> Octree:
    nearest, floats = np.empty(4 * fineness.listed + 1), Fineness._make(map(float, fineness))
    items = kind is Ridge, two_sided, bundles.numbers.ravel(), bundles.balls, bundles.sizes

    def level(cubes: Cubes, half: float) -> Level:
        def sort_out(rest: Cubes, out: tuple[np.ndarray, ...]) -> int:
            arguments = (*items, rest, half, floats, (*out, nearest))
            return machine_code(f"octree-{n}d", lambda: _sorter(n), *arguments)(*arguments)

        return sorted_out(sort_out, bundles, cubes)

    levels, entries = grown_octree(level, len(bundles.sizes), n)
    arrays: Any = aligned(bundles.numbers, dtype), with_grid(levels, n), entries
    return Octree(*arrays)


def children_of(middles: np.ndarray, half: float) -> np.ndarray:
    """Their middles. ``half`` is half the side of a child."""
    n = middles.shape[1]
    corners = np.array([*itertools.product((-1.0, 1.0), repeat=n)])
    return (middles[:, None] + half * corners).reshape(-1, n)


def grown_octree(
    level: Callable[[Cubes, float], Level], count: int, n: int
) -> tuple[list[np.ndarray], np.ndarray]:
    """The nodes of each level, and the entries, over ``count`` bundles.

    A node is a leaf, or 0. The children of those that are 0 make up the next level.
    """
    half, everything = ROOT, (np.array([[0, count]]), np.arange(count, dtype=np.uint32))
    cubes = Cubes(np.zeros((1, n)), np.array([64.0]), *everything)
    nodes, entries, listed = [], [], 0
    for depth in itertools.count():
        reaches, finished, counts, lists = level(cubes, half)
        of_leaf, lengths = np.repeat(finished, counts), counts * finished
        entries.append(_nearest_first(lists[of_leaf], counts[finished]))
        leaves = LEAF | (listed + np.cumsum(lengths) - lengths) << 4 | depth
        nodes.append(np.where(finished, leaves, 0).astype(np.uint32))
        listed += len(entries[-1])
        if listed >= LEAF >> 4:
            raise ValueError("There are too many faces or filaments. Simplify them first.")
        if finished.all():
            break
        half, ends = half / 2, np.cumsum(counts[~finished])
        cubes = Cubes(
            children_of(cubes.middles[~finished], half),
            np.repeat(reaches[~finished] - half * np.sqrt(n), 2**n),
            np.repeat(np.column_stack([ends - counts[~finished], ends]), 2**n, axis=0),
            lists[~of_leaf] >> 8,
        )
    return nodes, np.concatenate(entries)


def with_grid(levels: list[np.ndarray], n: int) -> np.ndarray:
    """The nodes as a kernel takes them, behind a plain grid that stands for the top levels."""
    nodes, size = np.concatenate(levels), 2 ** (n * TOP_LEVELS[n])
    inner = np.flatnonzero(nodes < LEAF)
    nodes[inner] = size + 1 + 2**n * np.arange(len(inner))
    grid, halves = np.full((1,) * n, nodes[0]), [*itertools.product((0, 1), repeat=n)]
    for _ in range(TOP_LEVELS[n]):
        finer, is_inner = np.empty([2 * side for side in grid.shape], np.uint32), grid < LEAF
        eldest = grid[is_inner] - size
        for child, own in enumerate(halves):
            grid[is_inner] = nodes[eldest + child]
            finer[tuple(slice(start, None, 2) for start in own)] = grid
        grid = finer
    return np.append(grid, nodes)
