"""Where the edges of a mesh pass through its faces, in exact arithmetic.

Coordinates are whole numbers below 2⁵², held as floats, and in general position.
"""

from typing import NamedTuple

import numpy as np

from ..box_pairs import boxes_of, overlapping_boxes
from ..facets import inner
from ..topology import first_copies


class Degenerate(ArithmeticError):
    """The vertices were not in general position. Another shake will do better."""


class Piercings(NamedTuple):
    """They are new vertices, numbered after the old ones."""

    edges: np.ndarray  # Each from its lower vertex to its higher,
    shares: np.ndarray  # and how far along that it lies.
    faces: np.ndarray
    weights: np.ndarray  # Of the face's second and third corner.


class Seams(NamedTuple):
    """The segments in which two faces cross."""

    faces: np.ndarray
    ends: np.ndarray


def _determinants(a: np.ndarray, b: np.ndarray, c: np.ndarray) -> np.ndarray:
    return inner(a, b[:, [1, 2, 0]] * c[:, [2, 0, 1]] - b[:, [2, 0, 1]] * c[:, [1, 2, 0]])


def _exact_volumes(points: np.ndarray, origin: np.ndarray, *others: np.ndarray) -> np.ndarray:
    """Six times those of tetrahedra, as Python's integers."""
    sides = ((points[other] - points[origin]).astype(np.int64) for other in others)
    return _determinants(*(side.astype(object) for side in sides))


def _signs(points: np.ndarray, origin: np.ndarray, *others: np.ndarray) -> np.ndarray:
    """Of those volumes. Floats decide wherever their rounding cannot."""
    sides = [points[other] - points[origin] for other in others]
    volumes = _determinants(*sides)
    a, b, c = (np.abs(side).sum(axis=1) for side in sides)
    unsure = np.abs(volumes) <= 1e-15 * a * b * c
    volumes[unsure] = _exact_volumes(points, *(corner[unsure] for corner in (origin, *others)))
    return np.sign(volumes)


def _piercing_sides(
    points: np.ndarray, faces: np.ndarray, one: np.ndarray, two: np.ndarray
) -> np.ndarray:
    """Rows of an edge's ends, the face of ``two`` that it pierces, and its own in ``one``."""
    pair, corner = np.nonzero((faces[one, :, None] != faces[two, None]).all(axis=2))
    above = np.zeros((len(one), 3))
    above[pair, corner] = _signs(points, *faces[two[pair]].T, faces[one[pair], corner])
    pair, side = np.nonzero(above * np.roll(above, -1, axis=1) < 0)
    one, two = one[pair], two[pair]
    ends = np.sort(faces[one[:, None], np.column_stack([side, (side + 1) % 3])], axis=1)
    turns = sum(_signs(points, *ends.T, faces[two, k - 1], faces[two, k]) for k in range(3))
    return np.column_stack([ends, two, one])[np.abs(turns) == 3]


def _seams(faces: np.ndarray, pairs: np.ndarray, ends: np.ndarray) -> Seams:
    """A seam joins the two piercings of a pair of faces, or its one to their common vertex."""
    pairs = np.sort(pairs, axis=1)
    copy = first_copies(pairs)
    lone = np.flatnonzero(np.bincount(copy)[copy] == 1)
    one, two = faces[pairs[lone].T]
    pair, corner, _ = np.nonzero(one[:, :, None] == two[:, None])
    copy = np.append(copy, lone[pair])
    ends = np.append(ends, one[pair, corner])
    if (np.bincount(copy)[copy] != 2).any():
        raise Degenerate
    order = np.lexsort((ends, copy))
    return Seams(pairs[copy[order[::2]]], ends[order].reshape(-1, 2))


def crossings_among(
    points: np.ndarray, faces: np.ndarray, chosen: np.ndarray
) -> tuple[Piercings, Seams]:
    """Of the ``chosen`` faces with each other."""
    found = [np.zeros((0, 4), int)]
    for i, j in overlapping_boxes(*boxes_of(points[faces[chosen]])):
        one, two = chosen[np.append(i, j)], chosen[np.append(j, i)]
        found.append(_piercing_sides(points, faces, one, two))
    rows = np.concatenate(found)
    distinct, number = np.unique(rows[:, :3], axis=0, return_inverse=True)
    (start, end, face), corners = distinct.T, faces[distinct[:, 2]].T

    before, after = (_exact_volumes(points, *corners, vertex) for vertex in (start, end))
    weights = [_exact_volumes(points, start, end, corners[k - 2], corners[k - 1]) for k in range(3)]
    piercings = Piercings(
        distinct[:, :2],
        (before / (before - after)).astype(float),
        face,
        np.transpose(np.array(weights[1:]) / sum(weights)).astype(float),
    )
    return piercings, _seams(faces, rows[:, 2:], len(points) + number)
