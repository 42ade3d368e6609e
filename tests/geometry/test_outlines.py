"""Outlines with spurs, loops and corners that touch."""

import numpy as np
import pytest
import shapely
from scipy import ndimage

import gpusearch as gs
from tests.support.meshes import assert_return_time

SQUARE = [(0, 0), (20, 0), (20, 20), (0, 20)]


def test_a_spur_goes_and_the_labels_stay():
    spur = [(0, 0), (20, 0), (20, 10), (25, 10), (20, 10), (20, 20), (0, 20)]
    outline = gs.Polygon(np.array(spur)[:, None], ["floor", *"bbxbtl"])
    assert (outline.volume, outline.area) == (400, 80)
    assert outline.labels.tolist() == ["floor", *"bbtl"]
    assert outline.mended[-1] == "the area changed by 0% and the perimeter by -11%"


def test_a_small_twist_is_mended_and_a_large_one_needs_asking():
    assert gs.Polygon([(0, 0), (21, 0), (20, -1), (20, 20), (0, 20)]).volume == 400
    bow = [(0, 0), (2, 2), (2, 0), (0, 2)]
    with pytest.raises(ValueError, match=r"crosses.*\(1, 1\).*repair"):
        gs.Polygon(bow)
    assert [room.volume for room in gs.Polygon(bow, repair=True).rooms()] == [1, 1]


def test_a_loop_around_a_hole():
    keyhole = [*SQUARE, (0, 0), (5, 5), (5, 9), (9, 9), (9, 5), (5, 5)]
    outline = gs.Polygon(keyhole)
    assert (outline.volume, outline.area, outline.rings) == (384, 96, (4, 4))
    assert gs.Polygon(outline.vertices, rings=outline.rings) == outline
    assert_return_time(outline)


def test_rooms_that_meet_at_a_corner_are_two():
    outline = gs.Polygon([(0, 0), (1, 0), (1, 1), (2, 1), (2, 2), (1, 2), (1, 1), (0, 1)])
    assert (outline.volume, outline.area) == (2, 8)
    with pytest.raises(gs.InfiniteMeanError, match="2 separate rooms"):
        gs.Search([gs.Patch((0, 0), 0.5)], "uniform", cell=outline)
    assert_return_time(outline)


def _contour(filled):
    """Through the middles of the outermost pixels, by Moore's tracing."""
    steps = [(-1, 0), (-1, 1), (0, 1), (1, 1), (1, 0), (1, -1), (0, -1), (-1, -1)]
    pixel, way, seen = tuple(np.argwhere(filled)[0]), 0, {}
    while (pixel, way) not in seen:
        seen[pixel, way] = len(seen)
        way = next(w % 8 for w in range(way, way + 8) if filled[tuple(np.add(pixel, steps[w % 8]))])
        pixel, way = tuple(np.add(pixel, steps[way])), (way + 6 - way % 2) % 8
    return np.array([own for own, _ in seen][seen[pixel, way] :])


@pytest.mark.parametrize(
    "seed", [*range(10), *(pytest.param(s, marks=pytest.mark.slow) for s in range(10, 300))]
)
def test_pixel_contours(seed):
    noise = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=(40, 40)), 0.7)
    blobs = ndimage.label(np.pad(noise > -0.05, 1), np.ones((3, 3)))[0]
    points = _contour(blobs == 1 + np.bincount(blobs.ravel())[1:].argmax())
    assert not shapely.Polygon(points).is_valid
    outline = gs.Polygon(0.13 * points)
    assert 0.99 < outline.volume / shapely.Polygon(0.13 * points).area < 1 + 1e-9
    starts, ends = outline.vertices[outline._faces.T]
    assert sorted(map(tuple, starts)) == sorted(map(tuple, ends))
    assert_return_time(outline, walkers=1000)


@pytest.mark.parametrize("shape", [gs.Disk(2, (1, 2)), gs.Ellipse((1, 3)), gs.Rectangle((1, 2))])
def test_a_formula_as_an_outline(shape):
    outline = gs.Polygon.from_shape(shape)
    assert outline.volume == pytest.approx(shape.volume)
    for label in shape._labels:
        assert not shape._side_depth(outline._corners[outline.labels == label], label).any()
