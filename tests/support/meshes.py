"""Meshes and outlines, made here."""

from collections import Counter

import numpy as np
import trimesh
from scipy.spatial.transform import Rotation

import gpusearch as gs

from .statistics import assert_mfpt

DENTED = [(0, 0), (2, 0), (2, 2), (1, 0.8), (0, 2)]


def sphere(subdivisions, roughness=0.0, radius=1.0, center=0.0):
    """Roughness moves each vertex along its radius, by up to that share."""
    ball = trimesh.creation.icosphere(subdivisions)
    bumps = 1 + roughness * np.random.default_rng(1).uniform(-1, 1, (len(ball.vertices), 1))
    return gs.Mesh(center + radius * bumps * np.asarray(ball.vertices), np.asarray(ball.faces))


def two_balls(distance):
    """Of radius 1, in one mesh."""
    ball = sphere(3)
    vertices = np.vstack([ball.vertices, ball.vertices + [distance, 0, 0]])
    return gs.Mesh(vertices, np.vstack([ball.faces, ball.faces + len(ball.vertices)]))


def cuboid(sides):
    """The vertices, quadrilaterals and labels of a box."""
    vertices = (np.indices((2, 2, 2)).reshape(3, -1).T - 0.5) * sides
    faces = [[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]]
    return vertices, faces, ["-x", "+x", "-y", "+y", "-z", "+z"]


def prism(outline, height):
    """Over an outline, whose ends are filled by cutting off ears."""
    points, count = np.array(outline.vertices), len(outline.vertices)
    left, ends = list(range(count)), []
    while len(left) > 2:
        ear = [left[-1], *left[:2]]
        sides = np.roll(points[ear], -1, axis=0) - points[ear]
        offsets = points[left[2:-1] + ear[2:], None] - points[ear]
        turns = sides[:, 0] * offsets[..., 1] - sides[:, 1] * offsets[..., 0]
        if turns[-1, 0] > 0 and not (turns[:-1] >= 0).all(axis=1).any():
            ends += [ear, [corner + count for corner in ear]]
            left.pop(0)
        left = left[1:] + left[:1]
    walls = [[i, (i + 1) % count, (i + 1) % count + count, i + count] for i in range(count)]
    vertices = np.vstack([np.insert(points, 2, z, axis=1) for z in (0, height)])
    return gs.Mesh(vertices, walls + ends, [*outline.labels, *["end"] * len(ends)])


def block(low, high, label=None):
    """The same for a box between two corners. With ``label``, its faces all have that."""
    vertices, faces, labels = cuboid(np.subtract(high, low))
    return vertices + np.add(low, high) / 2, faces, [label] * 6 if label else labels


def pile(*parts):
    """The vertices and faces of several meshes as one."""
    firsts = np.cumsum([0, *(len(part[0]) for part in parts)])
    faces = [np.add(f, n) for part, n in zip(parts, firsts, strict=False) for f in part[1]]
    return np.vstack([part[0] for part in parts]), faces


def voxel_faces(filled):
    """The vertices and quadrilaterals around voxels, wound either way."""
    filled, quads = np.pad(filled, 1), []
    for axis in range(3):
        u, v = np.eye(3)[[axis - 2, axis - 1]]
        corners = np.argwhere(filled != np.roll(filled, 1, axis)) - 1
        quads += [[corner, corner + u, corner + u + v, corner + v] for corner in corners]
    return np.reshape(quads, (-1, 3)), np.arange(4 * len(quads)).reshape(-1, 4)


def voxel_measures(filled):
    """The volume and the area, by counting."""
    padded = np.pad(filled, 1)
    return filled.sum(), sum((padded != np.roll(padded, 1, k)).sum() for k in range(filled.ndim))


def rotation(seed):
    return Rotation.random(rng=seed).as_matrix()


def assert_closed(mesh):
    """Each edge is run through as often one way as the other."""
    sides = Counter(zip(mesh.faces.ravel(), np.roll(mesh.faces, -1, axis=1).ravel(), strict=True))
    assert all(sides[end, start] == count for (start, end), count in sides.items())


def assert_return_time(cell, obstacles=(), on="cell", walkers=2000, **options):
    """From a reactive surface back to it takes V / (κA). A lost walker is an error."""
    plain = gs.Search([gs.Surface(on)], "uniform", cell=cell, obstacles=obstacles)
    thickness = plain.free_volume / plain.free_area(on)
    wall = gs.Surface(on, reactivity=0.5 / thickness)
    problem = gs.Search([wall], wall, cell=cell, obstacles=obstacles)
    result = gs.simulate(problem, gs.Searcher(1), walkers=walkers, seed=1, **options)
    assert_mfpt(result, 2 * thickness**2)
