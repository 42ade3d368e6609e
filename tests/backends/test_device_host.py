"""The CUDA host code, on the real CuPy, numba-cuda and cuda.core over the tests' own driver."""

import os
import re
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import gpusearch as gs
from gpusearch._backends import base, hardware, selection
from gpusearch._ensemble import tasks, trust
from tests.ptx.driver import Card
from tests.support.processes import ROOT
from tests.support.scenarios import ALL, QUICK, bits, run_bits

pytestmark = [pytest.mark.ptx, pytest.mark.matrix]
EASY = gs.NarrowEscape(2.5), QUICK[1]


def _at_once(function, count=8):
    barrier = threading.Barrier(count)

    def call(number):
        barrier.wait()
        return function(number)

    with ThreadPoolExecutor(count) as threads:
        return list(threads.map(call, range(count)))


def _sweep(**options):
    return gs.sweep(*EASY, {"attach_rate": range(1, 9)}, walkers=300, seed=1, **options)


@pytest.mark.cards(Card(busy=True), Card(), fresh=True, runs=2)
def test_the_readmes_job_and_a_sweep_on_a_second_card_cold_and_warm(driver):
    assert _sweep(backend="cuda", device=1).equals(_sweep(backend="cpu"))
    assert len(driver.loaded) == 1 < len({launch.stream for launch in driver.launches})

    job = gs.read_scenario(ROOT / "examples/narrow-escape.toml")

    def run(seed, **where):
        return bits(gs.simulate(job.problem, job.searcher, walkers=300, seed=seed, **where))

    on_gpu = _at_once(lambda seed: run(seed, backend="cuda", device=1))
    assert on_gpu == [run(seed, backend="cpu") for seed in range(8)]
    assert [card.contexts_requested > 0 for card in driver.cards] == [False, True]
    assert driver.cards[1].used == 0 and not driver.streams


@pytest.mark.cards(Card(), Card())
def test_threads_share_one_back_end_and_one_check(driver, monkeypatch):
    calls = []

    def counted(module, name):
        function = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *given: calls.append(name) or function(*given))

    counted(selection, "_start_cuda")
    counted(trust, "agrees_with_cpu")
    results = _at_once(lambda _: gs.simulate(*QUICK, walkers=10, seed=1, device=1))
    assert {result.backend for result in results} == {"cuda"}
    assert calls == ["_start_cuda", "agrees_with_cpu"]
    assert {launch.device for launch in driver.launches} == {1}
    assert driver.launches[0].lanes > 10 == driver.launches[-1].lanes
    assert not driver.cards[0].contexts_requested
    with pytest.raises(ValueError, match="this machine has 2"):
        gs.simulate(*QUICK, walkers=10, device=2)


@pytest.mark.parametrize(
    "capability, installed, advice",
    [
        (70, (), "[cuda12]"),
        (75, (), "[cuda13]"),
        (61, ("numba-cuda", "cupy-cuda13x"), "(sm_61) is too old for the installed CUDA 13"),
        (37, ("numba-cuda", "cupy-cuda12x"), "needs sm_50"),
    ],
)
def test_advice_suits_the_card(monkeypatch, capability, installed, advice):
    machine = hardware.Driver(13000, ("new", "other"), None, (90, capability))
    monkeypatch.setattr(hardware, "driver", lambda: machine)
    monkeypatch.setattr(selection, "installed", lambda *names: set(names) & set(installed))
    assert advice in selection.missing_for_cuda(1)


def test_auto_falls_back_if_cupy_cannot_compile_a_reduction(driver, monkeypatch):
    from cupy.cuda import compiler

    def refuse(source, *rest, compile=compiler._compile_module_with_cache, **options):
        if "atomicAdd" in source:
            raise RuntimeError("no compiler for this")
        return compile(source, *rest, **options)

    monkeypatch.setattr(compiler, "_compile_module_with_cache", refuse)
    with pytest.warns(RuntimeWarning, match="Using the CPU.*no compiler for this"):
        assert gs.simulate(*QUICK, walkers=10).backend == "cpu"


def test_the_check_compiles_all_that_a_run_needs_and_says_so(driver, monkeypatch, capsys):
    from cupy.cuda import compiler

    from gpusearch._backends import cuda

    sources = []

    def record(source, *rest, compile=compiler._compile_module_with_cache, **options):
        sources.append(source)
        return compile(source, *rest, **options)

    monkeypatch.setattr(compiler, "_compile_module_with_cache", record)
    monkeypatch.setattr(cuda, "SILENT_SECONDS", 0)
    gs.simulate(*ALL["few-targets"], walkers=1)
    assert "CuPy is preparing" in capsys.readouterr().err
    assert sources and not any("REDUCE" in source or "cub::" in source for source in sources)
    sources.clear()
    assert run_bits(ALL["few-targets"], 3000) == run_bits(ALL["few-targets"], 3000, backend="cpu")
    assert not sources


@pytest.mark.cards(Card(free=2**20))
def test_batches_fit_the_card_and_the_users_memory_is_left_alone(driver):
    import cupy

    own, card = cupy.full(100, 7.0), driver.cards[0]
    cupy.empty(1000)  # It stays in the user's pool.
    before = card.used
    assert run_bits(EASY, 30_000, backend="cuda") == run_bits(EASY, 30_000, backend="cpu")
    assert card.used == before < card.peak < card.free / 2
    assert (own.get() == 7).all() and cupy.get_default_memory_pool().free_bytes() >= 8000


@pytest.mark.parametrize("place", ["HOME", "CUPY_CACHE_DIR"])
def test_cupys_cache_need_not_be_writable(driver, monkeypatch, tmp_path, place):
    from gpusearch._backends import cupy_import

    (tmp_path / "file").touch()
    monkeypatch.setattr(cupy_import, "cache_directory", lambda: tmp_path / "file")
    monkeypatch.delenv("CUPY_CACHE_DIR")
    monkeypatch.setenv(place, str(tmp_path / "file/below"))
    backend = selection.open_cuda(0)
    with backend.session(1):
        assert backend.xp.full(3, 2).get().tolist() == [2, 2, 2]
    assert os.environ[place] == str(tmp_path / "file/below")


def test_out_of_memory_shrinks_the_batch(driver):
    driver.cards[0].largest_allocation = 2_000
    with pytest.raises(gs.DeviceError, match="no memory"):
        run_bits(EASY, 3000, backend="cuda")
    driver.cards[0].largest_allocation = 64_000  # The end points of 3000 walkers do not fit.
    assert run_bits(EASY, 3000, backend="cuda") == run_bits(EASY, 3000, backend="cpu")


def test_a_fault_keeps_the_finished_blocks(driver, tmp_path, monkeypatch):
    monkeypatch.setattr(tasks, "REPORT_SECONDS", 0)
    monkeypatch.setattr(base, "next_turns", lambda turns, _: turns)
    options = {"walkers": 20_000, "seed": 1, "checkpoint": tmp_path / "run.ckpt"}
    driver.fails_after = 8
    with pytest.raises(gs.DeviceError, match="GPU 0 failed.*same bits") as caught:
        gs.simulate(*EASY, backend="cuda", **options)
    whole, partial = gs.simulate(*EASY, walkers=20_000, seed=1, backend="cpu"), caught.value.partial
    assert partial.walkers >= 256 and np.array_equal(partial.times, whole.times[: partial.walkers])
    assert driver.cards[0].used == 0
    resumed = gs.simulate(*EASY, backend="cpu", **options)
    assert bits(resumed) == bits(whole) and resumed.backend == "cpu+cuda"


@pytest.mark.filterwarnings("ignore:.*max_time")
def test_stopping_and_censoring_on_the_card(driver):
    options = {"rel_error": 0.012, "seed": 1, "max_time": 1.5}
    on_gpu, on_cpu = (gs.simulate(*QUICK, backend=name, **options) for name in ("cuda", "cpu"))
    assert bits(on_gpu) == bits(on_cpu) and on_gpu.censored


def test_doctor_compares_the_card_with_the_cpu(driver, command, monkeypatch):
    from gpusearch._cli import doctor

    monkeypatch.setattr(doctor, "GPU_WALKERS", 40)
    code, out, _ = command("doctor", "--device", 0)
    assert code == 0 and "uses cuda" in out
    assert len(re.findall("cuda 0 .*the same bits", out)) == len(doctor._SCENARIOS)
    driver.fails_after = 0
    code, out, _ = command("doctor", "--device", 0)
    assert code == 1 and "does not work" in out


@pytest.mark.parametrize(
    "over", [{"attach_rate": range(1, 9)}, {"distance": np.arange(11, 19) / 10}]
)
def test_a_sweep_fits_where_a_run_does(driver, over):
    """Its points share a mesh's tables, and wait for each other where they cannot."""
    turns, (card,) = np.arange(20_000) * (np.pi / 10_000), driver.cards
    cell = gs.Polygon(np.c_[np.cos(turns), np.sin(turns)])
    job = gs.Search([gs.Patch((0, 1), 1.9)], "uniform", cell=cell), gs.Searcher(0.2, 2, 1)
    gs.simulate(*job, walkers=256, seed=1, backend="cuda")
    card.free = 2 * card.peak
    there, here = (gs.sweep(*job, over, walkers=256, seed=1, backend=b) for b in ("cuda", "cpu"))
    assert there.equals(here) and card.used == 0
