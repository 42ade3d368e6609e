"""Build a `VoxelGrid`: for many items, a grid whose voxels each list the nearest."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._kernels.voxel_grid import VoxelGrid
from .._tracing.kinds import flag, real, word
from .packer import Packer, as_vector

MOST_WITHOUT_GRID = 6
VOXELS = 2**15
LISTED = 2  # At least so many, which lets steps reach as far as the next.


class Grid(NamedTuple):
    counts: np.ndarray
    side: float
    reaches: np.ndarray
    lengths: np.ndarray  # Of each voxel's list.
    entries: np.ndarray


class Bound(NamedTuple):
    """An item's gap is at least ``slope`` times the distance from this ball."""

    middle: np.ndarray
    radius: float
    slope: float


def build_grid(
    half: np.ndarray, bounds: Sequence[Bound], gap: Callable[[int, np.ndarray], np.ndarray]
) -> Grid:
    """``gap`` bounds the distance from points to an item. The grid spans ±``half``."""
    side = float(half.max()) / 256
    while math.prod(np.ceil(2 * half / side).tolist()) > VOXELS:
        side *= 1.0625
    counts = np.ceil(2 * half / side)
    axes = [(np.arange(count) + 0.5 - count / 2) * side for count in counts]
    middles = np.stack([axis.ravel() for axis in np.meshgrid(*axes, indexing="ij")]).T

    # Half a diagonal covers the voxel itself, and the rest is room for a step.
    least_reach = 0.7 * math.sqrt(len(half)) * side
    nearest, measured = np.full((LISTED + 1, len(middles)), 8.0), {}
    reaches = nearest[-1].copy()
    # In a scattered order, the first few items rule most others out for each voxel.
    for item in sorted(range(len(bounds)), key=lambda item: f"{item:b}"[::-1]):
        middle, radius, slope = bounds[item]
        squares = functools.reduce(np.add.outer, map(np.square, map(np.subtract, axes, middle)))
        limits = reaches * (1.000001 / max(slope, 1e-9)) + 1.000001 * radius
        (voxels,) = np.nonzero(squares.ravel() <= limits * limits)
        measured[item] = voxels, (gaps := gap(item, middles[voxels]))
        for rank in nearest:
            before = rank[voxels]
            rank[voxels] = np.minimum(before, gaps)
            gaps = np.maximum(before, gaps)
        reaches[voxels] = np.maximum(nearest[-1, voxels], least_reach)
    listed = [
        voxels[(gaps < reaches[voxels]) | (gaps == nearest[0, voxels])]
        for voxels, gaps in map(measured.pop, range(len(bounds)))
    ]
    return Grid(counts, side, reaches, *lists_by_voxel(listed, len(middles)))


def lists_by_voxel(listed: Sequence[np.ndarray], total: int) -> tuple[np.ndarray, np.ndarray]:
    """From the voxels of each item: how many items each voxel has, and those end to end."""
    voxels = np.concatenate(listed)
    items = np.repeat(np.arange(len(listed), dtype=np.uint32), [len(part) for part in listed])
    return np.bincount(voxels, minlength=total), items[np.argsort(voxels, kind="stable")]


def voxel_grid_of(
    rows: Sequence[tuple[object, ...]],
    dimension: int,
    make_grid: Callable[[], Grid],
    numbers: Packer,
    indices: Packer,
) -> VoxelGrid:
    total, zeros = len(rows), as_vector([0.0] * dimension)
    flags = flag(total), flag(total > 1), flag(total > MOST_WITHOUT_GRID)
    start = numbers.add_rows(rows)
    listing = VoxelGrid(
        *flags, word(total), start, word(0), word(0), zeros, zeros, real(1), real(1)
    )
    if total <= MOST_WITHOUT_GRID:
        return listing
    grid = make_grid()
    first = indices.size + len(grid.lengths) + 1
    starts = indices.add(first + np.append(0, np.cumsum(grid.lengths)))
    indices.add(grid.entries)
    return listing._replace(
        reaches=numbers.add(grid.reaches),
        starts=starts,
        corner=as_vector(-grid.counts / 2 * grid.side),
        counts=as_vector(grid.counts),
        side=real(grid.side),
        per_side=real(1 / grid.side),
    )
