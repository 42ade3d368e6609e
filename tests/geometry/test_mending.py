"""Meshes with defects, and what they become."""

import pickle

import numpy as np
import pytest
import trimesh

import gpusearch as gs
from tests.support.meshes import (
    assert_closed,
    assert_return_time,
    block,
    cuboid,
    pile,
    rotation,
    sphere,
    two_balls,
    voxel_faces,
    voxel_measures,
)
from tests.support.statistics import assert_share

VERTICES, QUADS, _ = cuboid((2, 1, 3))
CLEAN = sphere(1, 0.2)


def test_ordinary_defects_are_mended():
    random, corners = np.random.default_rng(1), CLEAN.vertices[CLEAN.faces]
    faces = np.arange(corners.size // 3).reshape(-1, 3)
    mixed = np.where(random.random((len(faces), 1)) < 0.5, faces, faces[:, ::-1])
    mended = gs.Mesh(corners.reshape(-1, 3), [*mixed, mixed[3], (0, 0, 1), (4, 5)])
    assert mended == CLEAN == gs.Mesh(trimesh.Trimesh(CLEAN.vertices, CLEAN.faces[:, ::-1]))
    assert len(mended.mended) == 4 and not gs.Mesh(mended.vertices, mended.faces).mended
    noisy = gs.Mesh(corners.reshape(-1, 3) + random.normal(0, 1e-8, (faces.size, 3)), faces)
    assert noisy.volume == pytest.approx(CLEAN.volume)
    for scale, shift in ((1e-9, 0), (1e6, 1e11)):
        assert gs.Mesh(scale * VERTICES + shift, QUADS).volume == pytest.approx(6 * scale**3)


def test_a_sound_mesh_stays_as_it_is_when_repaired():
    two_sided = np.vstack([CLEAN.faces, CLEAN.faces[:, ::-1]])
    assert gs.Mesh(CLEAN.vertices, two_sided, repair=True) == CLEAN


def _two_boxes(shift, scale=1):
    faces = [*QUADS, *(np.array(QUADS)[:, ::-1] + 8)]
    return gs.Mesh(np.vstack([VERTICES, scale * VERTICES + shift]), faces)


def test_shells_that_share_an_edge_lie_apart_or_nest():
    assert [_two_boxes(*how).volume for how in [((2, 1, 0),), (9,), (0, 0.5)]] == [12, 12, 5.25]
    assert [room.volume for room in _two_boxes(9, 2).rooms()] == [48, 6]


def test_many_parts_each_get_their_own_side():
    places = np.indices((7, 7, 7)).reshape(3, -1).T / 10 - 0.35
    specks = [(VERTICES * 1e-2 + place + shift, QUADS) for shift in (0, 5) for place in places]
    mesh = gs.Mesh(*pile((VERTICES, QUADS), *specks))
    np.testing.assert_allclose(np.sort(mesh._rooms.volumes), [6e-6] * 343 + [6 - 343 * 6e-6])


def test_voxels_that_meet_at_edges_and_corners_keep_their_volume():
    filled = np.random.default_rng(1).random((6, 6, 6)) < 0.6
    mesh = gs.Mesh(*voxel_faces(filled))
    assert (mesh.volume, mesh.area) == pytest.approx(voxel_measures(filled))
    assert not mesh._reshaped and gs.Mesh(mesh.vertices, mesh.faces) == mesh


def test_a_large_overlap_is_an_obstacle_as_it_is_and_a_cell_if_repaired():
    mesh, lens = two_balls(1), np.pi * 5 / 12
    assert mesh.volume == pytest.approx(2 * sphere(3).volume - lens, rel=3e-3)
    assert mesh.mended[-1] == "the volume changed by -16% and the area by -25%"
    gs.Search([gs.Surface()], "uniform", 9, obstacles=[mesh])
    with pytest.raises(ValueError, match=r"cell passes through .* near \(0\.[45].*-16%.*repair"):
        gs.Search([gs.Surface()], "uniform", cell=mesh)
    parts = [(sphere(3).vertices + [x, 0, 0], sphere(3).faces) for x in (0, 1)]
    gs.Search([gs.Surface()], "uniform", cell=gs.Mesh(*pile(*parts), repair=True))


def _pinched(depth):
    """A flat ball with one vertex pushed in until it comes out at the other side."""
    points = (ball := sphere(2)).vertices * [1, 1, 0.05]
    points[points[:, 2].argmax(), 2] = -0.05 - depth
    return points, ball.faces


def test_a_part_that_is_inside_out_is_cut_off():
    assert_return_time(gs.Mesh(*_pinched(0.02)))
    with pytest.raises(ValueError, match=r"passes through itself near \(.*\+.*repair"):
        gs.Mesh(*_pinched(1))
    mesh = gs.Mesh(*_pinched(1), repair=True)
    assert mesh.vertices[:, 2].min() > -0.051
    assert_return_time(gs.Box((3, 3, 1)), [mesh], on=0)


@pytest.mark.parametrize("shift", [(2, 0, 0), (2, 0.5, 1), (2 + 1e-7, 0.25, 0)])
@pytest.mark.parametrize("turned", [False, True])
def test_parts_that_touch_lose_the_wall_between_them(shift, turned):
    contact = (1 - shift[1]) * (3 - shift[2])
    vertices, faces = pile((VERTICES, QUADS), (VERTICES + shift, QUADS))
    mesh = gs.Mesh((vertices @ rotation(1)).astype(np.float32) if turned else vertices, faces)
    assert (mesh.volume, mesh.area) == pytest.approx((12, 44 - 2 * contact), rel=1e-5)
    assert len(mesh.rooms()) == 1 and "the area by -" in mesh.mended[-1]


def test_a_heap_of_whole_voxels_is_their_outside():
    filled = np.random.default_rng(2).random((4, 4, 4)) < 0.8
    mesh = gs.Mesh(*pile(*(block(low, low + 1) for low in np.argwhere(filled))))
    assert (mesh.volume, mesh.area) == pytest.approx(voxel_measures(filled))


@pytest.mark.parametrize("copies", [1, 2])
def test_flaps_and_inner_walls_go(copies):
    filled = np.ones((2, 2, 2), bool)
    wall = [
        [(1, y, z), (1, y + 1, z), (1, y + 1, z + 1), (1, y, z + 1)] for y in (0, 1) for z in (0, 1)
    ]
    flap = [[(0, 0, 2), (1, 0, 2), (1, -1, 3), (0, -1, 3)]]
    sheets = np.reshape(wall + flap, (-1, 3)), np.arange(20).reshape(-1, 4)
    mesh = gs.Mesh(
        *pile(voxel_faces(filled), *[sheets, (sheets[0], sheets[1][:, [0, 3, 2, 1]])][:copies])
    )
    assert (mesh.volume, mesh.area) == pytest.approx((8, 24)) and len(mesh.rooms()) == 1


def test_a_crack_is_no_hole():
    """One face has a vertex in the middle of its edge, which its neighbour lacks."""
    vertices = np.vstack([VERTICES, VERTICES[:2].mean(axis=0)])
    mesh = gs.Mesh(vertices, [[8, 1, 3, 2, 0], *QUADS[1:]])
    assert (mesh.volume, mesh.area) == (6, 22) and "closed 1 crack" in mesh.mended


def test_repair_drops_crumbs_but_joins_twigs():
    twig, crumb = block((9, 9, 0), (11, 11, 9)), block((20, 0, 0), (21, 1, 1))
    parts = pile(block((0, 0, 0), (9, 9, 9)), twig, crumb)
    assert gs.Mesh(*parts).volume == 729 + 36 + 1
    mesh = gs.Mesh(*parts, repair=True)
    assert {"opened 1 pinched neck", "dropped 1 crumb"} <= set(mesh.mended)
    assert len(mesh.rooms()) == 1 and 765 < mesh.volume < 767


def test_pieces_keep_their_labels():
    cell, stub = block((0, 0, 0), (4, 4, 4), "cell"), block((3, 1, 1), (6, 2, 2), "stub")
    mesh = gs.Mesh(*pile(cell, stub), cell[2] + stub[2], repair=True)
    areas = [mesh._areas[mesh.labels == label].sum() for label in ("cell", "stub")]
    assert areas == pytest.approx([95, 9])


def test_a_long_label_is_kept_once():
    plain, named = (gs.Mesh(CLEAN.vertices, CLEAN.faces, own) for own in (None, ["x" * 500] * 80))
    assert named.labels.tolist() == ["x" * 500] * 80
    assert len(pickle.dumps(named)) < len(pickle.dumps(plain)) + 1000


def _boxes(seed):
    """On a lattice, so that faces, edges and corners coincide in every way."""
    random, filled, parts = np.random.default_rng(seed), np.zeros((9, 9, 9), bool), []
    for number in range(random.integers(2, 8)):
        low = random.integers(1, 4, 3)
        high = np.maximum(low + random.integers(1, 4, 3), 4 if number else 5)
        low[number % 3] *= number > 0 and number % 3 != 0  # Each reaches out of the first.
        filled[tuple(map(slice, low, high))] = True
        parts.append(block(low, high))
    return pile(*parts), filled


SEEDS = [*range(12), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(12, 300))]


@pytest.mark.parametrize("seed", SEEDS)
def test_unions_of_boxes(seed):
    (vertices, faces), filled = _boxes(seed)
    mesh = gs.Mesh(vertices @ rotation(seed) if seed % 2 else vertices, faces, repair=True)
    assert_closed(mesh)
    assert (mesh.volume, mesh.area) == pytest.approx(voxel_measures(filled), rel=1e-6)
    assert not gs.Mesh(mesh.vertices, mesh.faces).mended
    assert_return_time(mesh, walkers=1000)


def _count_inside(corners, points):
    """How many points the faces wind around, by solid angles."""
    count = 0
    for point in points:
        a, b, c = np.moveaxis(corners - point, 1, 0)
        p, q, r = (np.linalg.norm(x, axis=1) for x in (a, b, c))
        below = p * q * r + (a * b).sum(1) * r + (b * c).sum(1) * p + (c * a).sum(1) * q
        count += np.arctan2((a * np.cross(b, c)).sum(1), below).sum() > np.pi
    return count


def _balls_and_a_box(random):
    ball = sphere(1)
    balls = [
        (
            ball.vertices @ rotation(k) * random.uniform(0.6, 1) + random.uniform(-0.6, 0.6, 3),
            ball.faces,
        )
        for k in range(4)
    ]
    box = gs.Mesh(*block((-1.7, -0.3, -0.3), (1.7, 0.3, 0.3)))
    return pile(*balls, (box.vertices, box.faces))


def _crumpled(random):
    ball = sphere(2)
    return ball.vertices + random.normal(
        0, random.uniform(0.1, 0.25), ball.vertices.shape
    ), ball.faces


@pytest.mark.parametrize("make", [_balls_and_a_box, _crumpled])
@pytest.mark.parametrize("seed", [*SEEDS[:3], *SEEDS[12:60]])
def test_surfaces_that_cross_in_general_position(make, seed):
    vertices, faces = make(random := np.random.default_rng(seed))
    mesh = gs.Mesh(vertices, faces, repair=True)
    assert "crossing" in " ".join(mesh.mended)
    assert_closed(mesh)
    low, high = vertices.min(axis=0), vertices.max(axis=0)
    count = _count_inside(vertices[np.array(faces)], random.uniform(low, high, (3000, 3)))
    assert_share(count, 3000, mesh.volume / np.prod(high - low))
    assert_return_time(mesh, walkers=1000)


@pytest.mark.matrix
def test_no_walker_passes_a_needle_in_single_precision():
    """Along so thin a face, the distance from a ray's own weights is off by many margins."""
    turns = np.append(np.arange(6), 5.0001) * np.pi / 3
    ring = np.column_stack([np.cos(turns), np.sin(turns)])
    sides = [[i, (i + 1) % 7, (i + 1) % 7 + 7, i + 7] for i in range(7)]
    vertices = np.vstack([np.insert(ring, 2, z, axis=1) for z in (0, 3)]) @ rotation(3)
    labels = [*["wall"] * 5, "needle", *["wall"] * 3]
    cell = gs.Mesh(vertices, [*sides, range(7), range(7, 14)], labels)
    start = (*(0.9999 * ring[5:].mean(axis=0)), 1.5) @ rotation(3)
    problem = gs.Search([gs.Surface(reactivity=300)], start, cell=cell)
    result = gs.simulate(
        problem, gs.Searcher(1), walkers=2e4, seed=1, precision="single", keep_hits=True
    )
    assert (result.hit_targets == 0).all()


@pytest.mark.parametrize(
    "shape",
    [
        gs.Sphere(2, (1, 2, 3)),
        gs.Ellipsoid((1, 2, 3)),
        gs.Box((1, 2, 3)),
        gs.Cylinder(1, 3),
        gs.Capsule(1, 2),
        gs.Capsule(1, 9),
    ],
)
def test_a_formula_as_a_mesh(shape):
    mesh = gs.Mesh.from_shape(shape, faces=1000)
    assert mesh.volume == pytest.approx(shape.volume, rel=1e-9)
    assert sorted(mesh._labels) == sorted(shape._labels)
    for label in shape._labels:
        points = mesh.vertices[mesh.faces[mesh.labels == label]]
        assert np.abs(shape._side_depth(points, label)).max() < 5e-3
    assert np.abs(shape._depth(mesh.vertices - shape._center)).max() < 0.02


def test_small_parts_of_their_own_stay_unless_repaired():
    balls = [
        sphere(2, radius=1.5),
        *(sphere(1, radius=0.1, center=(2 + k, 0, 0)) for k in range(30)),
    ]
    parts = pile(*((own.vertices, own.faces) for own in (*balls, sphere(1, 0, 0.1, (2.18, 0, 0)))))
    assert len(gs.Mesh(*parts).rooms()) == 31
    with pytest.warns(gs.GeometryWarning, match="crumbs that were dropped had 1.% of the surface"):
        assert len(gs.Mesh(*parts, repair=True).rooms()) == 1
