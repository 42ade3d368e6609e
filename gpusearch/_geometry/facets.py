"""Geometry of many facets at once: triangles, or in two dimensions segments.

``corners`` holds the points of each facet. Normals point out of the shape.
"""

import math

import numpy as np


def norms(points: np.ndarray) -> np.ndarray:
    return np.sqrt(sum(points[..., axis] * points[..., axis] for axis in range(points.shape[-1])))


def inner(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Not a matrix product, whose rounding depends on the platform."""
    return sum((a[..., k] * b[..., k] for k in range(1, a.shape[-1])), a[..., 0] * b[..., 0])


def plane_cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Of vectors in a plane: positive if ``b`` lies to the left of ``a``."""
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def area_vectors(corners: np.ndarray) -> np.ndarray:
    """Normals, as long as the facets are large."""
    first = corners[:, 1] - corners[:, 0]
    if corners.shape[-1] == 2:
        return first[:, ::-1] * [1, -1]
    return np.cross(first, corners[:, 2] - corners[:, 0]) / 2


def unit_normals(corners: np.ndarray) -> np.ndarray:
    """Zero for a facet with no area to speak of."""
    vectors = area_vectors(corners)
    sizes = norms(vectors)
    longest = norms(corners - np.roll(corners, 1, axis=1)).max(axis=1)
    sound = sizes > 1e-13 * longest * (longest if corners.shape[-1] == 3 else 1)
    return vectors * (sound / np.where(sound, sizes, 1))[:, None]


def cone_volumes(corners: np.ndarray) -> np.ndarray:
    """Signed, between each facet and the origin."""
    return inner(corners[:, 0], area_vectors(corners)) / corners.shape[-1]


def nearest_on_sides(corners: np.ndarray) -> np.ndarray:
    """Of each side of each facet, the point that is nearest to the origin."""
    sides = np.roll(corners, -1, axis=1) - corners
    shares = np.clip(-inner(corners, sides) / np.maximum(inner(sides, sides), 1e-300), 0, 1)
    return corners + shares[..., None] * sides


def nearest_points(corners: np.ndarray, point: np.ndarray) -> np.ndarray:
    """Of each facet, to ``point``."""
    offsets = corners - point
    on_sides = nearest_on_sides(offsets)
    nearest = on_sides[np.arange(len(corners)), inner(on_sides, on_sides).argmin(axis=1)]
    if len(point) == 3:
        normals = unit_normals(offsets)
        sides = np.roll(offsets, -1, axis=1) - offsets
        within = (inner(np.cross(offsets, sides), normals[:, None]) > 0).all(axis=1)
        nearest = np.where(
            np.reshape(within, (-1, 1)), normals * inner(normals, offsets[:, 0])[:, None], nearest
        )
    return point + nearest


def windings(corners: np.ndarray, point: np.ndarray) -> np.ndarray:
    """Each facet's share of the view from ``point``. They add up to 1 inside, and to 0 outside."""
    a, b, *rest = np.moveaxis(corners - point, 1, 0)
    if not rest:
        return np.arctan2(plane_cross(a, b), inner(a, b)) / (2 * math.pi)
    (c,), (p, q, r) = rest, map(norms, (a, b, *rest))
    below = p * q * r + inner(a, b) * r + inner(b, c) * p + inner(c, a) * q
    return np.arctan2(inner(a, np.cross(b, c)), below) / (2 * math.pi)


def areas(corners: np.ndarray) -> np.ndarray:
    return norms(area_vectors(corners))


def unit(vectors: np.ndarray) -> np.ndarray:
    """Zero stays zero."""
    return vectors / np.maximum(norms(vectors), 1e-300)[..., None]


def inner_points(corners: np.ndarray) -> np.ndarray:
    """A point on each facet, off its middle so that it lines up with nothing in a lattice."""
    weights = (0.4731, 0.5269) if corners.shape[1] == 2 else (0.3109, 0.3313, 0.3578)
    return inner(np.moveaxis(corners, 1, -1), np.array(weights))
