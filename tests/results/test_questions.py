"""Pooled runs, resetting, mortal searchers and the first of many."""

import json
import math

import numpy as np
import pytest
from scipy import integrate

import gpusearch as gs
from tests.support.processes import ROOT
from tests.support.scenarios import ALL, QUICK, bits
from tests.support.statistics import assert_agrees, assert_at_most

WALL = gs.NarrowEscape(math.pi), gs.Searcher(1)
pytestmark = [
    pytest.mark.filterwarnings("ignore:.*max_time"),
    pytest.mark.usefixtures("general_kernels"),
]


def _survival(t):
    return 1 - 2 * sum(math.exp(-((k + 0.5) ** 2) / t) for k in range(30)) / math.sqrt(math.pi * t)


def _arrival(rate):
    return math.sqrt(rate) / math.sinh(math.sqrt(rate))


EXACT = {
    "arrival_probability": (_arrival, [0.01, 5, 100]),
    "with_resetting": (lambda rate: (1 / _arrival(rate) - 1) / rate, [0.01, 5, 100]),
    "fastest_of": (
        lambda n: integrate.quad(lambda t: _survival(t) ** n, 0, 4, points=[0.03, 0.1])[0],
        [1, 3, 100],
    ),
}


@pytest.mark.parametrize("name", EXACT)
def test_answers_and_their_errors_for_a_wholly_absorbing_wall(name):
    formula, arguments = EXACT[name]
    exact = np.array([*map(formula, arguments)])
    runs = [gs.simulate(*WALL, walkers=6000, seed=s, keep_times=False) for s in range(100)]
    estimates = [getattr(run, name)(arguments) for run in runs]
    scores = np.array([(e.value - exact) / e.stderr for e in estimates])
    for column in scores.T:
        assert_at_most((abs(column) > 1.96).sum(), 100, 0.05)
        assert_agrees(column.std(), 200**-0.5, 1)
    pooled = getattr(gs.merge(runs), name)(arguments)
    for triple in zip(pooled.value, pooled.stderr, exact, strict=True):
        assert_agrees(*triple)


def test_the_trivial_questions_and_stored_files():
    result = gs.load(ROOT / "tests/data/formats/v1/result.nc")
    assert result.arrival_probability(0).value == pytest.approx(1, abs=1e-14)
    for estimate in (result.with_resetting(0), result.fastest_of(1)):
        assert estimate.value == pytest.approx(result.mfpt, rel=1e-13)
        assert estimate.stderr == pytest.approx(result.stderr, rel=0.01)
    assert result.fastest_of([[1, 2]]).stderr.shape == (1, 2)


def test_binning_is_inside_the_error_even_if_all_arrive_at_one_bins_edge():
    result = gs.simulate(gs.NarrowEscape(2.8), gs.Searcher(0, math.inf), walkers=2e6, seed=1)
    estimate = result.arrival_probability(10)
    assert abs(estimate.value - np.exp(-10 * result.times).mean()) < 1.1 * estimate.stderr


def test_what_the_sample_cannot_answer_is_refused():
    few, cut = (gs.simulate(*WALL, walkers=3000, seed=1, max_time=t) for t in (None, 0.2))
    drawn = gs.simulate(*ALL["core-biased"], walkers=1000, seed=1)
    for name, (formula, _) in EXACT.items():
        for result, argument, reason in (
            (few, 1e4, "too few"),
            (few, -1, "give a"),
            (cut, 1, "censored"),
        ):
            with pytest.raises(ValueError, match=reason):
                getattr(result, name)(argument)
        estimate = getattr(cut, name)(50)
        assert_agrees(estimate.value, estimate.stderr, formula(50))
    for question in (drawn.with_resetting, drawn.fastest_of):
        with pytest.raises(ValueError, match="draws its own"):
            question(2)
    assert 0 < drawn.arrival_probability(0.1).value < 1


def test_merged_results_save_load_and_merge_again(tmp_path, command):
    runs = [gs.simulate(*ALL["few-targets"], walkers=300 + s, seed=s) for s in range(3)]
    paths = [tmp_path / f"{number}.nc" for number in range(3)]
    for run, path in zip(runs, paths, strict=True):
        run.save(path)
    whole = gs.merge(iter(runs))
    assert np.array_equal(whole.times, np.concatenate([run.times for run in runs]))
    assert (whole.mfpt, whole.std) == pytest.approx((whole.times.mean(), whole.times.std(ddof=1)))
    assert command("merge", *paths[:2], "--out", tmp_path / "both.nc")[0] == 0
    again = gs.merge([gs.load(tmp_path / "both.nc"), runs[2]])
    assert bits(again) == bits(whole) == bits(again.rerun()) and again.seeds == [0, 1, 2]
    assert json.loads(command("merge", *paths, "--json")[1]) == whole.to_dict()
    code, _, err = command("merge", tmp_path / "both.nc", paths[1])
    assert code == 2 and "both.nc' and" in err and "seed 1" in err
    assert "something else" in command("merge", *paths, "--out", paths[0])[2]


def test_merge_names_what_differs():
    first = gs.simulate(*QUICK, walkers=9, seed=1)
    other = gs.simulate(gs.NarrowEscape(2), QUICK[1], walkers=9, seed=2)
    for given, reason in (
        ([first, other], r"results\[1\].*problem.angle is 1.0 there and 2.0 here"),
        ([first, "a.nc"], "gs.load"),
        ([], "one or more"),
    ):
        with pytest.raises(ValueError, match=reason):
            gs.merge(given)
