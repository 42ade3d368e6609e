"""Walkers and events per second."""

import math
import statistics
import time

import pytest

import gpusearch as gs
from gpusearch._backends import hardware

from .workloads import STANDARD, WORKLOADS

BACKENDS = {
    "cuda": {"backend": "cuda"},
    "cpu, all threads": {"backend": "cpu"},
    "cpu, 1 thread": {"backend": "cpu", "threads": 1},
    "reference": {"backend": "reference"},
}


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("method", ["star", "sphere-cone"])
@pytest.mark.parametrize("precision", ["double", "single"])
@pytest.mark.parametrize("workload", WORKLOADS)
def bench_throughput(timed, workload, precision, method, backend):
    if backend == "cuda" and not hardware.driver().devices:
        pytest.skip("there is no GPU")
    timed(*WORKLOADS[workload], method=method, precision=precision, **BACKENDS[backend])


CORES = hardware.usable_cores()


@pytest.mark.parametrize(
    "threads", sorted({CORES, *(2**n for n in range(CORES.bit_length()))} - {1})
)
@pytest.mark.parametrize("workload", STANDARD)
def bench_threads(benchmark, workload, threads):
    """One thread and several take turns, so that a drifting machine affects both alike."""

    def seconds(threads, walkers):
        started = time.perf_counter()
        options = {"seed": 1, "backend": "cpu", "keep_times": False, "progress": False}
        gs.simulate(*STANDARD[workload], walkers=walkers * threads, threads=threads, **options)
        return time.perf_counter() - started

    seconds(1, 1)  # Compiles.
    walkers, ratios = round(10_000 * 1.5 / seconds(1, 10_000)), []
    benchmark.pedantic(
        lambda: ratios.append(threads * seconds(1, walkers) / seconds(threads, walkers)), rounds=9
    )
    benchmark.extra_info["speed_up"] = statistics.median(ratios)


@pytest.mark.parametrize("windows", [1, 3, 10, 30, 100, 300, 1000])
def bench_windows(timed, windows):
    """The windows always cover 2% of the wall."""
    caps = gs.even_caps(windows, math.acos(1 - 0.04 / windows))
    timed(gs.Search(caps), STANDARD["BD"][1], backend="cpu", threads=1)


@pytest.mark.parametrize("sampler", ["exit_time", "no_exit_radius, early", "no_exit_radius, late"])
def bench_sampler(benchmark, sampler):
    times = {"exit_time": (), "no_exit_radius, early": (0.05,), "no_exit_radius, late": (0.1,)}
    draw, arguments = getattr(gs.samplers, sampler.partition(",")[0]), (*times[sampler], 10**7)
    benchmark.pedantic(draw, arguments, {"seed": 1}, rounds=3, warmup_rounds=1)
    benchmark.extra_info["draws"] = 10**7
