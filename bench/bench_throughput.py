"""Walkers and events per second, and how busy they keep a GPU."""

import math
import statistics
import time

import pytest

import gpusearch as gs
from gpusearch._backends import hardware

from .occupancy import useful_shares, useful_within_turns
from .workloads import IN_CELLS, STANDARD, WORKLOADS, setting

BACKENDS = {
    "cuda": {"backend": "cuda"},
    "cpu, all threads": {"backend": "cpu"},
    "cpu, 1 thread": {"backend": "cpu", "threads": 1},
    "reference": {"backend": "reference"},
}


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("precision", ["double", "single"])
def bench_throughput(timed, any_workload, precision, backend):
    if backend == "reference" and precision == "single":
        pytest.skip("the reference is timed in double precision alone")
    timed(*setting(any_workload), precision=precision, **BACKENDS[backend])


@pytest.mark.parametrize("backend", ["cuda", "cpu, 1 thread"])
@pytest.mark.parametrize("workload", WORKLOADS)
def bench_sphere_cone(timed, workload, backend):
    """The paper's method."""
    timed(*WORKLOADS[workload], method="sphere-cone", **BACKENDS[backend])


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


@pytest.mark.parametrize("workload", [*STANDARD, *IN_CELLS])
def bench_occupancy(benchmark, workload):
    """For 1e7 walkers on 100 multiprocessors. It is counted, not timed."""
    job = setting(workload)
    of_warps, of_card = useful_shares(*job, recorded=20_000 if workload in STANDARD else 3_000)
    benchmark.extra_info["ratios"] = {
        "within turns": benchmark.pedantic(useful_within_turns, job),
        "turns of running warps": of_warps,
        "turns of the card": of_card,
    }
