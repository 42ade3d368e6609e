"""Gaps that are narrower than the usual least steps, and the doubts about what is left."""

import math

import pytest

import gpusearch as gs
from gpusearch._analysis import resolution
from gpusearch._analysis.corrections import correction_since
from gpusearch._analysis.cost import expected_events
from gpusearch._model.scenario import Scenario
from tests.support.meshes import block, sphere
from tests.support.scenarios import bits
from tests.support.statistics import assert_mfpt

pytestmark = pytest.mark.matrix
PLAIN = gs.Searcher(1)


def _run(problem, walkers=4000, **options):
    return gs.simulate(problem, PLAIN, walkers=walkers, seed=1, **options)


def _shell(gap, kind):
    if kind == "mesh":
        cell, inner = (gs.Mesh(*block((-half,) * 3, (half,) * 3)) for half in (1, 1 - gap))
        return cell, [inner], 24
    shape = gs.Sphere if kind == "sphere" else gs.Disk
    return shape(), [shape(1 - gap)], (4 if kind == "sphere" else 2) * math.pi


@pytest.mark.parametrize("kind", ["sphere", "disk", "mesh"])
@pytest.mark.parametrize("gap", [1e-3, 1e-5])
def test_the_return_time_in_a_thin_shell(gap, kind):
    (cell, obstacles, area), wall = _shell(gap, kind), gs.Surface(reactivity=0.3 / gap)
    problem = gs.Search([wall], wall, cell=cell, obstacles=obstacles)
    assert_mfpt(_run(problem), problem.free_volume / (wall.reactivity * area))
    assert "narrow gap" in correction_since(1, Scenario(problem, PLAIN))


@pytest.mark.parametrize("kind", ["sphere", "disk"])
def test_a_perfect_target_across_a_thin_shell(kind):
    cell, obstacles, _ = _shell(5e-5, kind)
    problem = gs.Search([gs.Surface(on=0)], gs.Surface(), cell=cell, obstacles=obstacles)
    assert_mfpt(_run(problem), 5e-5**2 / 2)
    with pytest.warns(gs.AccuracyWarning, match="rounding may change"):
        _run(problem, precision="single")


@pytest.mark.parametrize("dimension", [2, 3])
def test_uniform_starts_in_a_thin_shell(dimension):
    around_nucleus = gs.NarrowEscape(math.pi, "uniform", nucleus=1 - 1e-5, dimension=dimension)
    for problem in (around_nucleus, gs.Reaction(1 - 1e-5, dimension=dimension)):
        assert_mfpt(_run(problem), 1e-5**2 / 3)
    assert bits(_run(problem, 64)) == bits(_run(problem, 64, backend="reference"))


def test_the_way_around_a_disk_that_nearly_fills_a_channel():
    """Each gap conducts √(g / 2R) / π, and all else is quick."""
    gap, cell = 1e-4, gs.Rectangle((4, 2))
    problem = gs.Search([gs.Surface(label="+x")], (-2, 0), cell=cell, obstacles=[gs.Disk(1 - gap)])
    expected = (4 - math.pi / 2) * math.pi / (2 * math.sqrt(gap / 2))
    assert_mfpt(_run(problem, 1000), expected, bias=0.02 * expected)


def test_a_slit_in_an_outline():
    """Its conductance is that of a channel and of two wedges. The room behind it adds little."""
    gap = 1e-5
    left, right, low, high = 1, 1 + 10 * gap, 0.5 - gap / 2, 0.5 + gap / 2
    points = [(0, 0), (left, 0), (left, low), (right, low), (right, 0), (2, 0), (2, 1), (right, 1)]
    points += [(right, high), (left, high), (left, 1), (0, 1)]
    cell = gs.Polygon(points, ["exit", *[""] * 11])
    result = _run(gs.Search([gs.Surface(label="exit")], (1.5, 0.5), cell=cell), 600)
    expected = 10 + 2 / math.pi * math.log(1 / gap)
    assert_mfpt(result, expected + 1, bias=1)


@pytest.mark.parametrize(
    "problem",
    [
        gs.NarrowEscape(0.3, "uniform", nucleus=0.95),
        gs.Search([gs.Cap(0.3)], (0, 0, 0.5), obstacles=[gs.Sphere(0.3, (0, 0, -0.6999))]),
        gs.Search([gs.Surface(reactivity=1)], "uniform", cell=sphere(2, roughness=0.2)),
        gs.Search([gs.Surface(reactivity=1)], cell=gs.Box((1, 1, 1e-3))),
    ],
    ids=["wide", "out of the way", "rough", "thin"],
)
def test_harmless_gaps_keep_their_bits(problem):
    assert resolution.narrowest_gap(Scenario(problem, PLAIN)) == math.inf


@pytest.mark.parametrize(
    "problem, floor",
    [
        (gs.Search([w := gs.Surface(reactivity=2)], w, obstacles=[gs.Sphere(0.8)]), 0.5),
        (gs.Search([gs.Cap(0.2, on=0)], gs.Cap(0.4, on=0), obstacles=[gs.Sphere(0.6)]), 0.6),
    ],
    ids=["shell", "small target"],
)
def test_a_floor_whose_bias_shows_is_warned_of(problem, floor):
    method, exact = gs.Star(floor=floor), gs.solve(problem, PLAIN, rel_error=5e-3).mfpt
    with pytest.warns(gs.AccuracyWarning, match="smaller floor"):
        result = _run(problem, 2e4, method=method)
    assert_mfpt(result, exact, bias=resolution.floor_bias(Scenario(problem, PLAIN, method)) * exact)


@pytest.mark.parametrize(
    "target, cell",
    [
        (gs.Patch((0, 0, 0.1), 0.1, reactivity=20), gs.Ellipsoid((3, 3, 0.1))),
        (gs.Surface(reactivity=0.01), gs.Box((20, 20, 0.1))),
        (gs.Surface(reactivity=0.01), gs.Mesh.from_shape(gs.Box((20, 20, 0.1)))),
        (gs.Surface(label="+z"), gs.Box((0.2, 0.2, 4))),
    ],
)
def test_the_forecast_of_cost_in_thin_cells(target, cell):
    problem = gs.Search([target], "uniform", cell=cell)
    assert 0.1 < expected_events(Scenario(problem, PLAIN)) / (_run(problem, 200).events / 200) < 10


def test_rebinding_in_a_thin_shell_is_doubted_if_walkers_can_get_past_the_rim():
    half, whole = gs.Cap(math.pi / 2, reactivity=100), gs.Surface(reactivity=100)
    with pytest.warns(gs.AccuracyWarning, match="past the target's rim"):
        _run(gs.Search([half], half, obstacles=[gs.Sphere(0.999)]), 14_000)
    assert _run(gs.Search([whole], whole, obstacles=[gs.Sphere(0.999)])).doubt is None


@pytest.mark.filterwarnings("error")
@pytest.mark.matrix
def test_so_it_is_in_a_thin_ring_that_the_target_nearly_covers():
    """The 4.5% of it beyond the rim hold as much of the mean."""
    arc = gs.Cap(3, (0, 1), on=0, reactivity=1e4)
    problem = gs.Search([arc], arc, cell=gs.Disk(), obstacles=[gs.Disk(0.99999)])
    with pytest.warns(gs.AccuracyWarning, match="past the target's rim"):
        gs.simulate(problem, gs.Searcher(1), walkers=2000, seed=1)


def test_a_thin_coat_of_a_rate_on_the_nucleus():
    problem = gs.Search([gs.Ball(0.50001, rate=1e5)], "uniform", obstacles=[gs.Sphere(0.5)])
    assert_mfpt(_run(problem, 2000), gs.solve(problem, PLAIN, rel_error=1e-3).mfpt)


def _rectangle(left, low, right, high):
    return gs.Polygon([(left, low), (right, low), (right, high), (left, high)])


def test_a_gap_over_part_of_a_patch_on_a_coarse_outline():
    gap = 2e-5
    start, above = gs.Patch((0.5, gap - 1), 0.2, on=0), _rectangle(0.1, gap - 1, 0.95, 0)
    problem = gs.Search(
        [gs.Patch((0, -1), 0.9)], start, cell=_rectangle(-1, -1, 1, 1), obstacles=[above]
    )
    assert_mfpt(_run(problem), gap * gap / 2)


@pytest.mark.parametrize(
    "start", [gs.Ball(2e-5, (0, 5e-5 - 1)), gs.Patch((0, 1e-4 - 1), 0.1, on=0)]
)
def test_a_region_to_start_in_beside_a_target_is_warned_of(start):
    above = _rectangle(-0.5, 1e-4 - 1, 0.5, 0)
    with pytest.warns(gs.AccuracyWarning, match="short of their target"):
        _run(gs.Search([gs.Surface()], start, cell=gs.Rectangle((2, 2)), obstacles=[above]))
