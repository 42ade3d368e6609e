"""Where segments meet surfaces. A crossing that is none does no harm, so these err that way."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..box_pairs import boxes_between, boxes_of
from ..facets import area_vectors, inner, norms
from .polylines import between, split

SLACK = 1e-9  # Of a facet or a segment.


class Crossings(NamedTuple):
    segment: np.ndarray
    share: np.ndarray  # Of the way along it.


def joined(parts: list[Crossings]) -> Crossings:
    none = Crossings(np.zeros(0, int), np.zeros(0))
    return Crossings(*map(np.concatenate, zip(none, *parts, strict=True)))


def _boxes(starts: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.minimum(starts, ends), np.maximum(starts, ends)


def with_ellipsoids(
    starts: np.ndarray, ends: np.ndarray, centers: np.ndarray, halves: np.ndarray
) -> Crossings:
    found = []
    for segment, shape in boxes_between(_boxes(starts, ends), (centers - halves, centers + halves)):
        point = (starts[segment] - centers[shape]) / halves[shape]
        heading = (ends[segment] - starts[segment]) / halves[shape]
        square = inner(heading, heading)
        middle = -inner(point, heading) / square
        nearest = point + middle[:, None] * heading
        room = 1 - inner(nearest, nearest)
        half_chord = np.sqrt(np.maximum(room, 0) / square)
        for share in (middle - half_chord, middle + half_chord):
            meets = (room > 0) & (share > 0) & (share < 1)
            found.append(Crossings(segment[meets], share[meets]))
    return joined(found)


def with_convex(
    starts: np.ndarray, ends: np.ndarray, depth: Callable[[np.ndarray], np.ndarray]
) -> Crossings:
    """``depth`` is concave, and positive within the shape."""
    (segment,) = np.nonzero((depth(starts) < 0) | (depth(ends) < 0))
    starts, ends = starts[segment], ends[segment]

    def depth_at(shares: np.ndarray) -> np.ndarray:
        return depth(between(starts, ends, shares))

    low, high = np.zeros(len(segment)), np.ones(len(segment))
    for _ in range(40):
        left, right = 0.55 * low + 0.45 * high, 0.45 * low + 0.55 * high
        rises = depth_at(left) < depth_at(right)
        low, high = np.where(rises, left, low), np.where(rises, high, right)
    found = []
    for end in (0.0, 1.0):
        inside, outside = low, np.full(len(segment), end)
        meets = (depth_at(inside) >= 0) & (depth_at(outside) < 0)
        for _ in range(52):
            middle = (inside + outside) / 2
            is_in = depth_at(middle) >= 0
            inside, outside = np.where(is_in, middle, inside), np.where(is_in, outside, middle)
        found.append(Crossings(segment[meets], inside[meets]))
    return joined(found)


def _is_on(corners: np.ndarray) -> np.ndarray:
    """Whether the origin, which is in each facet's plane, is on the facet."""
    if corners.shape[1] == 2:
        side = corners[:, 1] - corners[:, 0]
        return inner(corners[:, 0], corners[:, 1]) <= SLACK * inner(side, side)
    normals = area_vectors(corners)
    parts = inner(np.cross(corners, np.roll(corners, -1, axis=1)), normals[:, None])
    return parts.min(axis=1) >= -SLACK * inner(normals, normals)


def with_facets(starts: np.ndarray, ends: np.ndarray, corners: np.ndarray) -> Crossings:
    """A long segment's box would hold much of the mesh, so those of its parts are tried."""
    lengths, size = norms(ends - starts), float(np.ptp(corners, axis=(0, 1)).max())
    parts = split(lengths, max(size / 64, lengths.sum() / 2e6))
    found = []
    for part, facet in boxes_between(
        _boxes(*parts.ends(starts, ends)), boxes_of(corners, SLACK * size)
    ):
        segment = parts.segment[part]
        offsets, ways = corners[facet] - starts[segment, None], ends[segment] - starts[segment]
        normals = area_vectors(offsets)
        approach = inner(ways, normals)
        share = inner(offsets[:, 0], normals) / np.where(approach != 0, approach, np.nan)
        (near,) = np.nonzero((share > 0) & (share < 1))
        near = near[_is_on(offsets[near] - (share[near, None] * ways[near])[:, None])]
        found.append(Crossings(segment[near], share[near]))
    return joined(found)
