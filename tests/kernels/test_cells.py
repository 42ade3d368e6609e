"""Cells of any shape: whole distributions, exact properties, and no way out."""

import math

import numpy as np
import pytest
from scipy import optimize, special, stats

import gpusearch as gs
from gpusearch._backends.cpu import Cpu
from gpusearch._kernels.laws import gaussian
from gpusearch._model.scenario import Scenario
from gpusearch._program.program import program_for
from tests.support.cells import KINDS, area, is_within, random_cell, random_obstacles
from tests.support.kernels import draws
from tests.support.scenarios import RATE, TABLE
from tests.support.statistics import (
    assert_agrees,
    assert_distributed,
    assert_mfpt,
    assert_same_times,
    assert_share,
)

PLAIN = gs.Searcher(1)
every_kind = pytest.mark.parametrize(
    "kind", [KINDS[0], *(pytest.param(kind, marks=pytest.mark.matrix) for kind in KINDS[1:])]
)


def _series(weights, rates):
    return lambda t: 1 - np.exp(-np.multiply.outer(t, rates)) @ weights


def _outcomes(problem, searcher, walkers, seed, **options):
    """With one kernel for all that a shape can hold."""
    scenario = Scenario(problem, searcher, **options)
    outcomes = Cpu(1, general=True).outcomes(program_for(scenario, seed), 0, walkers)
    layout = scenario.layout
    points = outcomes.points.reshape(-1, 3)[:, : layout.dimension]
    return outcomes.times * scenario.time_unit, layout.cell._center + layout.scale * points


def test_the_distribution_in_a_disk():
    zeros = special.jn_zeros(0, 200)
    result = gs.simulate(gs.NarrowEscape(math.pi, dimension=2), PLAIN, walkers=5e4, seed=1)
    assert_distributed(result.times, _series(2 / (zeros * special.j1(zeros)), zeros**2))


def test_the_distribution_in_a_box():
    odd = np.arange(1, 400, 2)
    slabs = [
        _series(4 / np.pi / odd * (-1) ** (odd // 2), (odd * np.pi / s) ** 2) for s in (1, 2, 3)
    ]
    result = gs.simulate(
        gs.Search([gs.Surface()], cell=gs.Box((1, 2, 3))), PLAIN, walkers=5e4, seed=1
    )
    assert_distributed(result.times, lambda t: 1 - math.prod(1 - slab(t) for slab in slabs))


def test_the_distribution_for_a_reactive_sphere():
    def root(n):
        return optimize.brentq(
            lambda k: k * math.cos(k) + 2 * math.sin(k), n * math.pi + 1, (n + 1) * math.pi
        )

    k = np.array([*map(root, range(200))])
    weights = 4 * (np.sin(k) - k * np.cos(k)) / (2 * k - np.sin(2 * k))
    result = gs.simulate(gs.NarrowEscape(math.pi, reactivity=3), PLAIN, walkers=5e4, seed=1)
    assert_distributed(result.times, _series(weights, k**2))
    assert_mfpt(result, gs.theory.reactive_wall(3))


@pytest.mark.parametrize(
    "problem",
    [
        gs.NarrowEscape(math.pi, (0, 1), 2, dimension=2, reactivity=0.5),
        gs.Reaction(0.2, dimension=2),
        gs.Reaction(0.6, start=(0.3, 0), radius=2, dimension=2, rate=4),
        gs.Reaction(0.3, start="center", rate=1e4),
        gs.Reaction(0.3, start=(0, 0, 1), rate=1e9),
        gs.NarrowEscape(math.pi, "uniform", reactivity=1e4),
        gs.NarrowEscape(math.pi, "uniform", reactivity=1e9),
    ],
    ids=range(7),
)
def test_closed_forms(problem):
    times, _ = _outcomes(problem, gs.Searcher(0.5), 30_000, 1)
    assert_agrees(times.mean(), stats.sem(times), gs.theory.diffusive_time(problem, 0.5))


@every_kind
@pytest.mark.parametrize("seeds", [range(3), pytest.param(range(3, 30), marks=pytest.mark.slow)])
def test_the_return_time_is_the_volume_over_the_reactive_area(kind, seeds):
    """It shows leaks, wrong normals and biased steps. Isotropic BB flights only scale it."""
    for seed in seeds:
        random = np.random.default_rng(seed)
        cell = random_cell(kind, random, 0.3)
        obstacles, size = random_obstacles(cell, random, (1, 3, 9)[seed % 3]), cell._half.min()
        volume = cell.volume - sum(obstacle.volume for obstacle in obstacles)
        on, host = ("cell", cell) if seed % 2 else (0, obstacles[0])
        target, rate = gs.Surface(on, reactivity=2 / size), 3 / size**2
        problem = gs.Search([target], target, cell=cell, obstacles=obstacles)
        searcher = gs.Searcher(1, rate * (seed % 3 > 0), rate / 2, 5 / size, "BB")
        times, _ = _outcomes(problem, searcher, 4000 if seed < 3 else 20_000, seed)
        exact = volume / (target.reactivity * area(host)) * (3 if searcher.attach_rate else 1)
        assert_agrees(times.mean(), stats.sem(times), exact)


def test_the_return_time_to_a_ball_and_to_one_face():
    ball, face = gs.Ball(0.3, (0.2, 0, 0), rate=30), gs.Surface(label="-y", reactivity=2)
    for target, exact in ((ball, 2 / (30 * 4 / 3 * math.pi * 0.027)), (face, 2 / (2 * 2))):
        problem = gs.Search([target], target, cell=gs.Box((2, 1, 1)))
        times, _ = _outcomes(problem, gs.Searcher(1, 2, 4, wall="BB"), 30_000, 1)
        assert_agrees(times.mean(), stats.sem(times), 1.5 * exact)


@every_kind
@pytest.mark.parametrize("precision", ["double", pytest.param("single", marks=pytest.mark.slow)])
@pytest.mark.matrix
def test_no_walker_leaves_the_cell_or_enters_an_obstacle(kind, precision):
    laws = [gs.Isotropic(), gs.Gaussian(0.3), gs.RadialPeripheral(0.5, 0.3), TABLE]
    for seed in range(12 if kind == "ellipsoid" else 8):
        random = np.random.default_rng(seed)
        cell = random_cell(kind, random, 0.01 if precision == "double" else 0.03)
        obstacles, size = random_obstacles(cell, random, (2, 8)[seed % 2]), cell._extent
        corner = cell._center + cell._farthest(np.ones(cell.dimension))
        start = [corner, gs.Surface(), gs.Surface(on=0), "uniform"][seed % 4]
        target = gs.Ball(0.02 * size, 2 * cell._center - corner)
        rate = [math.inf, 3, RATE][seed % 3]
        law = laws[seed // 3] if rate != math.inf else laws[seed % 2]
        wall = "BB" if seed // 2 % 2 else "BD"
        searcher = gs.Searcher(0.05 * size**2, rate, 0.5, size, wall, law)
        problem = gs.Search([target], start, cell=cell, obstacles=obstacles)
        times, points = _outcomes(problem, searcher, 300, seed, precision=precision, max_events=500)
        slack = size * (1e-9 if precision == "double" else 1e-5)
        assert np.isfinite(times).all() and np.median(times) > 0
        assert is_within(cell, points, slack).all()
        assert not any(is_within(obstacle, points, -slack).any() for obstacle in obstacles)


@pytest.mark.parametrize(
    "searcher",
    [
        gs.Searcher(0.05, 5, 1, wall="BB", directions=gs.RadialPeripheral(0.7, 0.3)),
        gs.Searcher(0.05, RATE, 0.3, directions=TABLE),
        gs.Searcher(0, math.inf, 0.2, directions=gs.Gaussian(0.1)),
    ],
    ids=["radial", "tables", "velocity"],
)
def test_a_moved_sphere_is_the_papers_sphere(searcher):
    moved = gs.Search([gs.Patch((3, 0, 1), 2 * math.sin(0.4))], cell=gs.Sphere(1, (3, 0, 0)))
    times = [
        _outcomes(p, searcher, 30_000, s)[0] for s, p in enumerate((moved, gs.NarrowEscape(0.8)))
    ]
    assert_same_times(*times)


def test_starts_are_uniform_on_surfaces():
    def starts(region, **parts):
        return _outcomes(gs.Search([region], region, **parts), PLAIN, 20_000, 1)[1]

    x, y, z = np.abs(starts(gs.Surface(), cell=gs.Box((2, 4, 6)))).T
    assert_share((z > 3 - 1e-9).sum(), 20_000, 16 / 88)
    assert_distributed(y[x > 1 - 1e-9], stats.uniform(0, 2).cdf)
    heights = starts(gs.Cap(2, on=0), obstacles=[gs.Sphere(0.5)])[:, 2] / 0.5
    assert_distributed(heights, stats.uniform(math.cos(2), 1 - math.cos(2)).cdf)
    small = starts(gs.Patch((0, 0, 1), 1e-4), cell=gs.Box((2, 2, 2)))
    assert_distributed((small[:, :2] ** 2).sum(axis=1), stats.uniform(0, 1e-8).cdf)


@pytest.mark.parametrize("sigma, cut", [(0.01, False), (0.7, False), (0.3, True), (9.0, True)])
def test_in_two_dimensions_the_gaussian_law_is_a_density_per_angle(sigma, cut):
    def sample(parameters, stream):
        return (gaussian.planar_gaussian_cosine(stream, *parameters),)

    angles = np.linspace(cut * math.pi / 2, math.pi, 100_000)
    cumulative = np.cumsum(np.exp(-((1 - np.cos(angles)) ** 2) / (2 * sigma**2)))
    (cosine,) = draws(sample, 50_000, (sigma, cut, 1.0))
    assert_distributed(
        np.arccos(cosine), lambda a: np.interp(a, angles, cumulative / cumulative[-1])
    )


def test_in_two_dimensions_a_table_means_what_its_law_does():
    def law(r, cosine):
        return math.exp(-((1 - cosine) ** 2) / (2 * max(r, 1e-3) ** 2))

    tabulated = gs.TabulatedDirections.from_function(law, radius=33, cosine=401)
    problem = gs.NarrowEscape(0.5, "uniform", dimension=2)
    for pair in ((tabulated, gs.Gaussian(0.5)), (gs.TabulatedDirections([1, 1]), gs.Isotropic())):
        searchers = [gs.Searcher(0.02, 5, 3, wall="BB", directions=each) for each in pair]
        assert_same_times(*(_outcomes(problem, s, 20_000, n)[0] for n, s in enumerate(searchers)))


@pytest.mark.parametrize("dimension", [2, pytest.param(3, marks=pytest.mark.matrix)])
@pytest.mark.matrix
def test_a_pair_with_a_low_rate_waits_for_its_share_of_contact(dimension):
    """The two mix far faster than they react, so they are within 0.5 for a known share of time."""
    close = 0.5**3 * (1 - 9 / 32 + 1 / 256)
    if dimension == 2:
        close = 1 - 2 / math.pi * (0.75 * math.acos(0.25) + 0.25 * 1.125 * math.sqrt(15 / 16))
    problem = gs.ReactionEscape(0.5, math.pi, dimension=dimension, rate=0.2 / close)
    stage = gs.simulate(problem, gs.Searcher(20), walkers=4000, seed=1).stages["reaction"]
    assert_mfpt(stage, 5, bias=0.03)


def test_many_targets_and_obstacles_change_nothing_when_gridded(monkeypatch):
    from gpusearch._program import program, voxel_grid

    obstacles = [
        gs.Sphere(0.12, 0.6 * np.divide(c.direction, np.linalg.norm(c.direction)))
        for c in gs.even_caps(12, 1)
    ]
    targets = [*gs.even_caps(9, 0.2, reactivity=2), gs.Surface(on=3)]
    problem, searcher = gs.Search(targets, obstacles=obstacles), gs.Searcher(0.2, 2, 1, wall="BB")
    gridded = _outcomes(problem, searcher, 8000, 1)[0]
    monkeypatch.setattr(voxel_grid, "MOST_WITHOUT_GRID", 99)
    monkeypatch.setattr(program, "_translate", program._translate.__wrapped__)
    assert_same_times(gridded, _outcomes(problem, searcher, 8000, 2)[0])


def _deviation(problem, walkers, method):
    exact = gs.solve(problem, PLAIN).mfpt
    result = gs.simulate(problem, PLAIN, walkers=walkers, seed=1, method=method, keep_times=False)
    deviation, error = result.mfpt / exact - 1, result.stderr / exact
    print(f"\n{problem.reactivity:g}, {method}: {deviation:+.2%} ± {error:.2%}")
    return abs(deviation) + 2 * error


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::gpusearch.AccuracyWarning")
def test_the_bias_of_the_floor_at_obstacles():
    """It is of second order, so each large floor bounds that of the default."""
    problem = gs.NarrowEscape(0.8, "uniform", nucleus=0.8)
    for floor in (0.4, 0.6, 1.0):
        bound = _deviation(problem, 2e6, gs.Star(floor=floor))
        assert bound * (gs.Star().floor / floor) ** 2 < 1e-4


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::gpusearch.AccuracyWarning")
def test_the_bias_of_least_steps_in_a_shell_beside_a_cap_and_at_edges():
    wall, box = gs.Surface(reactivity=0.5), gs.Surface(reactivity=0.3)
    pore = gs.Search([gs.Cap(0.2, on=0)], gs.Cap(0.4, on=0), obstacles=[gs.Sphere(0.6)])
    cases = [
        (gs.Search([wall], wall, obstacles=[gs.Sphere(0.95)]), gs.Star(floor=0.2), 1e6, 0.03),
        (pore, gs.Star(floor=0.4), 3e5, 0.03),
        (gs.Search([box], box, cell=gs.Box((2, 2, 2))), gs.Star(0.1), 2e6, 0.005),
    ]
    for problem, method, walkers, most in cases:
        exact = 1 / 0.9 if problem.cell else gs.solve(problem, PLAIN, rel_error=1e-3).mfpt
        result = gs.simulate(problem, PLAIN, walkers=walkers, seed=1, method=method)
        print(f"\n{method}: {result.mfpt / exact - 1:+.2%} ± {result.stderr / exact:.2%}")
        assert_mfpt(result, exact, bias=most * exact)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::gpusearch.AccuracyWarning")
@pytest.mark.parametrize("reactivity", [0.1, 1, 10, 100, 1e4])
def test_the_bias_of_a_reactivity(reactivity):
    """It is proportional to the tolerance, which by default is 100 times less."""
    problem = gs.NarrowEscape(1.0, "uniform", reactivity=reactivity)
    _deviation(problem, 1e6, gs.Star(1e-2))
    assert _deviation(problem, 2e6, gs.Star(1e-3)) / 100 < 2e-4
