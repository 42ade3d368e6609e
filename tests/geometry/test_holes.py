"""Cells that were cut open."""

import numpy as np
import pytest
import trimesh
from scipy.spatial import ConvexHull

import gpusearch as gs
from tests.support.meshes import assert_closed, block, cuboid, pile, rotation, sphere, voxel_faces

VERTICES, QUADS, _ = cuboid((2, 1, 3))
pytestmark = pytest.mark.filterwarnings("error::gpusearch.GeometryWarning")


def _area(mesh, label):
    return mesh._areas[mesh.labels == label].sum()


def test_a_hole_is_located_or_closed():
    with pytest.raises(ValueError, match=r"1 hole;.*4 edges, is around \(0, 0, 1.5\).*close_holes"):
        gs.Mesh(VERTICES, QUADS[:5])
    closed = gs.Mesh(VERTICES, QUADS[:5], close_holes="neck")
    assert closed.volume == 6 and closed._areas[closed.labels == "neck"].sum() == 2


@pytest.mark.parametrize("first", range(0, 9, 2))
def test_faces_and_holes_with_dents_are_filled_within_their_rims(first):
    horseshoe = [(0, 0), (1.5, 0), (3, 0), (3, 3), (2, 3), (2, 1), (1, 1), (1, 3), (0, 3)]
    tilt = trimesh.transformations.euler_matrix(first, 2 * first, 0)[:3, :3]
    for outline, area, around in (
        (horseshoe, 7, 16),
        ([(0, 0), (4, 3), (0, 6), (8, 3)], 12, 10 + 2 * 73**0.5),
    ):
        n, points = len(outline), np.roll(outline, first // 2, axis=0)
        vertices = np.vstack([np.insert(points, 2, z, axis=1) for z in (0, 2)]) @ tilt
        walls = [[i, (i + 1) % n, (i + 1) % n + n, i + n] for i in range(n)]
        mesh = gs.Mesh(vertices, [*walls, range(n)], close_holes="cut")
        assert (mesh.volume, mesh.area) == pytest.approx((2 * area, 2 * area + 2 * around))
        assert mesh._areas[mesh.labels == "cut"].sum() == pytest.approx(area)


def _tube(radius, low, high, count=24):
    turns = 2 * np.pi * np.arange(count) / count
    points = [(radius * np.cos(a), radius * np.sin(a), z) for z in (low, high) for a in turns]
    sides = [(j, (j + 1) % count, count + (j + 1) % count, count + j) for j in range(count)]
    return np.array(points), sides


DISK = 12 * np.sin(np.pi / 12)  # Within a tube of radius 1.


def test_one_hole_is_the_exit_and_the_others_are_wall():
    mesh = gs.Mesh(*_tube(1, 0, 3), close_holes={"exit": (0.5, 0, 2.9)})
    assert mesh.vertices[mesh.faces[mesh.labels == "exit"], 2].min() == 3
    assert mesh.mended[1:3] == (
        "closed 1 hole as plain wall",
        "closed 1 hole with the label 'exit'",
    )
    assert _area(mesh, "exit") == pytest.approx(DISK)
    both = gs.Mesh(*_tube(1, 0, 3), close_holes={"exit": [(0, 0, 0), (0, 0, 3)]})
    assert _area(both, "exit") == pytest.approx(2 * DISK)
    assert gs.Mesh(*_tube(1, 0, 3), repair=True).labels is None
    with pytest.raises(ValueError, match="both 'in' and 'out'"):
        gs.Mesh(*_tube(1, 0, 3), close_holes={"in": (0, 0, 2), "out": (0, 0, 4)})
    with pytest.raises(ValueError, match="has none"):
        gs.Mesh(VERTICES, QUADS, close_holes={"exit": (0, 0, 0)})


@pytest.mark.parametrize("height", [0.02, 3])
@pytest.mark.parametrize("beyond", [0, 0.4])
def test_an_organelle_passes_through_both_cuts(height, beyond):
    vertices, faces = pile(_tube(1, 0, height), _tube(0.7, -beyond * height, height))
    mesh = gs.Mesh(vertices @ rotation(1), faces, close_holes="exit", repair=bool(beyond))
    assert mesh.volume == pytest.approx(height * DISK * (1 - 0.7**2))
    assert _area(mesh, "exit") == pytest.approx(2 * DISK * (1 - 0.7**2))


def _cropped(filled, sides):
    """The faces of voxels, without those on some sides of their image."""
    vertices, faces = voxel_faces(filled)
    on_border = [(vertices[faces][..., axis] == at).all(axis=1) for axis, at in sides]
    return vertices, faces[~np.any(on_border, axis=0)], np.sum(on_border)


@pytest.mark.parametrize(
    "center, sides",
    [
        ((1, 2, 6), [(0, 0), (1, 0)]),
        ((1, 2, 0), [(0, 0), (1, 0), (2, 0)]),
        ((0, 6, 2), [(0, 0), (2, 0), (2, 4)]),
        ((0, 0, 2), [(0, 0), (1, 0), (2, 0), (2, 4)]),
    ],
)
@pytest.mark.parametrize("hollow", [False, True])
@pytest.mark.parametrize("turned", [False, True])
def test_a_rim_is_bent_at_an_images_corner(center, sides, hollow, turned):
    places = np.moveaxis(np.indices((12, 12, 4 if (2, 4) in sides else 12)), 0, -1) + 0.5
    radii = np.linalg.norm(places - center, axis=-1)
    filled = (radii < 5.6) & (radii > 2.9 * hollow)
    vertices, faces, area = _cropped(filled, sides)
    mesh = gs.Mesh(vertices @ rotation(2) if turned else vertices, faces, close_holes="cut")
    assert_closed(mesh)
    assert (mesh.volume, _area(mesh, "cut")) == pytest.approx((filled.sum(), area))


@pytest.mark.parametrize("kept", [[0, 2, 4], [0, 2, 4, 5]])
def test_a_box_that_lacks_sides(kept):
    mesh = gs.Mesh(VERTICES, np.array(QUADS)[kept], close_holes=True)
    assert (mesh.volume, mesh.area) == pytest.approx((6, 22))


def test_a_quarter_of_a_ball():
    ball = trimesh.creation.icosphere(3)
    vertices, faces = ball.vertices, ball.faces
    for normal in ((1, 0, 0), (0, 1, 0)):
        vertices, faces, _ = trimesh.intersections.slice_faces_plane(
            vertices, faces, np.array(normal, float), np.full(3, 1e-4)
        )
    mesh = gs.Mesh(vertices, faces, close_holes="cut")
    hull = ConvexHull(vertices)
    assert (mesh.volume, mesh.area) == pytest.approx((hull.volume, hull.area), rel=1e-3)


def test_a_lid_that_is_a_guess_says_so():
    ball = sphere(3)
    x, y, z = ball.vertices[ball.faces].mean(axis=1).T
    with pytest.warns(gs.GeometryWarning, match=r"hole around \(.*guess"):
        mesh = gs.Mesh(ball.vertices, ball.faces[z < 0.8 * (x * x - y * y)], close_holes=True)
    assert "guess" in mesh.mended[-1]
    ragged = gs.Mesh(ball.vertices, ball.faces[z < 0.5], close_holes=True)
    assert ragged.mended == ("closed 1 hole with the label 'hole'",)


@pytest.mark.parametrize("seed", range(6))
def test_a_crumpled_cell_is_cut_at_the_images_border(seed):
    """Its rim crosses itself, lies in up to three planes, and has slivers beside it."""
    rng, ball = np.random.default_rng(seed), sphere(3)
    vertices, faces = ball.vertices + rng.normal(0, 0.045, ball.vertices.shape), ball.faces
    whole, corner, beyond = gs.Mesh(vertices, faces, repair=True), rng.uniform(-0.4, 0.2, 3), []
    for axis in np.eye(3)[: 1 + seed % 3]:
        vertices, faces, _ = trimesh.intersections.slice_faces_plane(vertices, faces, axis, corner)
        beyond.append(gs.Mesh(*block((-2, -2, -2) - axis, np.where(axis, corner, 2 + len(beyond)))))
    part = gs.Mesh(vertices, faces, close_holes="exit", repair=True)
    rest = gs.Search([gs.Surface()], "uniform", cell=whole, obstacles=beyond)
    assert part.volume == pytest.approx(rest.free_volume, rel=2e-3)
    assert len(part.faces) < 3 * len(faces)
