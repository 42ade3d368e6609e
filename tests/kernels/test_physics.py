"""Distributions, units, error bars, and the two methods against each other."""

import math

import numpy as np
import pytest

import gpusearch as gs
from tests.support.scenarios import ALL, PAIR, QUICK, SOLO
from tests.support.statistics import (
    LEAST_P,
    assert_distributed,
    assert_mfpt,
    assert_same_distribution,
    assert_share,
)


@pytest.mark.parametrize("method", ["star", "sphere-cone"])
@pytest.mark.matrix
def test_the_survival_curve_of_a_central_target(method):
    result = gs.simulate(gs.Reaction(0.6), gs.Searcher(1), walkers=30_000, seed=1, method=method)
    nodes = np.geomspace(1e-7, 5, 2000)
    finished = 1 - gs.theory.central_target_survival(nodes, 0.6)
    assert_distributed(result.times, lambda t: np.interp(t, nodes, finished))


@pytest.mark.matrix
@pytest.mark.parametrize("name", SOLO | PAIR)
def test_the_methods_agree_in_distribution(name):
    star = gs.simulate(*ALL[name], walkers=100_000, seed=1)
    assert_same_distribution(
        star, gs.simulate(*ALL[name], walkers=15_000, seed=2, method="sphere-cone")
    )


@pytest.mark.matrix
@pytest.mark.parametrize("wall", ["BD", "BB"])
@pytest.mark.parametrize(
    "law", [gs.Isotropic(), gs.Gaussian(0.4), gs.RadialPeripheral(0.5, 0.2)], ids=repr
)
@pytest.mark.parametrize(
    "problem",
    [
        gs.NarrowEscape(0.4),
        gs.Reaction(0.3, "uniform"),
        gs.ReactionEscape(0.4, 0.8, "intermittent"),
    ],
    ids=lambda problem: type(problem).__name__,
)
@pytest.mark.parametrize("walkers", [3_000, pytest.param(100_000, marks=pytest.mark.slow)])
def test_the_methods_agree_on_each_problem_wall_and_law(walkers, problem, law, wall):
    searcher = gs.Searcher(0.05, 4, 3, wall=wall, directions=law)
    star = gs.simulate(problem, searcher, walkers=4 * walkers, seed=1)
    paper = gs.simulate(problem, searcher, walkers=walkers, seed=2, method="sphere-cone")
    assert_same_distribution(star, paper)


@pytest.mark.parametrize("keep_times", [True, False])
def test_compare_tells_a_small_difference(keep_times):
    def run(diffusivity, seed):
        options = {"walkers": 100_000, "seed": seed, "keep_times": keep_times}
        return gs.simulate(gs.NarrowEscape(2), gs.Searcher(diffusivity), **options)

    assert_same_distribution(run(1, 1), run(1, 2))
    different = gs.compare(run(1, 1), run(1.04, 2))
    assert different.pvalue < LEAST_P and different.z > 4


def test_coarse_tolerances_take_effect():
    problem, searcher = gs.NarrowEscape(0.5), gs.Searcher(1)

    def run(method):
        return gs.simulate(problem, searcher, walkers=2_000, seed=1, method=method)

    assert run(gs.Star(tolerance=0.1)).events < run("star").events / 2
    usual = run("sphere-cone").events
    assert run(gs.SphereCone(wall_layer=1e-2)).events < usual / 2
    assert run(gs.SphereCone(cone_radius=0.2)).events < usual


@pytest.mark.matrix
def test_intervals_cover_the_exact_value():
    problem, searcher, exact = gs.NarrowEscape(2.5), gs.Searcher(1), gs.theory.narrow_escape(2.5)
    runs = (
        gs.simulate(problem, searcher, walkers=2_000, seed=seed, threads=1) for seed in range(1500)
    )
    assert_share(
        sum(low <= exact <= high for low, high in (run.interval(0.95) for run in runs)), 1500, 0.95
    )


@pytest.mark.parametrize("length, time", [(4.0, 0.125), (7.3e-6, 60.0)])
def test_rescaling_the_units_rescales_the_times(length, time):
    def run(length, time):
        rate = gs.TabulatedRate(np.array([2, 6]) / time, time=[0, 3 * time])
        problem = gs.Reaction(0.3 * length, (0, 0.2 * length, 0), (0.9 * length, 0, 0), length)
        searcher = gs.Searcher(0.05 * length**2 / time, rate, 2 / time, speed=length / time)
        return gs.simulate(problem, searcher, walkers=2_000, seed=1).times

    matches = np.isclose(run(length, time), time * run(1, 1), rtol=1e-6)
    # Powers of two scale exactly. Other factors round, and rounding grows along a few paths.
    assert matches.all() if length == 4 else matches.mean() > 0.95


def test_speed_is_irrelevant_without_flights():
    slow, fast = (
        gs.simulate(QUICK[0], gs.Searcher(2, speed=v), walkers=500, seed=1) for v in (1e-9, 1e9)
    )
    assert np.array_equal(slow.times, fast.times)


def test_flights_from_the_centre_take_the_radius_over_the_speed():
    searcher = gs.Searcher(0, math.inf, speed=4)
    result = gs.simulate(gs.NarrowEscape(math.pi, radius=2), searcher, walkers=500, seed=1)
    np.testing.assert_allclose(result.times, 0.5, rtol=1e-10)


def test_a_uniform_start_saves_a_quarter_in_the_random_velocity_model():
    centre, uniform = (
        gs.simulate(gs.NarrowEscape(1.5, start), gs.Searcher(0, math.inf), walkers=1e6, seed=seed)
        for seed, start in enumerate(["center", "uniform"])
    )
    assert_mfpt(uniform, centre.mfpt - 0.25, centre.stderr)


def test_gain_is_exact_where_it_can_be_and_simulated_otherwise():
    result = gs.simulate(*QUICK, walkers=1_000, seed=1)
    assert result.gain == pytest.approx(result.mfpt / gs.theory.narrow_escape(1.0, 0.1), rel=1e-12)

    problem = gs.Reaction(0.3, "uniform")
    result = gs.simulate(problem, QUICK[1], walkers=1_000, seed=1)
    assert result.to_dict()["gain"] is None
    diffusive = gs.simulate(problem, gs.Searcher(0.1), walkers=100_000, seed=2)
    assert_mfpt(diffusive, result.mfpt / result.gain, diffusive.stderr)
    assert result.to_dict()["gain"] == result.gain
