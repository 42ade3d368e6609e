"""What the trees over a mesh answer, beside a look at every face."""

import numpy as np
import pytest
import trimesh

import gpusearch as gs
from gpusearch._kernels.numerics.vectors import Vector
from gpusearch._model.scenario import Scenario
from gpusearch._program.program import program_for
from gpusearch._tracing.primitives import like
from tests.support.kernels import elementwise
from tests.support.meshes import sphere


def _uneven():
    """A rough ball whose faces are a hundred times as wide at one pole as at the other."""
    ball = sphere(3)
    x, y, z = ball.vertices.T
    points = np.column_stack([20 * x, 20 * y, 99 + 101 * z]) / (101 + 99 * z)[:, None]
    bumps = 1 + np.random.default_rng(1).uniform(-0.5, 0.5, len(z)) / (101 + 99 * z)
    return gs.Mesh(points * bumps[:, None], ball.faces)


MESHES = {
    "rough": lambda: sphere(3, 0.1),
    "uneven": _uneven,
    "long faces": lambda: gs.Mesh(trimesh.creation.annulus(0.5, 1, 3, sections=100)),
}


def _answers(parameters, index):
    cell, tables, rays = parameters
    origin, ray = (Vector(*(rays[6 * index + k + i] for i in range(3))) for k in (0, 3))
    far, meshes = like(origin.x, 64), cell.meshes[0]
    gap, _ = meshes.to_target(tables, origin, -far, far * far, far, far < 0.0)
    return (
        cell.cast(tables, origin, ray, far)[0].reach,
        meshes.squared_room(tables, origin, far),
        gap,
    )


def _to_segments(point, ends):
    sides = ends[:, 1] - ends[:, 0]
    shares = np.clip(((point - ends[:, 0]) * sides).sum(1) / (sides * sides).sum(1), 0, 1)
    return np.linalg.norm(ends[:, 0] + shares[:, None] * sides - point, axis=1)


@pytest.mark.parametrize("name", MESHES)
def test_rays_are_exact_and_radii_are_safe_but_not_timid(name):
    mesh, random = MESHES[name](), np.random.default_rng(2)
    whole = trimesh.Trimesh((mesh.vertices - mesh._center) / mesh._extent, mesh.faces)
    corners, normals = np.array(whole.triangles), np.array(whole.face_normals)
    chosen = random.integers(len(corners), size=300)
    depths = np.sqrt(whole.area_faces[chosen]) * 10 ** random.uniform(-2, 1, 300)
    points = corners[chosen].mean(axis=1) - normals[chosen] * depths[:, None]
    points = points[mesh._depth(points * mesh._extent) > 0]
    rays = random.normal(size=points.shape)
    program = program_for(
        Scenario(gs.Search([gs.Surface()], "uniform", cell=mesh), gs.Searcher(1)), 0
    )
    given = program.search.world.space, program.tables, np.hstack([points, rays]).ravel()
    reaches, rooms, gaps = elementwise(_answers, np.arange(len(points)), given)

    ridges = ~whole.face_adjacency_convex
    ends, pairs = whole.vertices[whole.face_adjacency_edges[ridges]], whole.face_adjacency[ridges]
    expected = []
    for point, ray in zip(points, rays, strict=True):
        heights = ((corners[:, 0] - point) * normals).sum(axis=1)
        turns = np.cross(corners - point, np.roll(corners, -1, axis=1) - point) @ ray
        met = (turns > 0).all(axis=1) & (heights > 0)
        hides = (heights[pairs] > 0).sum(axis=1) == 1
        nearest = trimesh.triangles.closest_point(corners, np.tile(point, (len(corners), 1)))
        expected.append(
            (
                (heights[met] / (normals[met] @ ray)).min(),
                _to_segments(point, ends[hides]).min(initial=8),
                np.linalg.norm(nearest - point, axis=1).min(),
            )
        )
    reach, *radii = np.transpose(expected)
    np.testing.assert_allclose(reaches, reach, atol=1e-7)
    for squares, radius in zip((rooms, gaps), radii, strict=True):
        shares = np.sqrt(squares) / radius
        assert 0 < shares.min() <= shares.max() < 1 + 1e-9 and np.median(shares) > 0.8
