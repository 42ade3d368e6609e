"""The search for the nearest filament, in each way of listing segments."""

import numpy as np
import pytest

import gpusearch as gs
from gpusearch._geometry.curves.polylines import Polylines
from gpusearch._kernels.lookup.segments import Foot
from gpusearch._kernels.lookup.tracks import Listing, Tracks
from gpusearch._kernels.numerics.vectors import vector
from gpusearch._model.problems import layout_of
from gpusearch._program.motors import blocks, clearances, fans, segment_tree
from gpusearch._program.motors import tracks as trees

CENTER = np.array([0.3, 0.1, 0])


def _tangle(dimension):
    """Bent lines out of one point."""
    lines = np.random.default_rng(1).normal(0, 0.1, (150, 6, dimension)).cumsum(axis=1)
    lines[:, 0] = CENTER[:dimension]
    return lines


def _problem(lines):
    cell = gs.Sphere() if lines.shape[-1] == 3 else gs.Disk()
    return gs.Search([gs.Surface()], cell=cell, filaments=[gs.Filaments(lines)])


def _points(dimension, count=150):
    random = np.random.default_rng(2)
    offsets = random.normal(size=(count, dimension)) * random.random((count, 1)) ** 2 / 5
    return CENTER[:dimension] + offsets


@pytest.fixture
def tracks_of(monkeypatch):
    def build(problem, listing, reach, near=0.0, dtype=float):
        monkeypatch.setattr(
            segment_tree, "_run_side_by_side", lambda _: listing is Listing.IN_BUNDLES
        )
        monkeypatch.setattr(blocks, "pay_off", lambda _: listing is Listing.IN_BLOCKS)
        given = problem.filaments[0], layout_of(problem), reach, near, np.dtype(dtype)
        tracks, chosen = trees.tracks_of(*given)
        assert chosen is listing
        return tracks

    monkeypatch.setattr(trees, "_indexed", trees._indexed.__wrapped__)
    with np.errstate(all="ignore"):
        yield build


def _distance(lines, point):
    starts, ends = lines.segment_ends()
    sides = ends - starts
    shares = np.clip(((point - starts) * sides).sum(1) / (sides * sides).sum(1), 0, 1)
    return np.linalg.norm(starts + shares[:, None] * sides - point, axis=1).min()


def _nearest(tracks, listing, point, reach):
    real = point.dtype.type
    none = Foot(vector(point), np.uint32(0), real(0))
    return tracks.nearest(listing, real(reach**2), none)


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("reach", [0.03, 5.0])
@pytest.mark.parametrize(
    "listing",
    [Listing.SINGLY, Listing.IN_BUNDLES, pytest.param(Listing.IN_BLOCKS, marks=pytest.mark.matrix)],
)
def test_the_tree_finds_what_a_look_at_every_segment_does(tracks_of, dimension, reach, listing):
    tracks = tracks_of(problem := _problem(_tangle(dimension)), listing, reach)
    for point in _points(dimension):
        distance = _distance(problem.networks[0]._packed, point)
        found, foot = _nearest(tracks, listing, point, reach)
        assert tracks.least_distance(vector(point)) <= distance
        assert found == (distance < reach)
        assert not found or np.linalg.norm(foot.point - point) == pytest.approx(distance)


@pytest.mark.parametrize("listing", [Listing.SINGLY, Listing.IN_BUNDLES])
def test_a_clump_within_reach_of_all_the_cell_has_a_small_tree(tracks_of, listing):
    """Dividing a far cube hardly shortens its list."""
    lines = np.random.default_rng(4).normal(0, 0.003, (2000, 2, 3))
    tracks = tracks_of(problem := _problem(lines), listing, 5.0)
    assert len(tracks.segments.entries) < 1.5 * segment_tree.BASE_ENTRIES
    for point in _points(3, 5):
        found, foot = _nearest(tracks, listing, point, 5.0)
        distance = _distance(problem.networks[0]._packed, point)
        assert found and np.linalg.norm(foot.point - point) == pytest.approx(distance)


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_sketches_pick_the_same_among_equals(tracks_of, dimension, dtype):
    """Each line has twins: in its place, the other way round, and within rounding of it."""
    lines = _tangle(dimension)[:30]
    problem = _problem(np.concatenate([lines, lines, lines[:, ::-1], lines + 3e-8]))
    both = {
        listing: tracks_of(problem, listing, 0.1, dtype=dtype)
        for listing in (Listing.SINGLY, Listing.IN_BLOCKS)
    }
    for point in np.concatenate([_points(dimension, 60), lines[0] / 2]).astype(dtype):
        plain, sketched = (_nearest(both[own], own, point, 0.1) for own in both)
        assert plain == sketched


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("samples", [1e9, 20])
def test_clearances_are_safe_and_tell_what_is_far(monkeypatch, dimension, samples):
    """With few samples they are safe, and no more."""
    monkeypatch.setattr(clearances, "MOST_SAMPLES", samples)
    lines = _tangle(dimension)[:5]
    packed, least = Polylines(lines.reshape(-1, dimension), np.full(5, 6)), 0.01
    tracks = Tracks(None, clearances.clearances(packed, least), None)
    points = np.clip(_points(dimension, 600), -1, 1)
    known = np.array([tracks.least_distance(vector(point)) for point in points])
    true = np.array([_distance(packed, point) for point in points])
    assert (known <= true).all() and (is_far := true > 4 * least).sum() > 50
    assert (known[is_far] > true[is_far] / 4).all() == (samples > 20)


def _rays(dimension, count):
    """Those toward -x are short, and none leads toward +y."""
    ways = np.random.default_rng(3).normal(size=(count, dimension))
    ways /= np.linalg.norm(ways, axis=1, keepdims=True)
    ways = ways[ways[:, 1] < 0.7]
    ends = CENTER[:dimension] + ways * np.where(ways[:, :1] < -0.5, 0.1, 0.5)
    return Polylines.straight(np.broadcast_to(CENTER[:dimension], ends.shape), ends)


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("count, reach", [(1500, 0.003), (1500, 5), (30_000, 0.05)])
def test_a_fan_is_right_where_it_is_certain(dimension, dtype, count, reach):
    lines, axes = _rays(dimension, count), np.eye(dimension) / 3
    fan = fans.fan_of(lines, np.dtype(dtype))
    tracks = Tracks(None, None, None, (fan,))
    offsets = np.random.default_rng(4).normal(0, 0.2, (200, dimension))
    certain_among_rays = []
    for offset in np.concatenate([offsets, axes, -axes, 0 * axes]):
        point, radius = (CENTER[:dimension] + offset).astype(dtype), np.linalg.norm(offset)
        with np.errstate(all="ignore"):
            none = Foot(vector(point), np.uint32(0), dtype(0))
            is_certain, (found, foot) = tracks.nearest_ray(dtype(reach**2), none)
        distance = _distance(lines, point)
        assert found == (is_certain and distance < reach)
        if found:
            assert np.linalg.norm(foot.point - point) == pytest.approx(distance, abs=1e-7)
            way = np.diff(lines.points[foot.filament :][:2], axis=0)[0]
            along = CENTER[:dimension] + foot.arc * way / np.linalg.norm(way)
            assert foot.point == pytest.approx(along, abs=1e-7)
        if offset[0] > 0 and offset[1] < 0 and radius < 0.5:
            certain_among_rays.append(is_certain)
    assert len(certain_among_rays) > 30 and np.mean(certain_among_rays) > 0.95


def test_only_many_straight_rays_out_of_one_point_are_a_fan():
    lines = _rays(3, 1500)
    inward = lines.turned(np.arange(len(lines.sizes)) == 7)
    bent = lines._replace(sizes=np.append(lines.sizes[:-2], 4))
    assert [*map(fans.is_fan, (lines, inward, bent, _rays(3, 100)))] == [True, False, False, False]


def test_only_long_lists_are_laid_out_in_blocks():
    def entries(length):
        return np.tile(np.array([0] * length + [2**32 - 1] * 9, np.uint32), 10)

    assert blocks.pay_off(entries(100)) and not blocks.pay_off(entries(20))
