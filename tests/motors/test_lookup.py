"""The search for the nearest filament, in each way of listing segments."""

import numpy as np
import pytest

import gpusearch as gs
from gpusearch._kernels.lookup.octree import LEAF
from gpusearch._kernels.lookup.segments import Foot
from gpusearch._kernels.lookup.tracks import Listing
from gpusearch._kernels.numerics.vectors import vector
from gpusearch._model.problems import layout_of
from gpusearch._program.motors import blocks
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
        monkeypatch.setattr(trees, "_run_side_by_side", lambda _: listing is Listing.IN_BUNDLES)
        monkeypatch.setattr(blocks, "pay_off", lambda _: listing is Listing.IN_BLOCKS)
        given = problem.filaments[0], layout_of(problem), reach, near, np.dtype(dtype)
        tracks, chosen = trees.tracks_of(*given)
        assert chosen is listing
        return tracks

    monkeypatch.setattr(trees, "_indexed", trees._indexed.__wrapped__)
    with np.errstate(all="ignore"):
        yield build


def _nearest(tracks, listing, point, reach):
    real = point.dtype.type
    none = Foot(vector(point), np.uint32(0), real(0))
    return tracks.nearest(listing, none.point, real(reach**2), none)


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("reach", [0.03, 5])
@pytest.mark.parametrize("crowded", [1e9, 20])
@pytest.mark.parametrize(
    "listing",
    [Listing.SINGLY, Listing.IN_BUNDLES, pytest.param(Listing.IN_BLOCKS, marks=pytest.mark.matrix)],
)
def test_the_tree_finds_what_a_look_at_every_segment_does(
    monkeypatch, tracks_of, dimension, reach, crowded, listing
):
    monkeypatch.setattr(trees, "CROWDED", crowded)
    tracks = tracks_of(problem := _problem(_tangle(dimension)), listing, reach)
    starts, ends = problem.networks[0]._packed.segment_ends()
    sides = ends - starts
    for point in _points(dimension):
        shares = np.clip(((point - starts) * sides).sum(1) / (sides * sides).sum(1), 0, 1)
        distance = np.linalg.norm(starts + shares[:, None] * sides - point, axis=1).min()
        found, foot = _nearest(tracks, listing, point, reach)
        assert tracks.least_distance(vector(point)) <= distance
        assert found == (distance < reach)
        assert not found or np.linalg.norm(foot.point - point) == pytest.approx(distance)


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
def test_clearances_leave_out_only_what_is_too_short_to_matter(tracks_of, dimension):
    problem, reach, near = _problem(_tangle(dimension)[:5]), 0.01, 0.05
    whole, pruned = (tracks_of(problem, Listing.SINGLY, reach, own) for own in (-1, near))
    points = [vector(point) for point in _points(dimension, 400)]
    known, kept = (np.array([*map(own.least_distance, points)]) for own in (whole, pruned))
    matters = known > reach + near
    assert matters.sum() > 20 and np.array_equal(known[matters], kept[matters])
    assert (kept[~matters] <= reach + near).all()
    assert (pruned.clearances < LEAF).sum() < (whole.clearances < LEAF).sum()


def test_only_long_lists_are_laid_out_in_blocks():
    def entries(length):
        return np.tile(np.array([0] * length + [2**32 - 1] * 9, np.uint32), 10)

    assert blocks.pay_off(entries(100)) and not blocks.pay_off(entries(20))
