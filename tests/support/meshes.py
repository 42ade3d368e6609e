"""Meshes and outlines, made here."""

import numpy as np
import trimesh

import gpusearch as gs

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
