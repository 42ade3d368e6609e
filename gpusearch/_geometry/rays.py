"""Count the layers of a closed surface around many points, by rays along the axes."""

from typing import NamedTuple

import numpy as np

from .box_pairs import boxes_between, boxes_of
from .facets import area_vectors, inner, inner_points


class Passages(NamedTuple):
    """Each place where a ray passes through a facet."""

    ray: np.ndarray
    facet: np.ndarray
    sign: np.ndarray  # 1 where it leaves the inside, and -1 where it enters.


def _sides_passed(shadows: np.ndarray) -> np.ndarray:
    """On which side of each edge of a facet's shadow the origin lies.

    A tie is broken alike for the facets that share the edge, so no ray slips between them.
    """
    if shadows.shape[-1] == 1:
        return np.where(shadows[..., 0] > 0, 1, -1) * [-1, 1]
    (x, y), (next_x, next_y) = (np.moveaxis(s, -1, 0) for s in (shadows, np.roll(shadows, -1, 1)))
    turns = x * next_y - y * next_x
    return np.sign(np.where(turns != 0, turns, np.where(y != next_y, y - next_y, next_x - x)))


def passages(corners: np.ndarray, starts: np.ndarray, axes: np.ndarray | int = 0) -> Passages:
    """Of the rays from ``starts`` up along ``axes``."""
    dimension, (low, high) = starts.shape[1], boxes_of(corners)
    found = [Passages(*np.zeros((3, 0), int))]
    for axis in np.unique(axes):
        (rays,) = np.nonzero(np.broadcast_to(axes == axis, len(starts)))
        across = (axis + np.arange(1, dimension)) % dimension
        spots = starts[rays][:, across]
        for ray, facet in boxes_between((spots, spots), (low[:, across], high[:, across])):
            ahead = high[facet, axis] >= starts[rays[ray], axis]
            ray, facet = rays[ray[ahead]], facet[ahead]
            offsets = corners[facet] - starts[ray, None]
            sides = _sides_passed(offsets[..., across]).sum(axis=1)
            within = np.abs(sides) == dimension
            sign = np.sign(sides[within]).astype(int) * (-1 if (dimension, axis) == (2, 1) else 1)
            offsets = offsets[within]
            met = sign * inner(offsets[:, 0], area_vectors(offsets)) > 0
            found.append(Passages(ray[within][met], facet[within][met], sign[met]))
    return Passages(*map(np.concatenate, zip(*found, strict=True)))


def windings(corners: np.ndarray, points: np.ndarray) -> np.ndarray:
    """How often the surface winds around each point: 1 inside a sound one, and 0 outside."""
    ray, _, sign = passages(corners, points)
    return np.bincount(ray, sign, len(points)).astype(int)


def windings_in_front(
    corners: np.ndarray, facets: np.ndarray, starts: np.ndarray | None = None
) -> np.ndarray:
    """The same just in front of some facets, at ``starts`` on them or else near their middles."""
    normals = area_vectors(corners[facets])
    axes = np.abs(normals).argmax(axis=1)
    starts = inner_points(corners[facets]) if starts is None else starts
    ray, facet, sign = passages(corners, starts, axes)
    begins_behind = normals[np.arange(len(axes)), axes] < 0
    layers = np.bincount(ray, sign * (facet != facets[ray]), len(facets)).astype(int)
    return layers - begins_behind


def enclosing(
    corners: np.ndarray, shells: np.ndarray, points: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Every pair of a point and a closed shell around it. ``shells`` has one for each facet."""
    (ray, facet, sign), count = passages(corners, points), shells.max() + 1
    pairs, pair = np.unique(ray * count + shells[facet], return_inverse=True)
    return np.divmod(pairs[np.bincount(pair, sign, len(pairs)) != 0], count)
