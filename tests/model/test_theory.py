import math

import numpy as np
import pytest
from scipy import integrate

import gpusearch as gs
from gpusearch import theory
from gpusearch._model.description import build
from tests.kernels.test_cases import CASES, EXACT
from tests.support.statistics import assert_mfpt

pytestmark = pytest.mark.usefixtures("general_kernels")


@pytest.mark.parametrize("name", EXACT)
def test_exact_times(name):
    time = theory.diffusive_time(build("problem", CASES[name]["problem"]))
    assert time == pytest.approx(CASES[name]["exact"], abs=1e-7)


def test_narrow_escape_at_both_ends_of_its_range():
    assert theory.narrow_escape(math.pi, 2, radius=3) == pytest.approx(9 / 12, rel=1e-6)
    assert theory.narrow_escape(1.0000001e-3) == pytest.approx(
        theory.narrow_escape(0.9999999e-3), rel=1e-6
    )


def test_the_asymptotic_form_holds_where_it_says():
    for largest, error in ((0.1, 1e-3), (0.45, 1e-2)):
        for angle in np.linspace(0.02, largest, 5):
            exact = theory.narrow_escape(angle)
            assert theory.narrow_escape_asymptotic(angle) == pytest.approx(exact, rel=error)


def test_the_random_velocity_formula():
    angle = math.asin(1 / 7)
    assert theory.random_velocity(angle) == pytest.approx(208.4, abs=0.05)
    assert theory.random_velocity(angle, start="uniform", speed=2) == pytest.approx(
        208.15 / 2, abs=0.03
    )
    with pytest.raises(ValueError, match="pi/2"):
        theory.random_velocity(2)


def test_the_central_target_from_a_point():
    problem = gs.Reaction(0.6, start=(0, 1.2, 0.9), radius=2)
    exact = theory.central_target(0.6, 3, start=1.5, radius=2)
    assert exact == theory.diffusive_time(problem, 3)
    assert_mfpt(gs.simulate(problem, gs.Searcher(3), walkers=100_000, seed=1), exact)


def test_the_survival_curve_integrates_to_the_mean():
    times = np.linspace(0, 6, 3001) ** 2
    area = integrate.simpson(theory.central_target_survival(times, 0.2), x=times)
    assert area == pytest.approx(theory.central_target(0.2), rel=1e-5)


def test_the_ballistic_limit_is_approached():
    searcher = gs.Searcher(1e-3, 3e5, 3e2, directions=gs.RadialPeripheral(0, 0))
    result = gs.simulate(gs.Reaction(0.2), searcher, walkers=20_000, seed=1)
    # Flights overshoot by 1/γ', and a share γ'/γ of the time is spent diffusing.
    assert_mfpt(result, theory.ballistic_limit(0.2), bias=1 / 3e2 + 1e-3)


def test_optimal_rates():
    assert theory.optimal_rates(0.2, 1 / 52.5) == pytest.approx((8.75, 4.64), abs=0.005)


@pytest.mark.parametrize(
    "problem",
    [
        gs.Reaction(0.2, "uniform"),
        gs.Reaction(0.2, (0, 0, 0.1)),
        gs.NarrowEscape(1, (0, 0, 0.5)),
        gs.ReactionEscape(0.1, 1),
        gs.Search(gs.even_caps(2, 1)),
    ],
)
def test_no_formula_is_claimed_where_there_is_none(problem):
    assert theory.diffusive_time(problem) is None


@pytest.mark.parametrize("gap", [1e-3, 1e-5])
def test_a_disk_that_nearly_fills_the_cell_leaves_a_slab(gap):
    assert gs.theory.central_target(1 - gap, dimension=2) == pytest.approx(gap**2 / 3, rel=3 * gap)
