"""Reduced variance on each back end, and through each way of running and storing."""

import json
import math

import pytest
from distributed import Client

import gpusearch as gs
from tests.support.scenarios import bits
from tests.support.statistics import assert_agrees

from .cases import ALL, CAP, PLAIN, reduced


def test_the_result_shows_what_was_gained():
    result, plain = reduced(CAP, walkers=3000), gs.simulate(*CAP, walkers=3000, seed=1)
    assert (result.times == plain.times).all() and result.plain == plain.plain
    assert result.variance_gain == pytest.approx((plain.stderr / result.stderr) ** 2)
    assert (result.estimator, plain.estimator, plain.variance_gain) == ("reduced", "plain", 1)
    assert "times the walkers" in repr(result) and "estimate" not in repr(plain)
    assert result.to_dict()["plain"]["mfpt"] == plain.mfpt and "plain" not in plain.to_dict()
    assert result.conditional_mfpts[0] == result.mfpt != plain.mfpt
    assert result.gain == result.mfpt / gs.theory.narrow_escape(0.2, 0.05)


@pytest.mark.matrix
@pytest.mark.parametrize(
    "problem, options, reason",
    [
        (gs.NarrowEscape(2), {}, "no target is small"),
        (gs.NarrowEscape(0.2, dimension=2), {}, "two dimensions"),
        (gs.NarrowEscape(0.5), {"method": "sphere-cone"}, "star step"),
        (gs.ReactionEscape(0.4, 1), {}, "partner"),
        (gs.NarrowEscape(0.2), {"walkers": 15}, "too few"),
    ],
)
def test_with_nothing_to_offer_it_is_plain_and_says_so(problem, options, reason):
    options = {"walkers": 100, "seed": 1} | options
    result, plain = reduced((problem, PLAIN), **options), gs.simulate(problem, PLAIN, **options)
    assert (result.mfpt, result.interval()) == (plain.mfpt, plain.interval())
    assert reason in result.estimator and result.estimator in repr(result)


@pytest.mark.parametrize("precision", ["double", "single"])
@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=pytest.mark.matrix if "wall" in name else pytest.mark.slow)
        for name in ALL
    ],
)
@pytest.mark.filterwarnings("ignore:.*max_time")
def test_the_reference_has_the_same_bits(name, precision):
    for limit in (None, 3):
        options = {"walkers": 300, "precision": precision, "max_time": limit}
        runs = [reduced(ALL[name], backend=backend, **options) for backend in ("cpu", "reference")]
        assert bits(runs[0]) == bits(runs[1]) and runs[0]._tally.summary.scores


def test_threads_restarts_and_files_keep_the_bits(tmp_path):
    whole = reduced(CAP, rel_error=0.004, threads=1)
    assert bits(reduced(CAP, rel_error=0.004, threads=3)) == bits(whole)
    reduced(CAP, walkers=700, checkpoint=tmp_path / "run")
    assert bits(reduced(CAP, rel_error=0.004, checkpoint=tmp_path / "run")) == bits(whole)
    with pytest.raises(ValueError, match="reduce_variance"):
        gs.simulate(*CAP, checkpoint=tmp_path / "run")
    whole.save(tmp_path / "run.nc")
    stored = gs.load(tmp_path / "run.nc")
    assert stored.to_dict() == whole.to_dict() and bits(stored.rerun()) == bits(whole)


@pytest.mark.matrix
def test_a_cluster_keeps_the_bits():
    with Client(n_workers=1, processes=False, dashboard_address=None) as client:
        for amount in ({"walkers": 9000}, {"rel_error": 0.04}):
            assert bits(reduced(CAP, client=client, **amount)) == bits(reduced(CAP, **amount))


def test_merged_runs_are_as_good_as_one():
    runs = [reduced(CAP, walkers=100, seed=seed) for seed in range(50)]
    merged, whole = gs.merge(runs), reduced(CAP, walkers=5000, seed=99)
    assert merged.variance_gain > whole.variance_gain / 2
    assert_agrees(merged.mfpt, merged.stderr, whole.mfpt, whole.stderr)
    with pytest.raises(ValueError, match="reduce_variance"):
        gs.merge([whole, gs.simulate(*CAP, walkers=10, seed=0)])


def test_a_sweep(tmp_path):
    over = {"angle": [0.2, 2], "attach_rate": [0, 4]}
    grid = gs.sweep(*CAP, over, seed=1, reduce_variance=True, out=tmp_path / "grid.nc")
    small, large = (grid.sel(angle=angle, attach_rate=4) for angle in over["angle"])
    assert small["mfpt"] == reduced(CAP, rel_error=0.01, seed=small["seed"].item()).mfpt
    assert small["variance_gain"] > 3 and large["variance_gain"] == 1
    assert "no target is small" in large["estimator"].item()
    assert gs.load(tmp_path / "grid.nc").identical(grid)


@pytest.mark.matrix
def test_an_optimum_takes_fewer_walkers():
    over, options = {"attach_rate": (0.1, 100)}, {"rel_error": 0.005, "seed": 1}
    best, plain = (gs.optimize(*CAP, over, reduce_variance=own, **options) for own in (True, False))
    least = gs.optimize(*CAP, over, method="spectral").result.mfpt
    assert gs.solve(CAP[0], best.result.searcher).mfpt < 1.01 * least
    assert best.history["walkers"].sum() < plain.history["walkers"].sum() / 2


@pytest.mark.matrix
def test_the_command_and_its_files(command, scenario_file):
    def estimator(*arguments):
        return json.loads(command("run", scenario_file, "--json", *arguments)[1]).get("estimator")

    in_file = "--set", "run.reduce_variance=true", "--set", f"problem.angle={math.pi / 12}"
    isotropic = "--set", "searcher.attach_rate=0"
    assert (
        estimator(*isotropic, "--reduce-variance") == estimator(*isotropic, *in_file) == "reduced"
    )
    assert estimator(*in_file, "--no-reduce-variance") is None
    code, _, error = command("describe", scenario_file, "--set", "run.reduce_variance=3")
    assert code == 2 and "reduce_variance" in error
