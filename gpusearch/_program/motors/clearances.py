"""An octree that tells how far a point is from a network, wherever that is far."""

import itertools
import math

import numpy as np

from ..._geometry.curves.polylines import Polylines, between, split
from ..._kernels.lookup.octree import LEAF, RANKS, ROOT
from ..octree import LEAST_SIDE, children_of, with_grid

# Beside a filament, cubes are up to twice as wide as the least distance that matters. They are
# wider where more than so many would line all filaments, but never beyond this side.
CUBES_ALONG, WIDEST = 2e4, 2 * ROOT / 2**6
MOST_SAMPLES = 3e6
AT_ONCE = 2**15  # Segments. More would only take more memory.
UNITS = 2**20  # In the root's side. Distances between whole numbers are the same on any platform.
UNIT = 2 * ROOT / UNITS


def _power_of_two(most: float) -> int:
    return 1 << int(most).bit_length() - 1


def _distinct(numbers: np.ndarray) -> np.ndarray:
    """Several times as fast as `np.unique`."""
    numbers = np.sort(numbers)
    return numbers[np.diff(numbers, prepend=-1) > 0]


def _samples(lines: Polylines, side: int) -> np.ndarray:
    """The middles of the cubes of that side in which points lie, as far apart along the lines."""
    (starts, ends), lengths = lines.segment_ends(), lines.lengths()
    shape, cubes = (UNITS // side,) * starts.shape[1], []
    for first in range(0, len(lengths), AT_ONCE):
        parts = split(lengths[first : first + AT_ONCE], side * UNIT)
        own = first + parts.segment
        points = between(starts[own], ends[own], (parts.low + parts.high) / 2)
        places = ((points / (2 * ROOT) + 0.5) * shape[0]).astype(int)
        cubes.append(_distinct(np.ravel_multi_index(tuple(places.T), shape)))
    return (np.column_stack(np.unravel_index(_distinct(np.concatenate(cubes)), shape)) + 0.5) * side


def _pruned(levels: list[np.ndarray], n: int, least: float) -> list[np.ndarray]:
    """A cube in which no distance is known to exceed ``least`` becomes a leaf of rank 0."""
    tells = [np.zeros(0, bool)]
    for depth, nodes in reversed([*enumerate(levels)]):
        own = (nodes >> 4 & 255) * ((UNITS >> depth) / RANKS) > least
        own[nodes < LEAF] = tells[0].reshape(-1, 2**n).any(axis=1)
        tells.insert(0, own)
    pruned, is_kept = [], np.ones(1, bool)
    for depth, (nodes, own) in enumerate(zip(levels, tells, strict=False)):
        pruned.append(np.where(own, nodes, np.uint32(LEAF | depth))[is_kept])
        is_kept = np.repeat(own[nodes < LEAF], 2**n)
    return pruned


def clearances(lines: Polylines, least: float) -> np.ndarray:
    """Its nodes. A leaf has a rank, within which of its middle there is no filament.

    Distances below ``least`` do not matter.
    """
    from scipy.spatial import KDTree

    n, length = lines.points.shape[1], math.fsum(lines.lengths())
    finest = _power_of_two(min(max(2 * least, length / CUBES_ALONG, LEAST_SIDE), WIDEST) / UNIT)
    spacing = _power_of_two(min(max(finest / 4, length / MOST_SAMPLES / UNIT), UNITS / 4))
    samples, error = (
        KDTree(_samples(lines, spacing), leafsize=32, balanced_tree=False),
        0.501 * (1 + math.sqrt(n)) * spacing,
    )
    middles, levels, least = np.full((1, n), UNITS / 2), [], least / UNIT
    for depth in itertools.count():
        side = UNITS >> depth
        nearest, diagonal = np.maximum(samples.query(middles)[0] - error, 0), side * math.sqrt(n)
        is_leaf = (nearest > least + diagonal) | (nearest + diagonal / 2 < least) | (side <= finest)
        ranks = np.minimum(nearest * RANKS / side, 255).astype(np.uint32)
        levels.append(np.where(is_leaf, LEAF | ranks << 4 | depth, 0).astype(np.uint32))
        if is_leaf.all():
            break
        middles = children_of(middles[~is_leaf], side / 4)
    return with_grid(_pruned(levels, n, least), n)
