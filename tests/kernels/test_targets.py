"""Several targets."""

import math

import numpy as np
import pytest
from numba import njit

import gpusearch as gs
from gpusearch._kernels.bodies import Body
from gpusearch._kernels.numerics.vectors import Vector
from gpusearch._kernels.sphere_targets import nearest
from gpusearch._model.scenario import Scenario
from gpusearch._program import program
from tests.support.kernels import elementwise
from tests.support.statistics import (
    assert_agrees,
    assert_mfpt,
    assert_same_distribution,
    assert_share,
)


@pytest.mark.parametrize("method", ["star", "sphere-cone"])
def test_a_central_ball_inside_an_absorbing_wall(method):
    d, r, n = 0.2, 0.5, 400_000
    problem = gs.Search([gs.Ball(d), gs.Cap(math.pi)], start=(0, r, 0))
    result = gs.simulate(problem, gs.Searcher(1), walkers=n, seed=1, method=method)
    inner = (1 / r - 1) / (1 / d - 1)
    assert_agrees(result.hit_probabilities[0], result.hit_stderrs[0], inner)
    assert_mfpt(result, (1 - r * r - inner * (1 - d * d)) / 6)
    for target, to_other in enumerate((1 - r, r - d)):
        exact = ((1 - d) ** 2 - to_other**2) / 6
        assert_agrees(result.conditional_mfpts[target], result.conditional_stderrs[target], exact)


@pytest.mark.parametrize("count", [2, 3, 4, 6, 8, 12])
def test_symmetric_windows_share_the_hits(count):
    problem, n = gs.Search(gs.even_caps(count, 0.2)), 40_000
    result = gs.simulate(
        problem, gs.Searcher(0.1, 2, 1, directions=gs.Gaussian(0.5)), walkers=n, seed=count
    )
    for probability in result.hit_probabilities:
        assert_share(probability * n, n, 1 / count)


def test_a_tilted_cap_is_the_polar_cap():
    searcher = gs.Searcher(0.05, 3, 1, directions=gs.Gaussian(0.4))
    polar = gs.simulate(gs.NarrowEscape(0.4), searcher, walkers=100_000, seed=1)
    tilted = gs.simulate(gs.Search([gs.Cap(0.4, (3, -2, -1))]), searcher, walkers=100_000, seed=2)
    assert_same_distribution(polar, tilted)


def test_the_problems_share_one_path():
    for named, general in [
        (gs.NarrowEscape(0.7), gs.Search([gs.Cap(0.7)])),
        (gs.Reaction(0.3, (0, 0.2, 0)), gs.Search([gs.Ball(0.3, (0, 0.2, 0))], "uniform")),
    ]:
        first, second = (
            gs.simulate(p, gs.Searcher(0.1, 1, 1), walkers=500, seed=1) for p in (named, general)
        )
        assert np.array_equal(first.times, second.times)


@njit
def _time_steps(walkers, step, north, east, generator):
    """Brownian steps with D = 1, mirrored at the wall unless they cross it in a window."""
    outcomes, spread = np.zeros((2, walkers)), math.sqrt(2 * step)
    north_rim, east_rim = math.cos(north), math.cos(east)
    for walker in range(walkers):
        x, y, z, inside = 0.0, 0.0, 0.0, True
        while inside:
            x += generator.normal(0.0, spread)
            y += generator.normal(0.0, spread)
            z += generator.normal(0.0, spread)
            outcomes[0, walker] += step
            r = math.sqrt(x * x + y * y + z * z)
            if r > 1:
                outcomes[1, walker] = z > r * north_rim
                inside = max(z - r * north_rim, x - r * east_rim) <= 0
                x, y, z = x * (2 - r) / r, y * (2 - r) / r, z * (2 - r) / r
    return outcomes


@pytest.mark.matrix
def test_unequal_windows_match_small_time_steps():
    problem, n = gs.Search([gs.Cap(0.8), gs.Cap(0.4, (1, 0, 0))]), 40_000
    result = gs.simulate(problem, gs.Searcher(1), walkers=400_000, seed=1)
    coarse, fine = (
        _time_steps(n, step, 0.8, 0.4, np.random.default_rng(i))
        for i, step in enumerate((2e-3, 5e-4))
    )
    # Their bias goes as the root of the step, so it cancels in twice the fine less the coarse.
    limit = 2 * fine.mean(axis=1) - coarse.mean(axis=1)
    errors = np.sqrt((4 * fine.var(axis=1) + coarse.var(axis=1)) / n)
    assert_mfpt(result, limit[0], errors[0])
    assert_agrees(result.hit_probabilities[0], result.hit_stderrs[0], limit[1], errors[1])


@pytest.mark.parametrize("searcher", [gs.Searcher(1), gs.Searcher(0.01, 5, 3)])
def test_the_first_listed_gets_the_overlap(searcher):
    small, large = gs.Cap(0.5), gs.Cap(1.0)
    inner_first, inner_last = (
        gs.simulate(gs.Search(targets), searcher, walkers=5_000, seed=1, keep_hits=True)
        for targets in ([small, large], [large, small])
    )
    assert inner_last.hit_probabilities.tolist() == [1, 0] and math.isnan(
        inner_last.conditional_mfpts[1]
    )
    polar = np.arccos(inner_first.end_points[:, 2] / np.linalg.norm(inner_first.end_points, axis=1))
    assert np.array_equal(inner_first.hit_targets == 0, polar <= 0.5)


def test_hits_and_end_points_match_the_summary():
    targets = [gs.Ball(0.5, (0, 0, 1)), *gs.even_caps(1000, 0.02)]
    result = gs.simulate(
        gs.Search(targets, "uniform", 2), gs.Searcher(1), walkers=30_000, seed=1, keep_hits=True
    )
    hits, points = result.hit_targets, result.end_points
    assert np.array_equal(np.bincount(hits, minlength=1001) / 30_000, result.hit_probabilities)
    assert result.conditional_mfpts[0] == pytest.approx(result.times[hits == 0].mean(), rel=1e-12)
    assert result.conditional_stderrs[0] == pytest.approx(
        result.times[hits == 0].std(ddof=1) / math.sqrt((hits == 0).sum()), rel=1e-9
    )
    np.testing.assert_allclose(
        np.linalg.norm(points[hits == 0] - (0, 0, 1), axis=1), 0.5, atol=1e-6
    )
    axes = np.array([target.direction for target in targets[1:]])[hits[hits > 0] - 1]
    assert ((axes * points[hits > 0]).sum(axis=1) / 2 > math.cos(0.02) - 1e-6).all()


def test_the_grid_never_overstates_a_gap(monkeypatch):
    generator = np.random.default_rng(1)
    targets = [gs.Cap(generator.uniform(0.01, 0.4), generator.normal(size=3)) for _ in range(60)]
    targets += [gs.Ball(0.08, generator.uniform(-0.55, 0.55, 3)) for _ in range(20)]
    points = generator.normal(size=(200_000, 3))
    points *= (np.minimum(generator.uniform(0, 1.3, 200_000), 1) / np.linalg.norm(points, axis=1))[
        :, None
    ]

    def measure(parameters, index):
        setting, tables, flat = parameters
        position = Vector(*(flat[3 * index + axis] for axis in range(3)))
        zero = position.x * 0.0
        return nearest(setting, tables, Body(position, zero > 1.0), Vector(zero, zero, zero))

    built = program.program_for(Scenario(gs.Search(targets), gs.Searcher(1)), 0)
    setting = built.search.world.targets
    assert setting.gridded
    (bound, chosen), (gap, target) = (
        elementwise(measure, np.arange(len(points)), (given, built.tables, points.ravel()))
        for given in (setting, setting._replace(gridded=np.False_))
    )
    close = gap < 0.02**2
    assert (bound <= gap).all() and (bound[~close] >= 0.02**2).all() and close.sum() > 10_000
    assert np.array_equal(bound[close], gap[close]) and np.array_equal(chosen[close], target[close])


def test_even_caps_are_even():
    axes = np.array([cap.direction for cap in gs.even_caps(500, 0.01)])
    spacing = np.arccos(np.sort(axes @ axes.T, axis=1)[:, -2])
    assert spacing.min() > 0.8 * math.sqrt(4 * math.pi / 500)
    assert np.abs(axes.mean(axis=0)).max() < 1e-3
