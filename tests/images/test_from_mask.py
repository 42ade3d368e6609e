"""The surface of a mask is closed, smooth, and holds the volume of its voxels."""

import math

import numpy as np
import pytest
import shapely
from scipy import ndimage

import gpusearch as gs
from gpusearch._geometry.contacts import contacts_of
from gpusearch._geometry.masks import marching, surfaces
from gpusearch._geometry.topology import edges_of
from tests.support import masks
from tests.support.statistics import assert_mfpt

pytestmark = pytest.mark.filterwarnings("error")
PLAIN = gs.Searcher(1)


def shape_of(mask, *arguments, **options):
    return (gs.Mesh if mask.ndim == 3 else gs.Polygon).from_mask(mask, *arguments, **options)


@pytest.mark.matrix
def test_a_ball_in_flat_voxels_has_its_area_and_its_exit_time():
    mask, center = masks.ball(3, voxel := (0.1, 0.1, 0.3))
    cell = gs.Mesh.from_mask(mask, voxel)
    assert cell.volume == pytest.approx(mask.sum() * 0.003, rel=1e-3)
    assert cell.area == pytest.approx(36 * math.pi, rel=0.015)
    assert cell.vertices.mean(axis=0) == pytest.approx(center, abs=0.02)
    result = gs.simulate(gs.Search([gs.Surface()], center, cell=cell), PLAIN, walkers=3e4, seed=1)
    assert_mfpt(result, 9 / 6, bias=0.005)


def test_a_disk_has_its_perimeter():
    mask, center = masks.ball(3, (0.1, 0.2))
    cell = gs.Polygon.from_mask(mask, (0.1, 0.2))
    assert cell.area == pytest.approx(6 * math.pi, rel=0.01)
    assert np.hypot(*(cell.vertices - center).T) == pytest.approx(3, abs=math.hypot(0.1, 0.2) / 2)


def _noise(seed, dimension):
    field = np.random.default_rng(seed).random((11, 12, 13) if dimension == 3 else (30, 31))
    field = ndimage.gaussian_filter(field, seed // 3 % 2 * 1.3)
    return field < np.quantile(field, (0.2, 0.5, 0.8)[seed % 3])


@pytest.mark.parametrize("seed", range(6))
def test_noise_gives_a_sound_surface(seed, monkeypatch):
    monkeypatch.setattr(marching, "BLOCK", 5)
    solid, flat = _noise(seed, 3), _noise(seed, 2)
    boundary = gs.Mesh.from_mask(solid)._boundary
    edges = edges_of(boundary.faces)
    assert (edges.counts == 2).all() and not edges.imbalance().any()
    assert not len(contacts_of(boundary, boundary.tolerance()).pairs)
    outline = gs.Polygon.from_mask(flat)
    rings = np.split(outline.vertices, np.cumsum(outline.rings or [0])[:-1])
    assert shapely.MultiLineString([np.vstack([own, own[:1]]) for own in rings]).is_simple
    for mask in (solid, flat):
        assert shape_of(mask).volume == pytest.approx(mask.sum(), rel=0.01)
        assert shape_of(mask, smooth=False).volume == pytest.approx(mask.sum(), rel=1e-12)


@pytest.mark.parametrize("smooth", [True, False])
@pytest.mark.parametrize("dimension", [2, 3])
def test_no_walker_is_lost_in_noise(dimension, smooth):
    cell = shape_of(_noise(4, dimension), smooth=smooth)
    wall = gs.Surface(reactivity=1)
    result = gs.simulate(gs.Search([wall], wall, cell=cell), PLAIN, walkers=2000, seed=1)
    assert_mfpt(result, cell.volume / cell.area)


def test_a_neck_of_one_voxel_keeps_its_width_and_a_gap_stays_open():
    mask = np.zeros((16, 16, 70), bool)
    mask[2:14, 2:14, 2:14] = mask[2:14, 2:14, 44:56] = mask[2:14, 2:14, 57:68] = mask[
        8, 8, 5:50
    ] = 1
    cell = gs.Mesh.from_mask(mask)
    assert len(cell.rooms()) == 2
    section = cell.vertices[cell.vertices[:, 0] == 29, 1:]
    assert shapely.MultiPoint(section).convex_hull.area == pytest.approx(1, rel=0.03)


@pytest.mark.parametrize("smooth", [True, False])
def test_the_border_of_the_image_is_a_flat_lid(smooth):
    mask, center = masks.ball(10, (1, 1, 1), offset=(-0.5, -0.5, 0))
    quarter = mask[:, 13:, 13:]
    cell = gs.Mesh.from_mask(quarter, 2, smooth=smooth)
    lid = cell.vertices[cell.faces[cell.labels == "border"]]
    assert ((lid[..., 0] == -1).all(axis=1) | (lid[..., 1] == -1).all(axis=1)).all()
    problem = gs.Search([gs.Surface(label="membrane")], "uniform", cell=cell)
    assert problem.free_area(label="border") == pytest.approx(400 * math.pi, rel=0.02)
    assert problem.free_area(label="membrane") + problem.free_area(label="border") == pytest.approx(
        cell.area
    )
    assert gs.Mesh.from_mask(mask).labels is None
    full = gs.Mesh.from_mask(np.ones((2, 3, 4)), (1, 2, 3), smooth=smooth)
    assert (full.volume, set(full.labels)) == (pytest.approx(144), {"border"})


def test_labels_holes_and_pieces():
    labels = masks.plane()
    for label in (None, 3, [3, 200], np.array([7.0]), np.uint8(7), range(3, 4)):
        count = np.count_nonzero(labels if label is None else np.isin(labels, label))
        assert gs.Polygon.from_mask(labels, 0.5, label).volume == pytest.approx(count / 4, rel=3e-3)
    ring, disk = (gs.Polygon.from_mask(labels, label=200, fill_holes=own) for own in (False, True))
    assert "hole" in ring.labels and "1 hole" in ring.mended[1]
    assert disk.labels is None and disk.volume == pytest.approx(ring.volume + 49, abs=0.1)
    labels[1, 60] = 3
    assert len(gs.Polygon.from_mask(labels, label=3).rooms()) == 2
    with pytest.warns(gs.GeometryWarning, match="crumbs that were dropped"):
        assert len(gs.Polygon.from_mask(labels, label=3, repair=True).rooms()) == 1


def test_every_type_of_array_gives_the_same_shape():
    labels = masks.stack()
    expected = gs.Mesh.from_mask(labels == 5)
    as_floats = np.where(labels, labels, np.nan)
    for given in (
        labels.astype(">i8"),
        as_floats,
        labels.tolist(),
        labels[None],
        np.asfortranarray(labels),
    ):
        assert gs.Mesh.from_mask(given, label=5) == expected
    assert gs.Mesh.from_mask(np.ma.masked_equal(labels, 2)) == expected
    assert np.ptp(expected.vertices, axis=0) == pytest.approx([14, 7, 7], abs=1)


def test_a_cell_with_too_many_faces_is_thinned_with_a_word(monkeypatch):
    monkeypatch.setitem(surfaces.MOST_SIDES, 3, 4000)
    mask, center = masks.ball(3, voxel := (0.1, 0.1, 0.3))
    with pytest.warns(gs.GeometryWarning, match="one voxel in 2 × 2 × 1"):
        cell = gs.Mesh.from_mask(mask, voxel)
    assert len(cell.faces) < 8000 and cell.labels is None
    assert cell.volume == pytest.approx(36 * math.pi, rel=0.015)
    assert cell._center == pytest.approx(center, abs=0.1)


def _photographs():
    y, x = np.indices((120, 150))
    blob = np.exp(-((x - 70) ** 2 + (y - 60) ** 2) / 900)
    yield np.random.default_rng(0).poisson(100 + 50 * blob)
    yield np.random.default_rng(0).poisson(40 * blob)
    yield (250 * blob).astype(np.uint8)
    yield x + 0 * y
    yield ndimage.gaussian_filter(255 * (masks.plane() > 0).astype(np.uint8), 1)


@pytest.mark.parametrize("image", list(_photographs()))
def test_a_photograph_is_named(image):
    with pytest.raises(ValueError, match="photograph"):
        gs.Polygon.from_mask(image)


def test_crowded_or_thin_cells_are_no_photograph():
    y, x = np.indices((120, 150))
    threads = np.where((x + y) % 6 < 2, (x + y) // 6 + 1, 0)
    for labels in (y // 4 * 40 + x // 4 + 1, x // 5 + 1 + 0 * y, threads):
        assert gs.Polygon.from_mask(labels, label=9).volume > 10


@pytest.mark.parametrize(
    "array, options, cause",
    [
        (np.zeros((9, 9)), {}, "empty"),
        (masks.plane(), {"label": 4}, "no voxel has it. Use one of: 0, 3, 7, 200"),
        (masks.plane(), {"label": [3, 4]}, "label = 4"),
        (masks.plane(), {"label": "3"}, "give a number"),
        (np.pad([[1, 1]], 3), {}, "only 2 pixels"),
        (masks.plane() / 255, {}, "probabilities"),
        (np.zeros((40, 40, 3)), {}, "colours"),
        (masks.stack(), {}, "Mesh.from_mask takes a stack"),
        (masks.plane(), {"scale": (1, 1, 1)}, "2 axes"),
        ("mask.tif", {}, "read_shapes"),
        (np.broadcast_to(1, (10**5, 10**5)), {}, "use at most"),
    ],
)
def test_refusals(array, options, cause):
    with pytest.raises(ValueError, match=cause):
        gs.Polygon.from_mask(array, **options)
