"""The reduced mean has no bias, and its error bar covers."""

import numpy as np
import pytest

import gpusearch as gs
from tests.support.statistics import assert_agrees, assert_at_most, assert_mfpt, assert_same_times

from .cases import ALL, CAP, PLAIN, SOLVED, UNSOLVED, reduced


@pytest.mark.matrix
@pytest.mark.parametrize("name", SOLVED)
def test_it_agrees_with_the_solver(name):
    result = reduced(ALL[name], walkers=1e5)
    assert result.variance_gain > 5
    assert_mfpt(result, gs.solve(*ALL[name], rel_error=1e-4).mfpt)


@pytest.mark.slow
@pytest.mark.timeout(0)
@pytest.mark.parametrize("name", SOLVED)
def test_it_agrees_with_the_solver_to_2e_4(name):
    result, exact = reduced(ALL[name], rel_error=5e-5, seed=2), gs.solve(*ALL[name]).mfpt
    print(f"{name}: {result.mfpt / exact - 1:+.1e}")
    assert_mfpt(result, exact)


@pytest.mark.parametrize(
    "walkers",
    [pytest.param(2e4, marks=pytest.mark.matrix), pytest.param(5e5, marks=pytest.mark.slow)],
)
@pytest.mark.parametrize("name", UNSOLVED)
def test_it_agrees_with_plain_walkers(name, walkers):
    result, plain = (
        reduced(ALL[name], walkers=walkers),
        gs.simulate(*ALL[name], walkers=walkers, seed=2),
    )
    assert result.estimator == "reduced"
    assert_mfpt(result, plain.mfpt, plain.stderr)
    assert_same_times(result.times, plain.times)


@pytest.mark.slow
@pytest.mark.parametrize("walkers", [64, 1024])
@pytest.mark.parametrize("name", ALL)
def test_intervals_cover(name, walkers):
    runs = [reduced(ALL[name], walkers=walkers, seed=seed, threads=1) for seed in range(200)]
    truth = gs.solve(*ALL[name]) if name in SOLVED else reduced(ALL[name], walkers=2e5, seed=999)
    low, high = np.transpose([run.interval() for run in runs])
    covered = np.mean((low <= truth.mfpt) & (truth.mfpt <= high))
    print(f"{name}, {walkers}: {covered:.1%}")
    assert covered >= 0.9


@pytest.mark.matrix
def test_few_walkers_leave_no_bias():
    """Slopes that were fitted on the same walkers would."""
    runs = [reduced(CAP, walkers=32, seed=seed, threads=1).mfpt for seed in range(1500)]
    assert_agrees(np.mean(runs), np.std(runs) / np.sqrt(len(runs)), gs.solve(*CAP).mfpt)


def test_rel_error_stops_early_and_covers():
    runs = [reduced(CAP, rel_error=0.04, seed=seed) for seed in range(200)]
    assert np.median([run.walkers for run in runs]) == 256
    assert all(run.stderr <= 0.04 * run.mfpt for run in runs)
    exact, (low, high) = gs.solve(*CAP).mfpt, np.transpose([run.interval() for run in runs])
    assert_at_most(np.sum((exact < low) | (exact > high)), len(runs), 0.05)


def test_with_max_time_it_is_the_restricted_mean():
    with pytest.warns(RuntimeWarning, match="max_time"):
        result = reduced(CAP, walkers=2e4, max_time=40)
        plain = gs.simulate(*CAP, walkers=2e5, max_time=40, seed=2)
    assert np.isnan(result.mfpt) and "reduced for restricted_mean" in repr(result)
    errors = (own.restricted_stderr for own in (result, plain))
    assert_agrees(result.restricted_mean, next(errors), plain.restricted_mean, next(errors))


@pytest.mark.matrix
def test_a_target_that_is_seldom_found_is_within_the_error():
    alone = gs.solve(gs.Search([gs.Ball(0.002)], (0, 0, 0.5)), PLAIN).mfpt
    problem = gs.Search([gs.Ball(0.002), gs.Ball(2, rate=0.015 / alone)], (0, 0, 0.5))
    runs = [reduced((problem, PLAIN), walkers=64, seed=seed) for seed in range(200)]
    exact, (low, high) = alone / 1.015, np.transpose([run.interval() for run in runs])
    assert_at_most(np.sum((exact < low) | (exact > high)), len(runs), 0.05)


@pytest.mark.matrix
@pytest.mark.parametrize("precision", ["double", "single"])
def test_rounding_at_a_grazed_wall_spoils_no_gain(precision):
    assert reduced(ALL["cap"], walkers=3e5, precision=precision).variance_gain > 9
