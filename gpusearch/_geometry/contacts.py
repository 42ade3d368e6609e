"""Where the faces of a mesh cross, or touch along a line or over an area."""

import math
from collections.abc import Iterable
from functools import reduce
from typing import NamedTuple

import numpy as np

from .boundary import Boundary
from .box_pairs import Pairs, boxes_of, near_to, overlapping_boxes
from .facets import inner, norms, unit, unit_normals

DEEP = 1e-3  # Of the tolerance. Faces cross if each reaches further through the other's plane.
LONG = 4.0  # Tolerances. Faces that touch along less than this meet in a point.


class Contacts(NamedTuple):
    pairs: np.ndarray  # Of faces.
    crosses: np.ndarray  # Whether they pass through each other,
    grazes: np.ndarray  # and whether a side of one lies in the other.


def _sharp_vertices(faces: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """Whether a face about each vertex leans back so far that it could meet another."""
    sums = np.transpose([np.bincount(faces.ravel(), np.repeat(x, 3)) for x in normals.T])
    leans = inner(unit(sums)[faces], normals[:, None]) <= 1e-3
    return np.bincount(faces[leans], minlength=len(sums)) > 0


def _length_within(ends: np.ndarray, corners: np.ndarray, margin: np.ndarray | float) -> np.ndarray:
    """Of each segment over the face in its row, whose sides are moved out by ``margin``."""
    sides = np.roll(corners, -1, axis=1) - corners
    inward = unit(np.cross(unit_normals(corners)[:, None], sides))
    start, end = (inner(ends[:, k, None] - corners, inward) + margin for k in (0, 1))
    meets = start / np.where(start == end, 1, start - end)
    enters = np.where(start >= 0, 0, np.where(end >= 0, meets, 1)).max(axis=1)
    leaves = np.where(end >= 0, 1, np.where(start >= 0, meets, 0)).min(axis=1)
    return (leaves - enters) * norms(ends[:, 1] - ends[:, 0])


def _cut_by_plane(corners: np.ndarray, heights: np.ndarray) -> np.ndarray:
    """The segment in which each face meets a plane that it reaches through."""
    following = np.roll(heights, -1, axis=1)
    face, side = np.nonzero((heights > 0) != (following > 0))
    share = heights[face, side] / (heights - following)[face, side]
    start, end = corners[face, side], corners[face, (side + 1) % 3]
    return (start + share[:, None] * (end - start)).reshape(-1, 2, 3)


def _grazes(
    one: np.ndarray, two: np.ndarray, heights: np.ndarray, shared: np.ndarray, tolerance: float
) -> np.ndarray:
    """Whether a side of ``one`` that is no side of ``two`` lies in that."""
    level = np.abs(heights) <= tolerance
    pair, side = np.nonzero(level & np.roll(level, -1, axis=1) & ~(shared & np.roll(shared, -1, 1)))
    ends = one[pair[:, None], np.column_stack([side, (side + 1) % 3])]
    # From a common corner, a side stays beside the other face for a while if the angle is small.
    margins = np.where(shared[pair].any(axis=1, keepdims=True), -tolerance, tolerance)
    lengths = _length_within(ends, two[pair], margins)
    return np.bincount(pair[lengths > LONG * tolerance], minlength=len(one)) > 0


def _extremes(heights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return reduce(np.minimum, heights.T), reduce(np.maximum, heights.T)


def contacts_among(
    boundary: Boundary, candidates: Iterable[Pairs], tolerance: float, most: float = math.inf
) -> Contacts:
    """Those of the pairs of faces that are in contact. It stops once it has more than ``most``."""
    faces, corners = boundary.faces, boundary.corners()
    normals = unit_normals(corners)
    has_area = norms(normals) > 0
    # Faces that share a vertex cannot meet, unless it is sharp. Then each has its own tag for it.
    sharp = _sharp_vertices(faces, normals)[faces]
    own = -1 - np.arange(len(faces))
    tags = np.ascontiguousarray(np.where(sharp.T, own, faces.T), np.int32)

    def heights(one: np.ndarray, over: np.ndarray) -> np.ndarray:
        return inner(corners[one] - corners[over, :1], normals[over, None])

    found = [Contacts(np.zeros((0, 2), int), *np.zeros((2, 0), bool))]
    for i, j in candidates:
        apart = (tags.take(i, axis=1)[:, None] != tags.take(j, axis=1)).all(axis=(0, 1))
        apart &= has_area[i] & has_area[j]
        i, j = i[apart], j[apart]
        for _ in range(2):  # Each must reach the other's plane.
            low, high = _extremes(heights(i, j))
            reaches = (low <= tolerance) & (high >= -tolerance)
            j, i = i[reaches], j[reaches]

        one = corners[i]
        two = corners[j]
        above = heights(i, j)
        below = heights(j, i)
        shared = faces[i, :, None] == faces[j, None]
        grazes = _grazes(one, two, above, shared.any(axis=2), tolerance)
        grazes |= _grazes(two, one, below, shared.any(axis=1), tolerance)
        grazes |= shared.sum(axis=(1, 2)) == 3
        depths = [np.minimum(-low, high) for low, high in map(_extremes, (above, below))]
        crosses = np.minimum(*depths) > DEEP * tolerance
        cuts = _cut_by_plane(one[crosses], above[crosses])
        crosses[crosses] = _length_within(cuts, two[crosses], 0.0) > tolerance
        met = crosses | grazes
        found.append(Contacts(np.column_stack([i, j])[met], crosses[met], grazes[met]))
        if (most := most - met.sum()) < 0:
            break
    return Contacts(*map(np.concatenate, zip(*found, strict=True)))


def contacts_of(
    boundary: Boundary, tolerance: float, about: np.ndarray | None = None, most: float = math.inf
) -> Contacts:
    """All of them, or at least all that the faces ``about`` take part in."""
    boxes = boxes_of(boundary.corners(), tolerance / 2)
    if about is None:
        return contacts_among(boundary, overlapping_boxes(*boxes), tolerance, most)
    part = boundary.only(near := near_to(boxes, about))
    if not len(near):
        return Contacts(np.zeros((0, 2), int), *np.zeros((2, 0), bool))
    found = contacts_among(part, overlapping_boxes(boxes[0][near], boxes[1][near]), tolerance)
    return found._replace(pairs=near[found.pairs])
