"""The surface between the voxels of a mask and all others, with corners on the lattice."""

import itertools
from collections.abc import Iterator

import numpy as np

from ..boundary import Boundary

BLOCK = 128  # Voxels along a side. Work goes block by block, so a sparse cell takes little memory.

Window = tuple[slice, ...]


def blocks(shape: tuple[int, ...]) -> Iterator[Window]:
    """Each shares its last layer with the next."""
    side = BLOCK if len(shape) == 3 else max(shape)
    return itertools.product(
        *([slice(start, start + side + 1) for start in range(0, n - 1, side)] for n in shape)
    )


def _marched(block: np.ndarray) -> np.ndarray:
    from skimage import measure

    if block.ndim == 2:
        rings = measure.find_contours(block, 0.5, "high", positive_orientation="high")
        return np.concatenate([np.stack([ring[:-1], ring[1:]], axis=1) for ring in rings])
    # Lorensen's table parts the high corners of an ambiguous face, and adds no inner vertex.
    points, faces, *_ = measure.marching_cubes(~block, 0.5, method="lorensen")
    return points[faces]


def _joined(doubled_corners: np.ndarray) -> Boundary:
    """Facets share the corners that are equal. Twice their coordinates are whole, and positive."""
    sizes = doubled_corners.max(axis=(0, 1)) + 1
    keys = np.ravel_multi_index(tuple(np.moveaxis(doubled_corners, -1, 0)), sizes)
    distinct, faces = np.unique(keys, return_inverse=True)
    points = np.column_stack(np.unravel_index(distinct, sizes)) / 2
    return Boundary(points, faces.reshape(keys.shape), np.zeros(len(keys), np.int32))


def halfway_surface(mask: np.ndarray) -> Boundary:
    """Each vertex is halfway between a voxel of the mask and a neighbour that is not.

    Voxels that share an edge are joined. The outermost layer of ``mask`` must be empty.
    """
    parts = [
        np.rint(2 * _marched(block)).astype(np.int32) + [2 * axis.start for axis in window]
        for window in blocks(mask.shape)
        if (block := mask[window]).any() and not block.all()
    ]
    return _joined(np.concatenate(parts))


def stepped_surface(mask: np.ndarray) -> Boundary:
    """The voxels' own sides. The outermost layer of ``mask`` must be empty."""
    dimension, parts = mask.ndim, []
    # Of the side that faces up the first axis, from its middle.
    side = (
        [[(0, -1), (0, 1)]]
        if dimension == 2
        else [[(0, -1, -1), (0, 1, -1), (0, 1, 1)], [(0, -1, -1), (0, 1, 1), (0, -1, 1)]]
    )
    for axis in range(dimension):
        lower = np.argwhere(np.diff(mask, axis=axis))
        corners = np.roll(side, axis, axis=-1) + 2 * lower[:, None, None]
        corners[..., axis] += 1
        # In the plane, swapping the axes is a reflection.
        is_wound_outward = mask[tuple(lower.T)] ^ ((dimension, axis) == (2, 1))
        corners[~is_wound_outward] = corners[~is_wound_outward, :, ::-1]
        parts.append(corners.reshape(-1, dimension, dimension))
    return _joined(np.concatenate(parts))
