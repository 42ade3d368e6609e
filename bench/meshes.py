"""Shapes as meshes of any fineness."""

import numpy as np

import gpusearch as gs


def _ball(rows):
    """A cube with ``rows`` squares along each edge, blown up to 12 × rows² triangles."""
    grid = np.indices((rows + 1,) * 2).reshape(2, -1).T * 2 - rows
    sides = [np.insert(grid, axis, end, axis=1) for axis in range(3) for end in (-rows, rows)]
    lattice, numbers = np.unique(np.vstack(sides), axis=0, return_inverse=True)
    corners = numbers.reshape(6, rows + 1, rows + 1)
    quads = corners[:, :-1, :-1], corners[:, 1:, :-1], corners[:, 1:, 1:], corners[:, :-1, 1:]
    points = np.tan(lattice * (np.pi / 4 / rows))
    return points / np.linalg.norm(points, axis=1)[:, None], np.stack(quads, -1).reshape(-1, 4)


def _lumps(points, waves):
    x, y, z = waves * points.T
    return (np.sin(x) * np.sin(y) * np.cos(2 * z / 3))[:, None]


def arrays(shape, rows):
    """The vertices and faces. Each shape holds the origin, and reaches up to z = 1."""
    points, faces = _ball(rows)
    if shape == "lumpy":
        points = points * (1 + 0.3 * _lumps(points, 3))
    elif shape == "rough":  # Its bumps are as large as its faces, however fine those are.
        points = points * (1 + np.random.default_rng(1).uniform(-0.4, 0.4, (len(points), 1)) / rows)
    elif shape == "spine":  # A bumpy head on a neck of a fifth of its width.
        width = 0.1 + 0.25 * (1 - np.tanh(5 * points[:, 2:] - 0.5))
        points = points * np.hstack([width, width, 1 + 0 * width]) * (1 + 0.1 * _lumps(points, 9))
    return points, faces


def search(vertices, faces):
    return gs.Search([gs.Patch((0, 0, 1), 0.25)], (0, 0, 0), cell=gs.Mesh(vertices, faces))


def creased(rows, creases):
    """A spine with so many faces crumpled, and dragged through their neighbours."""
    points, faces = arrays("spine", rows)
    rng = np.random.default_rng(1)
    dragged = faces[rng.choice(len(faces), creases, replace=False)]
    points[dragged] += rng.normal(0, 1 / rows, (*dragged.shape, 3))
    return points, faces


def arbour(branches):
    """A neuron of rods that each begin inside another, and that have not been united."""
    rng, (ball, faces) = np.random.default_rng(1), _ball(4)
    ends, rods = [np.zeros(3)], []
    for _ in range(branches):
        axes = np.linalg.qr(rng.normal(size=(3, 3)))[0]
        start = ends.pop(0) if len(ends) > 1 and rng.random() < 0.5 else ends[0]
        rods.append(start + (ball * (0.04, 0.04, 1) + (0, 0, 0.9)) @ axes)
        ends.append(start + 1.7 * axes[2])
    return np.vstack(rods), np.vstack([faces + len(ball) * k for k in range(branches)])
