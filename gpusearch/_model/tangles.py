"""Meshes that pass through themselves, as thin or smoothed parts of real ones do.

A face stops walkers from the front alone. Where the solid side of a surface overlaps itself, that
does no harm. Where the free side does, walkers get in from behind and never out: it is a trap.
"""

import math
from typing import NamedTuple

import numpy as np

from .._geometry.box_pairs import overlapping_boxes
from .._geometry.facets import cone_volumes, inner, norms, unit_normals
from .plumb import Plumb, looks_up

MOST_PAIRS = 20_000
MOST_ROUNDS = 40
LARGEST_CHANGE = 1e-3  # Of the volume.


class Tangles(NamedTuple):
    """Pairs of faces that cut each other."""

    pairs: np.ndarray
    places: np.ndarray  # The middle of each cut.
    doubled: np.ndarray  # Whether the inside overlaps itself there. Otherwise the outside does.


def _heights(one: np.ndarray, two: np.ndarray) -> np.ndarray:
    return inner(one - two[:, :1], unit_normals(two)[:, None])


def _straddle(one: np.ndarray, two: np.ndarray, slack: float) -> np.ndarray:
    heights = _heights(one, two)
    return (heights.min(axis=1) < -slack) & (heights.max(axis=1) > slack)


def _cut_points(one: np.ndarray, two: np.ndarray, slack: float) -> np.ndarray:
    """Where each side of a face in ``one`` passes through that in ``two``, or NaN."""
    heights = _heights(one, two)
    following, sides = np.roll(heights, -1, axis=1), np.roll(one, -1, axis=1) - one
    through = (np.minimum(heights, following) < -slack) & (np.maximum(heights, following) > slack)
    face, side = np.nonzero(through)
    shares = heights[through] / (heights - following)[through]
    points = one[through] + shares[:, None] * sides[through]
    offsets = two[face] - points[:, None]
    turns = inner(np.cross(offsets, np.roll(offsets, -1, axis=1)), unit_normals(offsets)[:, None])
    met = turns.min(axis=1) >= -1e-9 * turns.sum(axis=1)
    found = np.full(one.shape, np.nan)
    found[face[met], side[met]] = points[met]
    return found


def _sharp(points: np.ndarray, faces: np.ndarray) -> np.ndarray:
    """Whether a face about each vertex leans back so far that it could meet another."""
    normals = unit_normals(points[faces])
    sums = [np.bincount(faces.ravel(), np.repeat(x, 3), len(points)) for x in normals.T]
    leans = inner(np.transpose(sums)[faces], normals[:, None]) <= 0
    return np.bincount(faces[leans], minlength=len(points)) > 0


def _cuts(points: np.ndarray, faces: np.ndarray, near: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The pairs among the faces ``near`` that cut each other, and the middles of the cuts."""
    slack, corners = 1e-9 * np.abs(points).max(), points[faces[near]]
    # Faces that share a vertex cannot meet, unless it is sharp. Then each has its own tag for it.
    sharp, own = _sharp(points, faces)[faces[near]], -1 - np.arange(len(near))
    tags = np.ascontiguousarray(np.where(sharp.T, own, faces[near].T), np.int32)
    pairs, places = [np.zeros((0, 2), int)], [np.zeros((0, 3))]
    for i, j in overlapping_boxes(corners.min(axis=1), corners.max(axis=1)):
        apart = (tags.take(i, axis=1)[:, None] != tags.take(j, axis=1)).all(axis=(0, 1))
        i, j = i[apart], j[apart]
        for _ in range(2):  # Each must reach through the other's plane.
            across = _straddle(corners[i], corners[j], slack)
            j, i = i[across], j[across]
        one, two = corners[i], corners[j]
        shared = (faces[near[i], :, None] == faces[near[j], None]).any(axis=2, keepdims=True)
        pierced = _cut_points(one, two, slack), _cut_points(two, one, slack)
        ends = np.hstack([*pierced, np.where(shared, one, np.nan)])
        low, high = np.fmin.reduce(ends, axis=1), np.fmax.reduce(ends, axis=1)
        long = norms(high - low) > 1e3 * slack
        pairs.append(near[np.column_stack([i, j])[long]])
        places.append((low + high)[long] / 2)
        if sum(map(len, pairs)) > MOST_PAIRS:
            break
    return np.concatenate(pairs), np.concatenate(places)


def tangles_of(points: np.ndarray, faces: np.ndarray, near: np.ndarray | None = None) -> Tangles:
    """A ray from each cut counts the layers around it, going up through the other faces."""
    pairs, places = _cuts(points, faces, np.arange(len(faces)) if near is None else near)
    if not len(pairs):
        return Tangles(pairs, places, np.zeros(0, bool))
    plumb, layers = Plumb(points, faces), []
    for pair, place in zip(pairs, places, strict=True):
        leaves = looks_up(points[faces[np.append(pair, plumb.above(place, pair))]])
        # The ray starts behind both faces of the pair, so it can leave those but not enter them.
        layers.append(leaves.sum() - (~leaves[2:]).sum())
    return Tangles(pairs, places, np.array(layers) > 1)


def without_traps(
    given: np.ndarray, faces: np.ndarray, tangles: Tangles, doubled: bool
) -> np.ndarray | None:
    """The points, with those about the tangles of one kind smoothed until these are gone.

    It gives up if that would change the shape noticeably.
    """
    points, volume = given, None
    for turn in range(MOST_ROUNDS):
        if len(tangles.pairs) > MOST_PAIRS:
            break
        if not len(traps := faces[tangles.pairs[tangles.doubled == doubled].ravel()]):
            return points
        if turn % 8 == 7:  # Take in their neighbours.
            traps = faces[np.isin(faces, traps).any(axis=1)]
        points = _smoothed(points, faces, traps)
        changed = faces[(points != given).any(axis=1)[faces].any(axis=1)]
        change = math.fsum(cone_volumes(points[changed]) - cone_volumes(given[changed]))
        volume = volume or math.fsum(cone_volumes(given[faces]))
        if abs(change) > LARGEST_CHANGE * volume:
            break
        tangles = tangles_of(points, faces, _around(points, faces, changed))
    return None


def _smoothed(points: np.ndarray, faces: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """The corners of the chosen faces take a short step toward the middle of their neighbours."""
    moving, about = np.unique(chosen), faces[np.isin(faces, chosen).any(axis=1)]
    own, others = about.ravel(), points[np.roll(about, 1, axis=1).ravel()]
    sums = np.transpose([np.bincount(own, x)[moving] for x in others.T])
    steps = (sums / np.bincount(own)[moving, None] - points[moving]) / 3
    longest = np.median(norms(others - points[own])) / 6
    moved = points.copy()
    moved[moving] += steps * (longest / np.maximum(norms(steps), longest))[:, None]
    return moved


def _around(points: np.ndarray, faces: np.ndarray, changed: np.ndarray) -> np.ndarray:
    """Some faces, among which are all that may touch the changed ones: they share a voxel."""
    low, side = points.min(axis=0), np.ptp(points, axis=0).max() / 63
    corners = ((points - low) / side).astype(np.int16)
    marks = np.zeros((65, 65, 65), np.int32)
    for own in corners[changed] + 1:
        marks[tuple(map(slice, own.min(axis=0), own.max(axis=0) + 1))] = 1
    sums, own = marks.cumsum(0).cumsum(1).cumsum(2), corners[faces.T]
    ends = own.max(axis=0).T + 1, own.min(axis=0).T
    counts = sum(
        (-1) ** (i + j + k) * sums[ends[i][0], ends[j][1], ends[k][2]]
        for i, j, k in np.ndindex(2, 2, 2)
    )
    return np.flatnonzero(counts)
