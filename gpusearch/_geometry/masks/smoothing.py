"""Slide the vertices of a mask's surface until it is smooth, and holds the voxels' volume.

A vertex stays on the line between the centres of its two voxels. So the surface cannot cross
itself, and necks and gaps of one voxel survive. See docs/images.md.
"""

import numpy as np

from .. import facets
from ..boundary import Boundary
from ..topology import members
from .marching import BLOCK

BINOMIAL = np.array([1, 4, 6, 4, 1]) / 16  # A Gaussian of one voxel that needs no libm.
BLUR_REACH = 8  # Voxels, of both blurs in `_level_field` together.
LEAST_LEVEL = 0.02  # Of the field, at a voxel that the blur would take to the other side.
LEAST_SHARE = 0.04  # Of the way between the two centres. Nearer to one, facets would be slivers.
REFILLS = 4  # At most.
SETTLED = 0.1  # Voxels. What a smaller move leaves to correct is of second order.
SPREADS = 40  # Each reaches one edge further. Together they average over about three voxels.


def _blurred(field: np.ndarray) -> np.ndarray:
    """By √2 voxels."""
    from scipy.ndimage import correlate1d

    for axis in range(field.ndim):
        field = correlate1d(field, np.convolve(BINOMIAL, BINOMIAL), axis, mode="nearest")
    return field


def _level_field(mask: np.ndarray) -> np.ndarray:
    """Positive inside. The second term undoes the shrinking of curved surfaces by the first."""
    once = _blurred(mask - np.float32(0.5))
    return 2 * once - _blurred(once)


def _shares_of_the_way(mask: np.ndarray, inner: np.ndarray, outer: np.ndarray) -> np.ndarray:
    """From each inner voxel to its outer one, at which the blurred mask is at half height."""
    shares = np.empty(len(inner))
    for chosen in members(np.ravel_multi_index(tuple(inner.T // BLOCK), mask.shape)):
        low = np.maximum(inner[chosen].min(axis=0) - BLUR_REACH, 0)
        high = inner[chosen].max(axis=0) + BLUR_REACH + 1
        field = _level_field(mask[tuple(map(slice, low, high))])
        above = np.maximum(field[tuple((inner[chosen] - low).T)], LEAST_LEVEL)
        below = np.maximum(-field[tuple((outer[chosen] - low).T)], LEAST_LEVEL)
        shares[chosen] = above / (above + below)
    return shares


def _excess(points: np.ndarray, pieces: np.ndarray, signs: np.ndarray | int = 1) -> np.ndarray:
    """For each vertex, its part of the volume that is enclosed beyond that of the voxels.

    By the divergence theorem, the volume is the flux of x. That of x's sawtooth is local, and the
    rest is the sum of the cross-sections at whole x. Those are taken apart in the same way, down
    to chords, whose whole parts add up to the number of voxels. So ``pieces`` are triangles,
    segments, or the ends of chords with their ``signs``.
    """
    rank = pieces.shape[1]
    corners = points[:, -rank:][pieces]
    middles = corners[..., 0].mean(axis=1)
    floors = np.floor(middles)
    flux = signs if rank == 1 else facets.area_vectors(corners)[:, 0]
    parts = np.repeat(flux * (middles - floors - 0.5) / rank, rank)
    excess = np.bincount(pieces.ravel(), parts, len(points))
    if rank == 1:
        return excess
    on_floor = corners[..., 0] == floors[:, None]
    if rank == 2:
        piece, end = np.nonzero(on_floor)
        return excess + _excess(points, pieces[piece, end, None], 2 * end - 1)
    piece, side = np.nonzero(on_floor & np.roll(on_floor, -1, axis=1))
    sides = np.column_stack([pieces[piece, side], pieces[piece, (side + 1) % 3]])
    return excess + _excess(points, sides)


def smoothed(halfway: Boundary, mask: np.ndarray, is_held: np.ndarray) -> Boundary:
    """Vertices that are ``is_held`` are beyond the image, and their volume does not count."""
    from scipy.sparse import coo_array

    points, faces, _ = halfway
    low, high = np.floor(points).astype(int), np.ceil(points).astype(int)
    is_low_inside = mask[tuple(low.T)][:, None]
    inner = np.where(is_low_inside, low, high)
    outward = np.where(is_low_inside, high, low) - inner
    shares = _shares_of_the_way(mask, inner, inner + outward)

    ends = faces.ravel(), np.roll(faces, -1, axis=1).ravel()
    everyone = np.arange(len(points))
    links = np.concatenate([ends[0], everyone]), np.concatenate([ends[1], everyone])
    neighbours = coo_array((np.ones(len(links[0])), links)).tocsr()
    # Its columns add up to 1, so it spreads a volume without changing it.
    spread = neighbours.multiply(1 / neighbours.sum(axis=0)).tocsr()

    for _ in range(REFILLS):
        points = inner + shares[:, None] * outward
        across = facets.inner(facets.area_vectors(points[faces])[:, None], outward[faces])
        gains = np.bincount(faces.ravel(), across.ravel() / faces.shape[1], len(points))
        local = np.column_stack([_excess(points, faces), gains]) * ~is_held[:, None]
        for _ in range(SPREADS):
            local = spread @ local
        moves = -local[:, 0] / np.maximum(local[:, 1], 1e-9)
        shares = np.clip(shares + np.clip(moves, -0.3, 0.3), LEAST_SHARE, 1 - LEAST_SHARE)
        if np.abs(moves).max() < SETTLED:
            break
    return halfway._replace(points=inner + shares[:, None] * outward)
