"""Remove the faces of no size that a cut leaves. Each step keeps a closed surface closed."""

import heapq
from collections import defaultdict

import numpy as np

from ..boundary import Boundary
from ..facets import areas, norms
from ..topology import groups, uncancelled

Face = tuple[int, int, int]


def welded(boundary: Boundary, vertices: np.ndarray, distance: float) -> Boundary:
    """Of the ``vertices``, those within ``distance`` of each other become the lowest."""
    from scipy.spatial import KDTree

    points, faces, tags = boundary
    pairs = vertices[KDTree(points[vertices]).query_pairs(distance, output_type="ndarray")]
    faces = groups(len(points), *pairs.T)[faces]
    return Boundary(points, faces, tags).only((faces != np.roll(faces, 1, axis=1)).all(axis=1))


def _flat_ones(points: np.ndarray, faces: np.ndarray, height: float) -> list[tuple[float, Face]]:
    """Faces whose third corner lies on their longest side, each after minus that side's length."""
    corners = points[faces]
    lengths = norms(np.roll(corners, -1, axis=1) - corners)
    turned = np.take_along_axis(faces, (lengths.argmax(axis=1)[:, None] + np.arange(3)) % 3, 1)
    flat = 2 * areas(corners) < height * (longest := lengths.max(axis=1))
    return list(zip((-longest[flat]).tolist(), map(tuple, turned[flat].tolist()), strict=True))


def _without_flat_faces(part: Boundary, changed: np.ndarray, height: float) -> Boundary:
    """All faces along the long side of a flat one are split at its third corner."""
    waiting = _flat_ones(part.points, part.faces, height)
    if not waiting:
        return part
    heapq.heapify(waiting)
    faces, tags = part.faces.tolist(), part.tags.tolist()
    alive, about = [True] * len(faces), defaultdict[int, set[int]](set)
    for number, face in enumerate(faces):
        for vertex in face:
            about[vertex].add(number)

    for _ in range(30 * len(waiting)):  # Faces that are all but flat could be split for ever.
        if not waiting:
            break
        start, end, middle = heapq.heappop(waiting)[1]
        along = about[start] & about[end]
        if not along & about[middle] or not (changed[start] or changed[end]):
            continue
        count = len(faces)
        for number in sorted(along):
            alive[number], face = False, faces[number]
            for vertex in face:
                about[vertex].discard(number)
            for dropped in () if middle in face else (start, end):
                for vertex in (half := [middle if v == dropped else v for v in face]):
                    about[vertex].add(len(faces))
                faces.append(half)
                tags.append(tags[number])
                alive.append(True)
        for flat in _flat_ones(part.points, np.array(faces[count:], int).reshape(-1, 3), height):
            heapq.heappush(waiting, flat)
    return Boundary(part.points, np.array(faces), np.array(tags)).only(np.array(alive))


def tidied(boundary: Boundary, vertices: np.ndarray, length: float) -> tuple[Boundary, np.ndarray]:
    """Without details about the ``vertices`` that are finer than ``length``.

    Then the numbers of the faces about them, which come last.
    """
    boundary = welded(boundary, vertices, length)
    changed = np.zeros(len(boundary.points), bool)
    changed[vertices] = True
    about = changed[boundary.faces].any(axis=1)
    rest, part = boundary.only(~about), boundary.only(about)
    if about.any():
        part = part.only(uncancelled(part.faces))
    part = _without_flat_faces(part, changed, length / 4)
    if len(part.faces):
        part = part.only(uncancelled(part.faces))
    whole = Boundary(
        rest.points, np.vstack([rest.faces, part.faces]), np.append(rest.tags, part.tags)
    )
    return whole, np.arange(len(rest.faces), len(whole.faces))
