"""`simulate` and its `Result`."""

import concurrent.futures
import json
import math
import multiprocessing
import pickle
from fractions import Fraction

import numpy as np
import pytest

import gpusearch as gs
from gpusearch._backends import hardware, selection
from gpusearch._ensemble import forecast, progress, simulate, trust
from gpusearch._ensemble.reduction import summarise
from gpusearch._results.summary import BLOCK, SUM_EXPONENT
from tests.support.scenarios import QUICK, bits
from tests.support.statistics import assert_share


def test_statistics_are_those_of_the_times():
    result = gs.simulate(*QUICK, walkers=5e4 + 1, seed=1)
    times = result.times
    assert len(times) == result.walkers == 50_001
    assert (result.mfpt, result.std) == pytest.approx((times.mean(), times.std(ddof=1)), rel=1e-13)
    assert result.stderr == pytest.approx(result.std / math.sqrt(50_001))
    assert result.interval() == pytest.approx(
        result.mfpt + np.array([-1, 1]) * 1.959964 * result.stderr
    )
    shares = np.array([0, 0.01, 0.5, 0.99, 1])
    np.testing.assert_allclose(result.quantile(shares), np.quantile(times, shares), rtol=2**-8)
    for t in (-1, 0, 1, result.mfpt, 30, math.inf):
        assert result.survival(t) == pytest.approx((times > t).mean(), abs=3e-4)
    assert result.hit_probabilities.tolist() == [1]


def test_everything_else_works_without_times():
    kept, dropped = (gs.simulate(*QUICK, walkers=5000, seed=1, keep_times=k) for k in (None, False))
    assert dropped.times is None and dropped.to_dict() == kept.to_dict()
    assert (dropped.quantile(0.3), dropped.survival(2)) == (kept.quantile(0.3), kept.survival(2))


def test_times_are_dropped_beyond_the_limit(monkeypatch):
    monkeypatch.setattr(simulate, "TIMES_KEPT_UP_TO", 2048)
    assert gs.simulate(*QUICK, walkers=2048).times is not None
    assert gs.simulate(*QUICK, walkers=2049).times is None
    assert gs.simulate(*QUICK, rel_error=0.01).times is None
    assert len(gs.simulate(*QUICK, walkers=5000, keep_times=True).times) == 5000


def test_summaries_merge_exactly():
    generator = np.random.default_rng(1)
    times = np.append(
        generator.exponential(size=9_999) * 10.0 ** generator.integers(-30, 30, 9_999), 0
    )
    events, targets = np.ones(10_000, int), generator.integers(0, 5, 10_000).astype(np.int32)

    def part(start, stop):
        return summarise(np, *(x[start:stop] for x in (times, events, targets)), by_target=True)

    whole, merged = (
        part(0, 10_000),
        part(0, BLOCK) + (part(BLOCK, 9 * BLOCK) + part(9 * BLOCK, 10_000)),
    )
    assert (whole.time, whole.hits) == (merged.time, merged.hits)
    assert np.array_equal(whole.histogram.counts, merged.histogram.counts)
    assert whole.histogram.counts.sum() == whole.events == 10_000
    assert whole.hits[3].total * Fraction(2) ** SUM_EXPONENT == sum(
        map(Fraction, times[targets == 3])
    )
    assert whole.time.mean == pytest.approx(math.fsum(times) / 10_000, rel=1e-15)


def test_rel_error_is_met_without_waste_and_never_from_a_handful():
    result = gs.simulate(*QUICK, rel_error=0.005, seed=1)
    assert 0.0045 < result.stderr / result.mfpt <= 0.005
    assert gs.simulate(*QUICK, rel_error=0.9, seed=1).walkers == 1024


def test_a_start_in_the_target_takes_no_time():
    result = gs.simulate(gs.Reaction(0.2, start="center"), gs.Searcher(1), rel_error=0.01)
    assert (result.mfpt, result.stderr, result.quantile(0.5), result.survival(0)) == (0, 0, 0, 0)


def test_a_drawn_seed_is_recorded():
    result = gs.simulate(*QUICK, walkers=300)
    assert bits(result.rerun()) == bits(result)
    assert gs.simulate(*QUICK, walkers=300).seed != result.seed


def test_results_print_and_pickle():
    result = gs.simulate(gs.ReactionEscape(0.7, 2), QUICK[1], walkers=1000, seed=1)
    for text in (repr(result), result._repr_html_()):
        assert f"{result.mfpt:.2f} ± {result.stderr:.2f}" in text and "escape" in text
    assert bits(pickle.loads(pickle.dumps(result))) == bits(result)
    json.dumps(gs.simulate(*QUICK, walkers=1).to_dict(), allow_nan=False)


def test_max_time_reports_the_censored_share_and_no_mean():
    full = gs.simulate(*QUICK, walkers=5000, seed=1)
    with pytest.warns(RuntimeWarning, match="max_time"):
        cut = gs.simulate(*QUICK, walkers=5000, seed=1, max_time=4)
    assert np.array_equal(cut.times, np.where(full.times > 4, np.inf, full.times))
    assert cut.censored == (full.times > 4).mean() and cut.events < full.events
    assert all(map(math.isnan, (cut.mfpt, cut.gain, cut.quantile(0.99), cut.survival(5))))
    assert cut.restricted_mean == pytest.approx(np.minimum(full.times, 4).mean())
    assert cut.survival(2) == full.survival(2) and "unknown" in repr(cut)
    assert_share(cut.hit_probabilities[0] * 5000, 5000, 1 - cut.censored)
    assert gs.simulate(*QUICK, walkers=5000, seed=1, max_time=1e6).mfpt == full.mfpt


def _mfpt(seed):
    return gs.simulate(*QUICK, walkers=20_000, seed=seed).mfpt


@pytest.mark.matrix
def test_threads_and_processes_may_call_at_once():
    expected = [_mfpt(seed) for seed in range(4)]
    with concurrent.futures.ThreadPoolExecutor(4) as pool:
        assert list(pool.map(_mfpt, range(4))) == expected
    for method in {"fork", "spawn"} & set(multiprocessing.get_all_start_methods()):
        with multiprocessing.get_context(method).Pool(2) as pool:
            assert pool.map(_mfpt, range(4)) == expected


def test_the_progress_bar_shows_the_estimate_and_the_time_left(monkeypatch, capsys):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    gs.simulate(*QUICK, walkers=1.5e6, threads=1, progress=True)
    printed = capsys.readouterr()
    assert printed.out == "" and all(word in printed.err for word in ("MFPT = ", "±", "left"))
    gs.simulate(*QUICK, walkers=3e5, threads=1)
    assert capsys.readouterr().err == ""


@pytest.mark.filterwarnings("error::gpusearch.CostWarning")
@pytest.mark.parametrize("reduce_variance", [False, True])
def test_a_costly_plain_run_is_told_of_reduce_variance(reduce_variance):
    with pytest.raises(gs.CostWarning) as caught:
        gs.simulate(gs.NarrowEscape(1e-7), gs.Searcher(1e-9, 1), reduce_variance=reduce_variance)
    assert ("reduce_variance" in str(caught.value)) != reduce_variance


@pytest.mark.filterwarnings("error::gpusearch.CostWarning")
@pytest.mark.parametrize(
    "problem, searcher, walkers",
    [
        (gs.NarrowEscape(1e-7), gs.Searcher(0, math.inf), 10),  # Foreseen.
        (*QUICK, 1e13),  # Measured.
        (
            gs.NarrowEscape(1),
            gs.Searcher(0, 1, directions=gs.Gaussian(1e-3)),
            1e5,
        ),  # Hardly any ends.
    ],
)
def test_enormous_runs_warn_early(problem, searcher, walkers, monkeypatch):
    monkeypatch.setattr(forecast, "OBSERVE_SECONDS", 0.3)
    monkeypatch.setattr(forecast, "LONG_SECONDS", 60)
    with pytest.raises(gs.CostWarning, match="expected cost is .*events"):
        gs.simulate(problem, searcher, walkers=walkers, seed=1)


@pytest.fixture
def machine(monkeypatch):
    def describe(driver):
        monkeypatch.setattr(hardware, "driver", lambda: driver)
        monkeypatch.setattr(selection, "_opened", {})
        monkeypatch.setattr(trust, "_verdicts", {})
        monkeypatch.setattr(trust, "_warned", set())

    return describe


@pytest.mark.filterwarnings("error")
def test_without_a_gpu_auto_is_silent_and_cuda_says_what_to_install(machine):
    machine(hardware.Driver(0, (), None))
    assert gs.simulate(*QUICK, walkers=10).backend == "cpu"
    with pytest.raises(ValueError, match=r'no NVIDIA GPU.*pip install "\.\[cuda12\]"'):
        gs.simulate(*QUICK, walkers=10, backend="cuda")


def test_auto_warns_once_of_an_unusable_gpu(machine, monkeypatch):
    machine(hardware.Driver(13000, ("A card",), None))
    monkeypatch.setattr(selection, "installed", lambda *_: None)
    with pytest.warns(RuntimeWarning, match="present but unusable.*cuda13") as caught:
        for precision in ("double", "double", "single"):
            assert gs.simulate(*QUICK, walkers=10, precision=precision).backend == "cpu"
    assert len(caught) == 1
