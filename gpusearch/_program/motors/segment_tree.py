"""An octree whose leaves list all segments of a network that can be the nearest in reach."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._geometry.box_pairs import compact_order
from ..._geometry.curves.polylines import Polylines, split
from ..._geometry.facets import inner
from ..._kernels.lookup.octree import END, RANKS, Octree
from ..._kernels.lookup.segment_lists import PAGE
from ..._kernels.lookup.segments import Segment, nearest_in_bundle
from ..._kernels.lookup.tracks import Listing
from ..._kernels.numerics.vectors import vector
from ..._tracing.bundles import SLOTS
from ..._tracing.cache import machine_code
from ..._tracing.kinds import Array, Real, Word
from ..._tracing.native import native
from ..._tracing.primitives import like
from ..bundles import Bundles, aligned, bundled
from ..octree import LEAST_SIDE, Cubes, Level, grown_octree, sorted_out, with_grid
from . import blocks
from .pages import paged

PART = 2.5  # The length to which segments are split, over the distance between filaments.
MOST_PARTS = 1.5e6  # That splitting may add to the segments.
LISTED = {SLOTS: 4, 1: 12}  # By slots. A cube that needs more is divided,
NARROW = {SLOTS: 1 / 8, 1: 1 / 2}  # less readily below this share of the filaments' distance,
MOST_CUBES, MOST_ENTRIES = 2**19, 1.2e7  # and not at all in a level that has more than these.
# Nor is a level divided if the next would have more entries than a base and so many for each
# bundle, or than the last number. Within reach of a small clump, all cubes list all of it.
BASE_ENTRIES, ENTRIES_EACH, ENTRIES_AT_MOST = 2e7, 100, 8e7
CUBES_BESIDE_FAN = 2**16  # It leaves the octree only the places where rays end.
ROUNDING = 1e-5


def _sorter(n: int, slots: int) -> Callable[..., int]:
    """The source of a function that sorts out the candidates of each cube of one level."""

    @native
    def squared_distance(
        bundles: Array[Real], item: Word, middles: Array[Real], cube: Word
    ) -> Real:
        middle = vector(middles[cube * n + k] for k in range(n))
        start = item * (Segment.columns(n).width * slots)
        none = like(middle.x, math.inf), start
        return nearest_in_bundle(bundles, start, slots, middle, none)[0]

    def sort_out(
        bundles: np.ndarray,
        balls: np.ndarray,
        half: float,
        reach: float,
        listed: float,
        cubes: Cubes,
        out: tuple[np.ndarray, ...],
    ) -> int:
        """Fills ``out`` for as many cubes as fit, and returns how many that is."""
        reaches, finished, counts, kept, distances = out
        middles, _, spans, candidates = cubes
        diagonal, per_rank, used = half * math.sqrt(n) + ROUNDING, RANKS / (2 * half), 0
        for cube in range(len(spans)):
            first, end = spans[cube, 0], spans[cube, 1]
            if used + end - first >= len(kept):
                return cube
            # From anywhere in the cube, the nearest in reach is within this of its middle.
            bound, count = reach + diagonal, 0
            for place in range(end - first):
                item, square = candidates[first + place], 0.0
                for k in range(n):
                    offset = balls[item, k] - middles[cube * n + k]
                    square += offset * offset
                distances[place] = math.inf
                if square < (bound + balls[item, n]) ** 2:
                    distances[place] = math.sqrt(squared_distance(bundles, item, middles, cube))
                    bound = min(bound, distances[place] + 2 * diagonal)
            for place in range(end - first):
                if distances[place] < bound:
                    rank = min(int(distances[place] * per_rank), 255)
                    kept[used + count] = candidates[first + place] << 8 | rank
                    count += 1
            is_leaf = count <= listed
            if is_leaf:
                kept[used + count] = END | min(int(bound * per_rank), 255)
                count += 1
            reaches[cube], finished[cube], counts[cube] = bound, is_leaf, count
            used += count
        return len(spans)

    return sort_out


def _run_side_by_side(lines: Polylines) -> bool:
    """Whether most segments point as their neighbours do. Only then is a bundle of them slim."""
    starts, ends = lines.segment_ends()
    sides = (ends - starts)[compact_order(starts + ends, SLOTS)]
    squares, products = inner(sides, sides), inner(sides[1:], sides[:-1])
    parallel = products * products >= 0.8 * squares[1:] * squares[:-1]
    return 2 * int(np.count_nonzero(parallel)) >= len(parallel)


def _bundles(lines: Polylines, longest: float, slots: int) -> Bundles:
    """Segments are split, since a bundle of long ones would be near everything."""
    (line, first), lengths, n = lines.segments(), lines.lengths(), lines.points.shape[1]
    parts, firsts = split(lengths, longest), lines.firsts[line]
    starts, ends = parts.ends(*lines.segment_ends())
    arcs = lines.arcs()[first][parts.segment] + parts.low * lengths[parts.segment]

    def rows_of(chosen: np.ndarray) -> np.ndarray:
        side = ends[chosen] - starts[chosen]
        return Segment.columns(n).rows(
            end=starts[chosen],
            side=side,
            arc=arcs[chosen],
            filament=firsts[parts.segment[chosen]],
        )

    items = np.arange(2 * len(starts)).reshape(2, -1).T
    return bundled(np.concatenate([starts, ends]), items, Segment.columns(n).width, rows_of, slots)


def _entries_to_come(level: Level, cubes: Cubes) -> float:
    """In the next level, if lists multiply as they did in this one."""
    _, finished, counts, lists = level
    return int(counts[~finished].sum()) * len(lists) / len(cubes.candidates)


def segment_tree(
    lines: Polylines, volume: float, reach: float, dtype: np.dtype, has_fan: bool
) -> tuple[Octree, Listing]:
    """``volume`` is that of the free space."""
    n, length = lines.points.shape[1], math.fsum(lines.lengths())
    room = volume / length
    spacing = math.sqrt(room) if n == 3 else room  # Were they spread evenly.
    slots = SLOTS if _run_side_by_side(lines) else 1
    longest = max(min(PART * spacing, 0.25), length / MOST_PARTS) if slots > 1 else 4.0
    bundles = _bundles(lines, longest, slots)
    most_cubes = CUBES_BESIDE_FAN if has_fan else MOST_CUBES
    allowed = min(BASE_ENTRIES + ENTRIES_EACH * len(bundles.sizes), ENTRIES_AT_MOST)

    def with_leaves_up_to(listed: float, cubes: Cubes, half: float) -> Level:
        def sort_out(rest: Cubes, out: tuple[np.ndarray, ...]) -> int:
            arguments = bundles.numbers.ravel(), bundles.balls, half, reach, listed, rest, out
            source = functools.partial(_sorter, n, slots)
            return machine_code(f"tracks{slots}-{n}d", source, *arguments)(*arguments)

        return sorted_out(sort_out, bundles, cubes)

    def level(cubes: Cubes, half: float) -> Level:
        is_full = len(cubes.spans) > most_cubes or len(cubes.candidates) > MOST_ENTRIES
        if not is_full and 2 * half > LEAST_SIDE:
            # Where filaments meet, as in an aster, no cube is fine enough. So ever more are listed.
            narrowness = max(NARROW[slots] * spacing / (2 * half), 1.0)
            divided = with_leaves_up_to(LISTED[slots] * narrowness * narrowness, cubes, half)
            if _entries_to_come(divided, cubes) <= allowed:
                return divided
        return with_leaves_up_to(math.inf, cubes, half)

    levels, entries = grown_octree(level, len(bundles.sizes), n)
    listing = Listing.IN_BUNDLES
    if slots == 1 and blocks.pay_off(entries):
        listing = Listing.IN_BLOCKS
        levels, entries = blocks.in_blocks(bundles.numbers[..., 0], levels, entries, n)
    elif slots == 1:
        listing = Listing.SINGLY
        levels, entries = paged(levels, entries, PAGE)
    arrays: Any = aligned(bundles.numbers, dtype), with_grid(levels, n), entries.ravel()
    return Octree(*arrays), listing
