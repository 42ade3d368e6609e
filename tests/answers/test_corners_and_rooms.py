"""Starts on corners, faces that two obstacles share, and rooms that flights alone cannot search."""

import math

import pytest
import trimesh

import gpusearch as gs
from gpusearch._analysis.corrections import correction_since
from gpusearch._model.scenario import Scenario
from tests.support.meshes import block
from tests.support.statistics import assert_mfpt

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.matrix]
PLAIN = gs.Searcher(1)


def rectangle(left, bottom, right, top):
    return gs.Polygon([(left, bottom), (right, bottom), (right, top), (left, top)])


SQUARE = rectangle(0, 0, 1, 1)


@pytest.mark.parametrize("searcher", [gs.Searcher(1, math.inf), gs.Searcher(0, 1)])
@pytest.mark.parametrize("dimension", [2, 3])
def test_flights_from_an_inward_corner_favour_neither_side(searcher, dimension):
    if dimension == 2:
        cell, height = gs.Polygon([(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)]), ()
        obstacles = []
    else:
        cell, height = gs.Mesh(*block((0, 0, 0), (2, 2, 1))), (0.5,)
        obstacles = [gs.Mesh(*block((1, 1, -1), (3, 3, 2)))]
    problems = [
        gs.Search(
            [gs.Patch((*end, *height), 0.45)], (1, 1, *height), cell=cell, obstacles=obstacles
        )
        for end in ((2, 0.5), (0.5, 2))
    ]
    one, two = (gs.simulate(p, searcher, walkers=2e4, seed=k) for k, p in enumerate(problems))
    assert_mfpt(one, two.mfpt, two.stderr)
    if not obstacles:  # Those are a correction of their own.
        assert "inward corner" in correction_since(1, Scenario(problems[0], searcher))
        assert not correction_since(1, Scenario(problems[0], PLAIN))


def test_a_start_on_a_sharp_tip_stays_inside():
    """So thin a wedge is a radial problem, with the time r² / (2nD) to a distance r."""
    wedge = gs.Polygon([(0, 0), (1, 0), (1, 0.01)])
    problem = gs.Search([gs.Ball(0.1, (1, 0))], (0, 0), cell=wedge)
    assert_mfpt(gs.simulate(problem, PLAIN, walkers=300, seed=1), 0.9**2 / 4, bias=1e-3)
    cone = gs.Mesh(trimesh.creation.cone(0.01, 1, sections=12))
    problem = gs.Search([gs.Ball(0.1, (0, 0, 0))], (0, 0, 1), cell=cone)
    assert_mfpt(gs.simulate(problem, PLAIN, walkers=300, seed=1), 0.9**2 / 6, bias=1e-3)


@pytest.mark.parametrize("lone", [gs.Ball(0.1, (0.7, 0.5)), gs.Patch((1, 0.5), 0.1, reactivity=1)])
def test_each_room_needs_a_target_that_flights_can_find(lone):
    parted = {"cell": SQUARE, "obstacles": [rectangle(0.3, 0, 0.4, 1)]}
    targets, flier = [gs.Patch((0, 0.5), 0.1), lone], gs.Searcher(1, math.inf)
    with pytest.raises(gs.InfiniteMeanError, match="one of the separate rooms"):
        Scenario(gs.Search(targets, "uniform", **parted), flier)
    Scenario(gs.Search(targets, (0.1, 0.1), **parted), flier)


def test_a_target_that_loses_shared_faces_is_warned_of():
    first, second = rectangle(0.2, 0.2, 0.6, 0.6), rectangle(0.4, 0.2, 0.8, 0.6)
    gs.Search([gs.Surface(on=1)], "uniform", cell=SQUARE, obstacles=[first, second])
    with pytest.warns(gs.GeometryWarning, match=r"obstacles\[0\] coincide"):
        gs.Search([gs.Surface(on=0)], "uniform", cell=SQUARE, obstacles=[first, second])
    crossing = rectangle(0.4, 0.3, 0.8, 0.7)
    gs.Search([gs.Surface(on=0)], "uniform", cell=SQUARE, obstacles=[first, crossing])
    boxes = [gs.Mesh(*block((x, 0, 0), (x + 2, 1, 1))) for x in (0, 1)]
    both = [gs.Surface(on=0), gs.Surface(on=1, reactivity=1)]
    with pytest.warns(gs.GeometryWarning, match="coincide"):
        gs.Search(both, "uniform", cell=gs.Box((8, 8, 8)), obstacles=boxes)


def test_a_patch_that_grazes_its_surface_is_warned_of():
    box = gs.Box((2, 2, 2))
    gs.Search([gs.Patch((0, 0, 11), math.hypot(10, 0.5))], cell=box)
    with pytest.warns(gs.GeometryWarning, match="flat an angle"):
        gs.Search([gs.Patch((0, 0, 1001), math.hypot(1000, 0.5))], cell=box)
    with pytest.warns(gs.GeometryWarning, match="use a Cap"):
        gs.Search([gs.Patch((0, 0, 1e-3), math.hypot(1, 1e-3))])


def test_a_patch_under_an_obstacle_is_not_sent_to_its_own_surface():
    cover = rectangle(0.25, 0, 0.75, 0.5)
    with pytest.warns(gs.GeometryWarning) as caught:
        gs.Search([gs.Patch((0.5, 0), 0.4)], "uniform", cell=SQUARE, obstacles=[cover])
    assert not any('on = "cell"' in str(own.message) for own in caught)


def test_a_sweep_says_when_it_parts_the_start_from_its_target():
    receptor = gs.Cap(1, reactivity=1)
    problem, solved = gs.Search([receptor], receptor), {"method": "spectral", "rel_error": 1e-3}
    with pytest.warns(RuntimeWarning, match="not the start that lies on it"):
        gs.sweep(problem, PLAIN, {"targets.angle": [2]}, **solved)
    gs.sweep(problem, PLAIN, {"targets.reactivity": [2]}, **solved)
    returning = gs.sweep(problem, PLAIN, {"angle": [0.3]}, **solved)["mfpt"].item()
    assert returning == pytest.approx(2 / (3 * (1 - math.cos(0.3))), rel=1e-3)


@pytest.mark.parametrize("searcher", [gs.Searcher(1, 1, 1e5), gs.Searcher(1, 1, 1, speed=1e-6)])
def test_the_solver_takes_very_short_flights(searcher):
    in_flight = searcher.attach_rate / searcher.detach_rate
    expected = gs.theory.narrow_escape(0.5) * (1 + in_flight)
    assert gs.solve(gs.NarrowEscape(0.5), searcher).mfpt == pytest.approx(expected, rel=1e-4)
