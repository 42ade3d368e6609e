"""Faces for drawing: fewer, more, or cut by a plane."""

import numpy as np

from .boundary import Boundary
from .facets import area_vectors, norms


def _welded(points: np.ndarray, keys: np.ndarray, faces: np.ndarray, tags: np.ndarray) -> Boundary:
    _, first, number = np.unique(keys, return_index=True, return_inverse=True)
    return Boundary(points[first], number.ravel()[faces], tags)


def thinned(mesh: Boundary, most: int) -> Boundary:
    """With at most so many triangles. One vertex stands for all in each cube of a grid."""
    if len(mesh.faces) <= most:
        return mesh
    offsets = mesh.points - mesh.points.min(axis=0)
    side = np.sqrt(2 * norms(area_vectors(mesh.points[mesh.faces])).sum() / most)
    while True:
        cubes = (offsets / max(side, offsets.max() / 2**20)).astype(np.int64)
        fewer = _welded(mesh.points, cubes @ (1, 2**21, 2**42), mesh.faces, mesh.tags)
        fewer = fewer.only((fewer.faces != np.roll(fewer.faces, 1, axis=1)).all(axis=1))
        if len(fewer.faces) <= most:
            return fewer
        side *= max(np.sqrt(len(fewer.faces) / most), 1.1)


def refined(mesh: Boundary, most: int) -> Boundary:
    """Its triangles or edges halved for as long as there are then no more than so many."""
    while 0 < len(mesh.faces) * (parts := 2 * mesh.points.shape[1] - 2) <= most:
        following = np.roll(mesh.faces, -1, axis=1)
        ends = np.sort(np.stack([mesh.faces, following], axis=-1).reshape(-1, 2), axis=1)
        edges, number = np.unique(ends, axis=0, return_inverse=True)
        middles = len(mesh.points) + number.reshape(mesh.faces.shape)
        if parts == 2:
            faces = np.column_stack([mesh.faces[:, 0], middles, mesh.faces[:, 1]])
        else:
            outer = np.stack([mesh.faces, middles, np.roll(middles, 1, axis=1)], axis=2)
            faces = np.concatenate([outer, middles[:, None]], axis=1)
        points = np.vstack([mesh.points, mesh.points[edges].mean(axis=1)])
        mesh = Boundary(points, faces.reshape(-1, points.shape[1]), np.repeat(mesh.tags, parts))
    return mesh


def apart_by_tag(mesh: Boundary) -> tuple[Boundary, np.ndarray]:
    """With a copy of each vertex for each tag around it, and the tag of each vertex."""
    corners = mesh.faces.ravel()
    keys = np.repeat(mesh.tags.astype(np.int64), mesh.faces.shape[1]) * len(mesh.points) + corners
    faces = np.arange(len(corners)).reshape(mesh.faces.shape)
    return _welded(mesh.points[corners], keys, faces, mesh.tags), np.unique(keys) // len(
        mesh.points
    )


def section(mesh: Boundary, axis: int, level: float) -> np.ndarray:
    """The pairs of points between which its triangles cross a plane."""
    above = (mesh.points[:, axis] > level)[mesh.faces]
    face, corner = np.nonzero(above != np.roll(above, -1, axis=1))
    start, end = (mesh.points[mesh.faces[face, own % 3]] for own in (corner, corner + 1))
    share = (level - start[:, axis]) / (end[:, axis] - start[:, axis])
    return (start + share[:, None] * (end - start)).reshape(-1, 2, 3)
