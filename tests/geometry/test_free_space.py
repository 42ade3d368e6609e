"""Obstacles that touch, rooms that walkers cannot leave, and cells that fill little of a box."""

import itertools

import numpy as np
import pytest
from scipy import stats

import gpusearch as gs
from gpusearch._program import start_voxels
from gpusearch._program.program import _held, _translate_large
from tests.support.meshes import assert_return_time, block, pile, rotation, sphere, voxel_measures
from tests.support.scenarios import bits
from tests.support.statistics import assert_distributed, assert_share

PLAIN = gs.Searcher(1)


def solid(low, high, turn=None):
    if len(low) == 2:
        return gs.Polygon([low, (high[0], low[1]), high, (low[0], high[1])])
    vertices, faces, labels = block(low, high)
    return gs.Mesh(vertices if turn is None else vertices @ turn, faces, labels)


CELL = solid((0, 0, 0), (10, 10, 4))


@pytest.mark.parametrize("bottom", [0, -1, 1e-8])
def test_a_nucleus_on_the_floor_or_through_it(bottom):
    nucleus = solid((3, 3, bottom), (6, 6, 2))
    problem = gs.Search([gs.Surface(on=0)], "uniform", cell=CELL, obstacles=[nucleus])
    measures = problem.free_volume, problem.free_area(0), problem.free_area(label="-z")
    assert measures == pytest.approx((382, 33, 91))
    assert_return_time(CELL, [nucleus], on=0)
    for target, start in (
        (gs.Surface(0, label="-z"), "uniform"),
        (gs.Surface(), gs.Patch((4, 4, 0), 0.5)),
    ):
        with pytest.raises(ValueError, match="an obstacle covers it"):
            gs.Search([target], start, cell=CELL, obstacles=[nucleus])


def test_a_start_under_the_nucleus_is_refused_and_one_at_its_foot_runs():
    options = {"cell": CELL, "obstacles": [solid((3, 3, 0), (6, 6, 2))]}
    with pytest.raises(ValueError, match="start.*under an obstacle"):
        gs.Search([gs.Surface(label="+z")], (4, 4, 0), **options)
    result = gs.simulate(
        gs.Search([gs.Surface(label="+z")], (3, 4, 0), **options), PLAIN, walkers=500, seed=1
    )
    assert result.mfpt > 1


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize(
    "seed", [*range(6), *(pytest.param(s, marks=pytest.mark.slow) for s in range(6, 200))]
)
def test_the_free_space_among_random_boxes(dimension, seed):
    random, free = np.random.default_rng(seed), np.ones((6,) * dimension, bool)
    turn, obstacles = rotation(seed) if seed % 2 else None, []
    for _ in range(random.integers(2, 7)):
        low = random.integers(-1, 5, dimension)
        high = np.maximum(low + random.integers(1, 4, dimension), 1)
        free[tuple(map(slice, np.maximum(low, 0), high))] = False
        if (box := solid(low, high, turn)) not in obstacles:  # An exact copy is refused.
            obstacles.append(box)
    cell = solid((0,) * dimension, (6,) * dimension, turn)
    problem = gs.Search(
        [gs.Ball(20, cell._center, rate=1)], gs.Surface(), cell=cell, obstacles=obstacles
    )
    areas = [problem.free_area(on) for on in ("cell", *range(len(obstacles)))]
    assert (problem.free_volume, sum(areas)) == pytest.approx(voxel_measures(free), rel=1e-6)

    walls = [
        gs.Surface(on, reactivity=1)
        for on, area in zip(["cell", *range(9)], areas, strict=False)
        if area
    ]
    ends = gs.simulate(
        gs.Search(walls, "uniform", cell=cell, obstacles=obstacles),
        PLAIN,
        walkers=300,
        seed=1,
        keep_hits=True,
    ).end_points
    ends = ends if turn is None or dimension == 2 else ends @ turn.T
    beside = [
        np.floor(ends + step).astype(int) + 1
        for step in itertools.product((-1e-5, 1e-5), repeat=dimension)
    ]
    assert np.any([np.pad(free, 1)[tuple(own.T)] for own in beside], axis=0).all()


@pytest.mark.matrix
def test_round_obstacles_overlap_each_other_and_the_wall():
    balls = [sphere(2, radius=0.5, center=np.array([x, 0, 0])) for x in (0.2, 0.7)]
    assert_return_time(sphere(2, 0.1), balls, on=1)
    in_formula = gs.Search([gs.Surface()], "uniform", 2, obstacles=[*balls, sphere(1, radius=0.1)])
    union = gs.Mesh(*pile(*((ball.vertices, ball.faces) for ball in balls)))
    assert in_formula.free_volume == pytest.approx(gs.Sphere(2).volume - union.volume)
    assert in_formula.free_area(2) == 0


def test_obstacles_that_are_a_mistake():
    for obstacle, message in (
        (solid((20, 0, 0), (21, 1, 1)), "outside the cell"),
        (solid((0, 0, 0), (10, 10, 5)), "fill the whole"),
        (CELL, "same as the cell"),
    ):
        with pytest.raises(ValueError, match=message):
            gs.Search([gs.Surface()], "uniform", cell=CELL, obstacles=[obstacle])


@pytest.mark.parametrize("shift", [(1, 1, 0), (1, 1, 1), (1, 1, 0.5), (3, 0, 0)])
def test_rooms_that_meet_along_an_edge_or_at_a_point(shift):
    cell, target = (
        gs.Mesh(*pile(block((0, 0, 0), (1, 1, 1)), block(shift, np.add(shift, 1)))),
        gs.Patch((0, 0, 0), 0.5),
    )
    for start in ("uniform", gs.Surface(), np.add(shift, 0.5), gs.Ball(0.1, np.add(shift, 0.5))):
        with pytest.raises(gs.InfiniteMeanError, match="2 separate rooms"):
            gs.Search([target, gs.Surface(reactivity=0)], start, cell=cell)
    gs.Search([target], (0.5, 0.5, 0.5), cell=cell)
    gs.Search([target, gs.Ball(0.1, np.add(shift, 0.5))], "uniform", cell=cell)


def test_an_obstacle_that_touches_along_lines_parts_the_cell():
    diamond = [(x, y, z) for y in (-1, 11) for x, z in ((5, 0), (6, 2), (5, 4), (4, 2))]
    sides = [[i, (i + 1) % 4, (i + 1) % 4 + 4, i + 4] for i in range(4)]
    obstacles = [gs.Mesh(diamond, [*sides, range(4), range(4, 8)])]
    with pytest.raises(gs.InfiniteMeanError, match="2 separate rooms"):
        gs.Search([gs.Surface(label="+x")], "uniform", cell=CELL, obstacles=obstacles)


def test_a_hollow_obstacle_holds_a_room():
    hollow = gs.Mesh(*pile(block((-1, -1, -1), (1, 1, 1)), block((-0.8,) * 3, (0.8,) * 3)))
    with pytest.raises(gs.InfiniteMeanError, match="2 separate rooms"):
        gs.Search([gs.Surface()], "uniform", 2, obstacles=[hollow])
    with pytest.raises(gs.InfiniteMeanError, match="2 separate rooms"):
        gs.Search([gs.Ball(0.2)], (0, 0, 1.5), 2, obstacles=[hollow])
    gs.Search([gs.Surface()], (0, 0, 1.5), 2, obstacles=[hollow])


def test_a_closed_crumb_is_left_out_with_a_word():
    cell = gs.Mesh(*pile(block((0, 0, 0), (5, 5, 5)), block((6, 0, 0), (7, 1, 1))))
    with pytest.warns(gs.GeometryWarning, match="left out 1 closed room.*0.79%"):
        problem = gs.Search([gs.Patch((0, 0, 0), 4)], "uniform", cell=cell)
    assert problem.free_volume == pytest.approx(125) and problem.mended
    assert not gs.simulate(problem, PLAIN, walkers=2000, seed=1, max_time=1e4).censored


def _oblique(length):
    """A rod whose halves are 1 and 2 wide."""
    parts = block((0, 0, 0), (1, 1, length)), block((0, 0, length), (2, 1, 2 * length))
    vertices, faces = pile(*parts)
    return gs.Mesh(vertices @ rotation(4), faces)


@pytest.mark.filterwarnings("ignore:.*max_time")
@pytest.mark.parametrize("length", [20, 1000])
def test_a_start_in_an_oblique_rod_is_uniform(length):
    problem = gs.Search(
        [gs.Ball(1e-3, [0.5, 0.5, 0.5] @ rotation(4), rate=1)], "uniform", cell=_oblique(length)
    )
    result = gs.simulate(
        problem, gs.Searcher(0, 1, 1e9), walkers=5000, seed=1, max_time=1e-9, keep_hits=True
    )
    x, y, z = (result.end_points @ rotation(4).T).T
    assert_share((z > length).sum(), 5000, 2 / 3)
    for shares in (x / np.where(z > length, 2, 1), y, z % length / length):
        assert_distributed(shares, stats.uniform.cdf)


def test_the_voxels_that_filter_starts_change_no_bit(monkeypatch):
    problem = gs.Search([gs.Surface()], "uniform", cell=_oblique(20))
    assert 1e-3 < problem._layout.filled_share < start_voxels.ROOMY
    filtered = bits(gs.simulate(problem, PLAIN, walkers=1000, seed=1))
    monkeypatch.setattr(start_voxels, "ROOMY", 0)
    _translate_large.cache_clear()
    _held.clear()
    assert bits(gs.simulate(problem, PLAIN, walkers=1000, seed=1)) == filtered


@pytest.mark.parametrize("corner", [(4, 0, 0), (4, 2, 2), (5, 1, 1), (3, 0, 1)])
def test_an_obstacle_against_the_outside_of_the_wall_is_refused(corner):
    cell, outside = gs.Mesh.from_shape(gs.Box((4, 4, 4))), gs.Mesh(*block((2, -1, -1), corner))
    with pytest.raises(ValueError, match="lies outside the cell"):
        gs.Search([gs.Surface()], "uniform", cell=cell, obstacles=[outside])
