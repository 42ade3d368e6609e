"""Whole processes: time and peak memory by number of walkers, and the start."""

import json
from pathlib import Path

import pytest

from .timing import in_own_process

EXAMPLE = Path(__file__).parents[1] / "examples/narrow-escape.toml"
SIZE_SCAN = """
import json, sys, time
import gpusearch as gs
from bench.timing import peak_bytes
from bench.workloads import STANDARD

def run(walkers):
    gs.simulate(*STANDARD["diffusion"], walkers=walkers, seed=1, backend="cpu", keep_times=False)

run(1)
started = time.perf_counter()
run(float(sys.argv[1]))
seconds = time.perf_counter() - started
print(json.dumps({"seconds": seconds, "peak_bytes": peak_bytes()}))
"""


@pytest.mark.parametrize("walkers", [10**power for power in range(4, 9)])
def bench_size(benchmark, request, walkers):
    if walkers > request.config.getoption("--most-walkers"):
        pytest.skip("beyond --most-walkers")
    in_own_process("-c", SIZE_SCAN, 1)  # So that the compiler's memory is not counted.
    benchmark.extra_info.update(
        json.loads(benchmark.pedantic(in_own_process, ("-c", SIZE_SCAN, walkers)))
    )


@pytest.mark.parametrize("start", ["cold", "warm"])
def bench_start(benchmark, tmp_path, start):
    def run(*extra):
        arguments = "run", EXAMPLE, "--walkers", 1000, "--backend", "cpu", *extra
        in_own_process("-m", "gpusearch", *arguments, GPUSEARCH_CACHE_DIR=str(tmp_path))

    if start == "warm":
        run("--set", "searcher.attach_rate=2")
    benchmark.pedantic(run, rounds=5 if start == "warm" else 1)
