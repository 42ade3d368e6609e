"""An interval covers the truth at its level, or the run warns."""

import json
import math
import warnings

import numpy as np
import pytest

import gpusearch as gs
from gpusearch._analysis.rare_events import _chance_to_reach_rim
from gpusearch._model.scenario import Scenario
from tests.support.cases import CASES, run
from tests.support.scenarios import QUICK
from tests.support.statistics import assert_at_most, assert_mfpt

pytestmark = [
    pytest.mark.filterwarnings("ignore::gpusearch.AccuracyWarning"),
    pytest.mark.usefixtures("general_kernels"),
]
WALL, PLAIN = gs.NarrowEscape(math.pi), gs.Searcher(1)
RARE_FLIGHTS = WALL, gs.Searcher(1, 1e-3, 1e-3, wall="BB")
RECEPTOR = gs.Cap(0.5, reactivity=100)
LATE = gs.TabulatedRate([0, 0, 0.1], time=[0, 0.5, 0.5 + 1e-9])


def _after(time):
    """The mean time beyond ``time`` to a wholly absorbing wall."""
    return sum(
        -2 * (-1) ** n * math.exp(-((n * math.pi) ** 2) * time) / (n * math.pi) ** 2 for n in (1, 2)
    )


def _exactly(problem):
    return problem, PLAIN, gs.theory.diffusive_time(problem)


FAMILIES = {  # Isotropic BB flights leave the time spent diffusing nearly as it is, if rare.
    "rare flights": (WALL, gs.Searcher(1, 6e-3, 6e-3, wall="BB"), 1 / 3),
    "rare slow flights": (WALL, gs.Searcher(1, 6e-3, 6e-3, speed=1e-9), 1 / 3),
    "late flights": (WALL, gs.Searcher(1, LATE, 1e-3, 1e-9), 1 / 6 + 100 * _after(0.5)),
    "beside a ball": _exactly(gs.Reaction(0.01, start=(0, 0, 0.01001))),
    "near a ball": _exactly(gs.Reaction(0.1, start=(0, 0, 0.102))),
    "beside the wall": _exactly(gs.NarrowEscape(math.pi, (0, 0, 0.999))),
    "on a receptor": (gs.Search([RECEPTOR], RECEPTOR), PLAIN, 2 / (300 * (1 - math.cos(0.5)))),
    "ordinary": _exactly(gs.NarrowEscape(1.0)),
}


def _coverage(name, seeds, **amount):
    *scenario, exact = FAMILIES[name]
    results = [gs.simulate(*scenario, seed=s, keep_times=False, **amount) for s in range(seeds)]
    silent = [result.interval() for result in results if not result.doubt]
    misses = sum(not low <= exact <= high for low, high in silent)
    print(f"\n{name}, {amount}: {len(silent)} of {seeds} silent, and {misses} of those miss")
    assert_at_most(misses, seeds, 0.05)
    return len(silent)


@pytest.mark.parametrize("name", FAMILIES)
def test_intervals_cover_or_the_run_warns(name):
    for walkers in (10, 1000):
        silent = _coverage(name, 100, walkers=walkers)
        assert silent == 100 if name == "ordinary" else silent < 10


@pytest.mark.slow
@pytest.mark.parametrize("name", FAMILIES)
def test_coverage_over_many_seeds(name):
    for walkers in (10, 100, 1000, 10_000, 30_000):
        _coverage(name, 200, walkers=walkers)
    assert _coverage(name, 200, rel_error=0.2) == 200


@pytest.mark.slow
def test_no_reference_case_raises_a_false_alarm():
    assert not [(n, w) for n in CASES for w in (100, 1024) if run(n, walkers=w).doubt]


@pytest.mark.filterwarnings("error")
def test_rel_error_runs_on_until_it_can_be_trusted():
    results = [gs.simulate(*RARE_FLIGHTS, rel_error=0.2, seed=1, threads=n) for n in (1, 2)]
    assert_mfpt(results[0], 1 / 3)
    assert results[0].walkers == results[1].walkers > 100_000


def test_the_doubt_is_told_and_kept(tmp_path, command):
    with pytest.warns(gs.AccuracyWarning, match=r"flights are rare.*about [5-9]\d0,000 walkers"):
        result = gs.simulate(*RARE_FLIGHTS, walkers=1000, seed=1)
    result.save(tmp_path / "r.nc")
    assert gs.load(tmp_path / "r.nc").doubt == result.doubt and result.doubt in repr(result)
    code, out, err = command("merge", tmp_path / "r.nc", "--json")
    assert json.loads(out)["walkers_needed"] == result.walkers_needed

    with pytest.warns(gs.AccuracyWarning, match="1 point of 2, such as attach_rate = 0.001"):
        gs.sweep(*RARE_FLIGHTS, {"attach_rate": [0, 1e-3]}, walkers=999, out=tmp_path / "g.nc")
    assert gs.load(tmp_path / "g.nc")["doubtful"].values.tolist() == [False, True]


def test_the_optimiser_is_not_lured_by_unseen_flights():
    """Flights are 1e5 long, so they add 1e5 γ times the diffusive time: none at all is best."""
    searcher = gs.Searcher(1, 1e-4, 1e-5, wall="BB")
    best = gs.optimize(WALL, searcher, {"attach_rate": (1e-6, 1e-3)}, walkers=2e4, seed=1)
    assert best.parameters["attach_rate"] < 3e-6 and best.result.doubt


def test_a_tolerance_that_matters_is_named():
    inside = gs.simulate(gs.Reaction(0.1, start=(0, 0, 0.1 + 1e-7)), PLAIN, rel_error=0.1)
    assert inside.mfpt == 0 and "100% off" in inside.doubt
    with pytest.warns(gs.AccuracyWarning, match="smaller tolerance"):
        gs.simulate(*QUICK, method=gs.Star(0.05), walkers=1e4, seed=1)
    with warnings.catch_warnings(action="error"):
        gs.simulate(gs.NarrowEscape(1, (0, 0, 1)), PLAIN, walkers=10)
        gs.simulate(WALL, gs.Searcher(0, math.inf), walkers=10)


def test_probabilities_have_intervals_at_0_and_1():
    problem = gs.Search([gs.Cap(1.0), gs.Cap(1e-6, (0, 0, -1))])
    result = gs.simulate(problem, PLAIN, walkers=1000, seed=1)
    edge = 0.025 ** (1 / 1000)
    np.testing.assert_allclose(result.hit_intervals(), [[edge, 0], [1, 1 - edge]])
    np.testing.assert_allclose(result.survival_interval([0, 1e9]), result.hit_intervals())
    assert result.hit_stderrs.all() and "P = 0 (95%: 0 to 0.0037)" in repr(result)


@pytest.mark.parametrize("rate", [2e5, 3e5])
def test_a_start_deep_in_a_ball_with_a_rate_is_doubted(rate):
    """The few that get out take 10⁸ times as long as the others."""
    with pytest.warns(gs.AccuracyWarning, match="few walkers get away"):
        gs.simulate(gs.Search([gs.Ball(0.02, rate=rate)]), gs.Searcher(1), walkers=1000, seed=1)


def test_a_ball_that_the_start_is_outside_of_holds_no_walker():
    problem = gs.Search([gs.Ball(0.02, (0.5, 0, 0), rate=3e5)])
    assert _chance_to_reach_rim(Scenario(problem, gs.Searcher(1))) == 1
