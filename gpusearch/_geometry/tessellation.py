"""Facets for shapes that are given by formulas. Each function gives vertices and faces."""

import math

import numpy as np

Facets = tuple[np.ndarray, np.ndarray]


def cuboid(half: np.ndarray) -> Facets:
    """With outward normals. Its sides come in the order +x, -x, +y and so on."""
    points = (2 * np.indices((2,) * len(half)).reshape(len(half), -1).T - 1) * half
    if len(half) == 2:
        return points, np.array([(2, 3), (1, 0), (3, 1), (0, 2)])
    quads = [(4, 6, 7, 5), (0, 1, 3, 2), (2, 3, 7, 6), (0, 4, 5, 1), (1, 5, 7, 3), (0, 2, 6, 4)]
    return points, np.array(quads)[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)


def circle(count: int) -> np.ndarray:
    """The corners of a regular polygon that has the unit circle's area."""
    turns, step = np.arange(count) * (2 * np.pi / count), 2 * np.pi / count
    return np.column_stack([np.cos(turns), np.sin(turns)]).round(14) * np.sqrt(step / np.sin(step))


def ball(faces: int) -> Facets:
    """Of at least so many triangles, with the unit ball's volume."""
    from trimesh.creation import icosphere

    mesh = icosphere(next(level for level in range(12) if 20 * 4**level >= faces))
    return np.array(mesh.vertices) * (4 * np.pi / 3 / mesh.volume) ** (1 / 3), np.array(mesh.faces)


def revolved(profile: np.ndarray, sections: int) -> Facets:
    """Rows of radius and height, turned about z. Each step gives 2 × ``sections`` faces."""
    rings = profile[:, None, :1] * circle(sections)
    points = np.concatenate([rings, np.repeat(profile[:, None, 1:], sections, axis=1)], axis=-1)
    numbers = np.arange(len(profile) * sections).reshape(-1, sections)
    following = np.roll(numbers, -1, axis=1)
    quads = np.stack([numbers[:-1], following[:-1], following[1:], numbers[1:]], axis=-1)
    return points.reshape(-1, 3), quads[..., [0, 1, 2, 0, 2, 3]].reshape(-1, 3)


def revolved_volume(profile: np.ndarray) -> float:
    """That of a stack of truncated cones."""
    lower, upper = profile[:-1, 0], profile[1:, 0]
    sections = np.pi / 3 * (lower * lower + lower * upper + upper * upper)
    return math.fsum(sections * np.diff(profile[:, 1]))
