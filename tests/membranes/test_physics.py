"""Compartments against exact times, and against the state of rest."""

import math

import numpy as np
import pytest

import gpusearch as gs
from tests.support.meshes import DENTED, sphere
from tests.support.statistics import assert_agrees, assert_mfpt, assert_share

from .cases import LAYERED, QUICK, C, block

pytestmark = pytest.mark.filterwarnings("error::gpusearch.CostWarning")
MATRIX, SLOW = pytest.mark.matrix, pytest.mark.slow


def test_the_formula_gives_the_published_times():
    exact = [LAYERED[name][2] for name in ("nucleus", "droplet")]
    assert exact == pytest.approx([36.64083, 6.8652], rel=1e-6)


@pytest.mark.parametrize(
    "name, walkers, precision",
    [
        ("nucleus", 5e3, "double"),
        pytest.param("droplet", 3e4, "single", marks=MATRIX),
        pytest.param("nucleolus", 3e3, "double", marks=MATRIX),
        pytest.param("nucleus", 1e6, "double", marks=SLOW),
        pytest.param("nucleus", 1e6, "single", marks=SLOW),
        pytest.param("droplet", 1e6, "double", marks=SLOW),
        pytest.param("nucleolus", 1e5, "double", marks=SLOW),
    ],
)
def test_layers_give_the_exact_time(name, walkers, precision):
    *setting, exact = LAYERED[name]
    assert_mfpt(gs.simulate(*setting, walkers=walkers, seed=1, precision=precision), exact)


ROUND, LUMP = gs.Ellipsoid((0.7, 0.6, 0.5)), sphere(1, 0.1, 0.6)
# The cell, and each compartment with the number of the one around it.
NESTS = {
    "mesh": (gs.Sphere(), [(C(LUMP, 2, 0.3, 3), None)]),
    "mesh in mesh": (
        block((2, 1.6, 1.6)),
        [(C(block((0.4, 0.4, 0.4)), 1, 4, 0.2), 1), (C(LUMP, 3, 0.5, 2), None)],
    ),
    "round in mesh": (
        gs.Sphere(),
        [(C(LUMP, 1, 2, 0.5), None), (C(gs.Sphere(0.3), 2, 0.2, 6), 0)],
    ),
    "mesh in round": (
        gs.Sphere(),
        [(C(ROUND, 1, 2, 0.5), None), (C(block((0.5, 0.4, 0.3)), 2, 0.2, 6), 0)],
    ),
    "outline": (gs.Disk(5), [(C(gs.Polygon(DENTED), 2, 3, 4), None)]),
    "droplets": (
        gs.Rectangle((3, 2)),
        [
            (C(gs.Disk(0.1, (x / 4, y / 2)), 2, 0.3, 5), None)
            for x in range(-5, 6)
            for y in (-1, 0, 1)
        ],
    ),
}


def mass_within(nest):
    """At rest, for a concentration of 1 outside."""

    def level(index):
        return 1 if index is None else nest[index][0].partition * level(nest[index][1])

    gains = (own.shape.volume * (level(k) - level(around)) for k, (own, around) in enumerate(nest))
    return sum(gains) + sum(own.shape.volume for own, around in nest if around is None)


@pytest.mark.parametrize(
    "name, precision, walkers",
    [
        pytest.param("mesh", "double", 1e4, marks=MATRIX),
        pytest.param("mesh in round", "double", 4e3, marks=MATRIX),
        pytest.param("mesh in mesh", "double", 4e3, marks=MATRIX),
        *(
            pytest.param(name, precision, 1e5, marks=SLOW)
            for name in NESTS
            for precision in ("double", "single")
        ),
    ],
)
def test_the_return_time_weighs_each_room_by_its_concentration(name, precision, walkers):
    """Flights outside hold attach_rate / detach_rate times as many searchers again."""
    cell, nest = NESTS[name]
    wall = gs.Surface(reactivity=1)
    problem = gs.Search([wall], wall, cell=cell, obstacles=[own for own, _ in nest])
    outside = cell.volume - sum(own.shape.volume for own, around in nest if around is None)
    searcher = gs.Searcher(1, attach_rate=1, detach_rate=4, wall="BB")
    result = gs.simulate(problem, searcher, walkers=walkers, seed=1, precision=precision)
    assert_mfpt(result, (1.25 * outside + mass_within(nest)) / cell.area)


@MATRIX
def test_the_return_time_to_a_ball_in_a_mesh():
    ball, nucleus = gs.Ball(0.3, rate=30), C(LUMP, 2, 0.3, 3)
    problem = gs.Search([ball], ball, obstacles=[nucleus])
    mass = LUMP.volume + (4 / 3 * math.pi - LUMP.volume) / 3
    result = gs.simulate(problem, gs.Searcher(1), walkers=2e4, seed=1)
    assert_mfpt(result, mass / (30 * 4 / 3 * math.pi * 0.3**3))


@pytest.mark.parametrize(
    "shape, diffusivity, partition, walkers",
    [
        pytest.param(gs.Sphere(0.6), 0.2, 3, 3e3, marks=MATRIX),
        pytest.param(gs.Sphere(0.6), 0.2, 3, 1e5, marks=SLOW),
        pytest.param(gs.Sphere(0.6), 5, 0.4, 1e5, marks=SLOW),
        pytest.param(block((0.9, 0.9, 0.9)), 0.2, 3, 1e5, marks=SLOW),
    ],
)
def test_at_rest_the_concentrations_stand_as_the_partition(shape, diffusivity, partition, walkers):
    problem = gs.Search([], "uniform", obstacles=[C(shape, 1.5, diffusivity, partition)])
    seen = gs.tracks(problem, gs.Searcher(1), [0, 5], walkers=walkers, seed=1)["position"].values
    if isinstance(shape, gs.Sphere):
        inside = np.linalg.norm(seen, axis=2) < 0.6
    else:
        inside = np.abs(seen).max(axis=2) < 0.45
    assert not inside[:, 0].any()
    mass = partition * shape.volume
    assert_share(inside[:, 1].sum(), walkers, mass / (mass + 4 / 3 * math.pi - shape.volume))


def test_a_start_inside_is_uniform_there():
    """Behind a sealed membrane, it is a search in a smaller cell."""
    problem = gs.Search([gs.Ball(0.2)], gs.Inside(), obstacles=[C(gs.Sphere(0.6), 0, 0.5)])
    sealed = gs.Search([gs.Ball(0.2)], "uniform", radius=0.6)
    result = gs.simulate(problem, gs.Searcher(7), walkers=2e4, seed=1)
    assert_mfpt(result, gs.solve(sealed, gs.Searcher(0.5), rel_error=1e-3).mfpt)


@MATRIX
def test_a_map_holds_the_time_in_each_room():
    problem, searcher = QUICK
    maps = gs.residence(problem, searcher, bins=8, walkers=1e4, seed=1)
    result = gs.simulate(problem, searcher, walkers=1e4, seed=2)
    assert_mfpt(result, float(maps["residence"].sum()), result.stderr)
    assert maps["residence"].sel(x=0.125, y=0.125, z=0.125, method="nearest") == 0


@SLOW
@pytest.mark.timeout(0)
@pytest.mark.parametrize("name", ["sphere", "cube"])
def test_the_bias_of_membranes(name):
    """It is of first order in the tolerance, so a large one magnifies it."""
    wall = gs.Surface(reactivity=5)
    shape = gs.Sphere(0.7) if name == "sphere" else block((1.0, 1.0, 1.0))
    problem = gs.Search([wall], wall, obstacles=[C(shape, 2, 0.3, 4)])
    exact = (4 / 3 * math.pi + 3 * shape.volume) / (20 * math.pi)
    for tolerance, walkers in ((0.1, 4e6), (0.025, 1.6e7), (0.00625, 3e7)):
        method = gs.Star(tolerance)
        result = gs.simulate(problem, gs.Searcher(1), walkers=walkers, seed=1, method=method)
        bias, error = result.mfpt / exact - 1, result.stderr / exact
        print(f"{name} at {tolerance}: {bias:+.2%} ± {error:.2%}")
        assert_agrees(bias, error, 0, bias=2 * tolerance)
