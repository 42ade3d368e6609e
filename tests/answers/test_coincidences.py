"""Borders that coincide, targets that overlap, and targets that are not what was meant."""

import math

import numpy as np
import pytest

import gpusearch as gs
from gpusearch._analysis.corrections import correction_since
from gpusearch._model.scenario import Scenario
from gpusearch._program.program import program_for
from tests.support.meshes import block, sphere
from tests.support.scenarios import bits
from tests.support.statistics import assert_agrees, assert_mfpt, assert_share

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.matrix]
PLAIN = gs.Searcher(1)


def _run(problem, searcher=PLAIN, walkers=4000, **options):
    return gs.simulate(problem, searcher, walkers=walkers, seed=1, **options)


@pytest.mark.parametrize(
    "nucleus, delta, precision",
    [(0.5, 0.5, "double"), (0.3, 0.7, "double"), (0.6, np.float32(0.4), "single")],
)
def test_a_nucleus_hides_a_border_that_lies_on_it(nucleus, delta, precision):
    problem = gs.Search([gs.Surface(on=0)], gs.Surface(), obstacles=[gs.Sphere(nucleus)])
    exact, hidden = (
        gs.Searcher(0.05, 5, 1, 1, "BB", gs.RadialPeripheral(0.8, own)) for own in (delta, 1)
    )
    expected = gs.solve(problem, hidden, rel_error=1e-3).mfpt
    assert_mfpt(_run(problem, exact, precision=precision), expected)
    assert gs.solve(problem, exact, rel_error=1e-3).mfpt == pytest.approx(expected, 1e-3)
    assert "cortex" in correction_since(1, Scenario(problem, exact, precision=precision))


@pytest.mark.parametrize(
    "cell, strong",
    [
        (gs.Sphere(), gs.Cap(0.5, reactivity=100)),
        (gs.Box((2, 2, 2)), gs.Surface(label="+z", reactivity=3)),
        (gs.Box((2, 2, 2)), gs.Patch((0, 0, 1), 0.5, reactivity=9)),
    ],
)
def test_the_order_of_overlapping_targets_decides_nothing(cell, strong):
    weak = gs.Surface(reactivity=0.1)
    first, last = (gs.Search(own, cell=cell) for own in ([strong, weak], [weak, strong]))
    one, two = _run(first, walkers=500), _run(last, walkers=500)
    assert (one.times == two.times).all()
    assert list(one.hit_probabilities) == list(two.hit_probabilities[::-1])
    causes = [correction_since(1, Scenario(own, PLAIN)) for own in (first, last)]
    assert causes[0] is None and "overlap" in causes[1]


def test_the_most_reactive_target_holds():
    """Each catches in proportion to its area times its reactivity, if that is low."""
    targets = [gs.Surface(reactivity=0.01), gs.Cap(math.pi / 2, reactivity=0.03)]
    result = _run(gs.Search(targets, "uniform"), walkers=2000)
    assert_share(2000 * result.hit_probabilities[1], 2000, 0.75)


def test_targets_that_only_touch_keep_their_order():
    halves = [gs.Cap(math.pi / 2, (0, 0, z), reactivity=2 + z) for z in (-1, 1)]
    assert not program_for(Scenario(gs.Search(halves), PLAIN), 0).search.world.targets.split


@pytest.mark.parametrize(
    "patch, cell, obstacles",
    [
        (gs.Patch((0, 0, 0.15), 0.5), gs.Box((3, 3, 0.3)), []),
        (gs.Patch((1.2, 0, 0.15), 0.5), gs.Box((3, 3, 0.3)), []),
        (gs.Patch((0, 0.15), 0.3), gs.Rectangle((3, 0.3)), []),
        (gs.Patch((0, 0, 0.2), 0.5), gs.Ellipsoid((3, 3, 0.2)), []),
        (gs.Patch((0, 0, 0.1), 0.3), gs.Cylinder(2, 0.2), []),
        (gs.Patch((0, 0, 0.1), 0.3, on=0), gs.Sphere(3), [gs.Ellipsoid((2, 2, 0.1))]),
        (gs.Patch((1, 1, 0.3), 0.5), gs.Mesh(*block((0, 0, 0), (3, 3, 0.3))), []),
        (gs.Patch((1, 0), 0.5), gs.Polygon([(0, 0), (3, 0), (3, 0.3), (0, 0.3)]), []),
    ],
)
def test_a_patch_that_takes_the_opposite_wall_is_warned_of(patch, cell, obstacles):
    with pytest.warns(gs.GeometryWarning, match=r"targets\[0\] also takes a wall"):
        gs.Search([patch], "uniform", cell=cell, obstacles=obstacles)
    # The remedy that it names.
    height, away = 2.0, np.eye(len(patch.center))[-1] * (1 if patch.center[-1] else -1)
    lifted = gs.Patch(patch.center + height * away, math.hypot(patch.distance, height), on=patch.on)
    gs.Search([lifted], "uniform", cell=cell, obstacles=obstacles)


def test_patches_in_one_piece_are_not():
    gs.Search([gs.Patch((1, 1, 1), 0.5)], cell=gs.Box((2, 2, 2)))
    gs.Search([gs.Patch((0.1, 0, 0), 0.5)], cell=gs.Capsule(0.1, 3))
    gs.Search([gs.Patch((0, 0, 1), 0.5)], cell=sphere(3, roughness=0.03))


def test_a_patch_on_the_wrong_surface_is_warned_of():
    with pytest.warns(gs.GeometryWarning, match=r"center on obstacles\[0\].*on = 0"):
        gs.Search([gs.Patch((0, 0, 0.8), 0.3)], "uniform", obstacles=[gs.Sphere(0.8)])


@pytest.mark.parametrize(
    "name, words",
    [
        ("distance", "fits targets.distance, start.distance"),
        ("center.0", "It varies cell.center.0"),
        ("reactivity", "2 numbers that differ"),
    ],
)
def test_a_name_that_fits_several_numbers_is_warned_of(name, words):
    targets = [gs.Patch((0, 0, 1), 0.5), gs.Surface(reactivity=1)]
    problem = gs.Search(targets, gs.Ball(0.2), cell=gs.Sphere())
    with pytest.warns(RuntimeWarning, match=words):
        gs.sweep(problem, PLAIN, {name: [0.3]}, walkers=100, seed=1)
    gs.sweep(problem, PLAIN, {"targets.distance": [0.3]}, walkers=100, seed=1)


def test_a_start_on_the_target_changes_with_it_in_silence():
    receptor = gs.Cap(1, reactivity=1)
    grid = gs.sweep(gs.Search([receptor], receptor), PLAIN, {"angle": [2]}, walkers=2000, seed=1)
    assert_agrees(grid["mfpt"].item(), grid["stderr"].item(), 2 / 3 / (1 - math.cos(2)))


def test_large_balls_and_nuclei_run():
    assert_mfpt(_run(gs.Search([gs.Ball(1, rate=2)])), 0.5)
    assert_mfpt(_run(gs.Reaction(3, start="center", rate=2), precision="single"), 0.5)
    assert_mfpt(_run(gs.Reaction(0.9999)), gs.theory.central_target(0.9999))
    assert gs.NarrowEscape(1, "uniform", nucleus=0.9999).nucleus == 0.9999
    assert _run(gs.ReactionEscape(1.5, 1), walkers=100).mfpt > 0
    for ball in (gs.Ball(1, (0, 0, 1)), gs.Ball(1, (0, 0, 1.5))):
        round_cell, oval = (
            _run(gs.Search([ball], (0, 0, -1), cell=own)) for own in (None, gs.Ellipsoid((1, 1, 1)))
        )
        assert_mfpt(round_cell, oval.mfpt, oval.stderr)


def test_a_ball_just_around_the_nucleus_is_its_surface():
    problem = gs.Search([gs.Ball(0.50001)], (0, 0, 1), obstacles=[gs.Sphere(0.5)])
    assert_mfpt(_run(problem), gs.theory.central_target(0.5, start=1))
    assert bits(_run(problem, walkers=64)) == bits(_run(problem, walkers=64, backend="reference"))


@pytest.mark.parametrize("distance", [1, 2])
def test_a_ball_holds_the_wall_that_it_ends_on(distance):
    """Without diffusion, a searcher waits on the wall between flights."""
    problem, flier = gs.Search([gs.Ball(distance, rate=1)], (0, 0, 1)), gs.Searcher(0, 5, 0)
    assert_mfpt(_run(problem, flier), gs.solve(problem, flier, rel_error=1e-3).mfpt)


def test_the_solver_keeps_its_digits_for_the_weakest_targets():
    ball, wall = gs.Reaction(0.5, rate=1e-12), gs.NarrowEscape(math.pi, reactivity=1e-12)
    assert gs.solve(ball, PLAIN).mfpt == pytest.approx(8e12, rel=1e-9)
    assert gs.solve(wall, gs.Searcher(1, 1, 1, wall="BB")).mfpt == pytest.approx(2e12 / 3, rel=1e-3)


@pytest.mark.parametrize("target", [gs.Surface(label="+y"), gs.Patch((0, 1, 0), 1)])
def test_a_start_on_the_rim_of_a_meshs_target_has_found_it(target):
    problem = gs.Search([target], (1, 1, 0), cell=gs.Mesh.from_shape(gs.Box((2, 2, 2))))
    assert _run(problem, gs.Searcher(0, math.inf, 5), walkers=64).mfpt == 0
