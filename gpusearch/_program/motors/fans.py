"""List the rays of a dense aster by their directions."""

import math
from typing import Any

import numpy as np

from ..._geometry.curves.polylines import Polylines
from ..._geometry.facets import unit
from ..._kernels.lookup.fans import LISTED, WIDEST_CHORD, Fan, Frame
from ..._kernels.lookup.octree import END
from ..._kernels.lookup.segments import Segment
from ..bundles import aligned
from ..packer import aligned_zeros

FEWEST_RAYS = 1000  # An octree parts fewer well enough.
TILES_RANKED = {2: 10, 3: 4}  # By dimension. The highest rank is so many tiles away.
UNITS = 2**24  # In a direction. Distances between whole numbers are the same on any platform.
AT_ONCE = 2**15  # Tiles.


def is_fan(lines: Polylines) -> bool:
    """Whether they are many, and straight, and all begin at one point."""
    is_straight = len(lines.sizes) >= FEWEST_RAYS and (lines.sizes == 2).all()
    return bool(is_straight and (lines.points[::2] == lines.points[0]).all())


def _middles(numbers: np.ndarray, tiles: int, n: int) -> np.ndarray:
    """The directions of the tiles with these numbers, as the kernel finds them."""
    half, *places = np.unravel_index(numbers, (2,) + (tiles,) * (n - 1))
    middle = 2.0 * np.array(places) + 1 - tiles
    height = (tiles - np.abs(middle).max(axis=0)) * (1 - 2 * half)
    across = [middle[0] + middle[1], middle[0] - middle[1]] if n == 3 else 2 * middle
    return unit(np.column_stack([*across, 2 * height]))


def fan_of(lines: Polylines, dtype: np.dtype) -> Fan:
    """There are about as many tiles as rays."""
    from scipy.spatial import KDTree

    (starts, ends), (count, n) = lines.segment_ends(), lines.points[::2].shape
    tiles = math.isqrt(count // 2) if n == 3 else count // 2
    total, chord = 2 * tiles ** (n - 1), min(TILES_RANKED[n] * 2 / tiles, WIDEST_CHORD) / 255
    directions = KDTree(np.rint(unit(ends - starts) * UNITS))
    entries = aligned_zeros((total, LISTED), np.dtype(np.uint32))
    for first in range(0, total, AT_ONCE):
        span = np.arange(first, min(first + AT_ONCE, total))
        middles, farthest = np.rint(_middles(span, tiles, n) * UNITS), 256 * chord * UNITS + 4
        chords, rays = directions.query(middles, LISTED, distance_upper_bound=farthest)
        ranks = np.clip((chords - 2) / (chord * UNITS), 0, 255).astype(np.uint32)
        # Which of several equals comes last is left to chance, so none of them is listed.
        rays = np.where(chords < chords[:, -1:], rays, END >> 8).astype(np.uint32)
        keys = np.sort(ranks << 24 | rays)
        entries[span] = keys << 8 | keys >> 24
    rows = Segment.columns(n).rows(
        end=starts, side=ends - starts, arc=np.zeros(count), filament=lines.firsts
    )
    numbers: Any = tiles, chord
    frame = np.array([*starts[0], *Frame(*numbers)], dtype)
    arrays: Any = aligned(rows, dtype), entries.ravel(), frame
    return Fan(*arrays)
