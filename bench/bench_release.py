"""This checkout beside another, such as the last release, taking turns on one core."""

import functools
import json
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from .timing import ROOT, in_own_process, in_turns

# The package is that of the folder in which it runs, and the workloads are always ours.
PRELUDE = f"""
import sys, time, warnings
import gpusearch as gs
sys.path.insert(0, {str(ROOT)!r})
from bench.workloads import setting

warnings.simplefilter("ignore")
job = setting(sys.argv[1])

def run(walkers, precision="double"):
    started = time.process_time()
    options = dict(seed=1, backend="cpu", threads=1, keep_times=False, precision=precision)
    gs.simulate(*job, walkers=walkers, **options)
    print(time.process_time() - started, flush=True)
"""
SERVER = PRELUDE + "for line in sys.stdin: run(int(line), sys.argv[2])"
ROUND_SECONDS, FEWEST_WALKERS, ROUNDS = 0.2, 2000, 5
PROCESSES = 5  # Of each version. One may stay a quarter slower than another for all its life.


@pytest.fixture
def other(request):
    if not (checkout := request.config.getoption("--against")):
        pytest.skip("no --against checkout was given")
    return Path(checkout).expanduser()


def _seconds(server, walkers):
    print(walkers, file=server.stdin, flush=True)
    return json.loads(server.stdout.readline())


@pytest.mark.parametrize("precision", ["double", "single"])
def bench_release(benchmark, other, any_workload, precision):
    command = [sys.executable, "-c", SERVER, any_workload, precision]
    if subprocess.run(command, cwd=other, input=b"1", capture_output=True).returncode:
        pytest.skip("the other checkout cannot run it")
    pipes, ratios = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}, []

    def compare():
        with (
            subprocess.Popen(command, cwd=other, **pipes) as theirs,
            subprocess.Popen(command, cwd=ROOT, **pipes) as ours,
        ):
            _seconds(theirs, 1), _seconds(ours, 1)  # Compiles.
            walkers = max(round(1000 * ROUND_SECONDS / _seconds(ours, 1000)), FEWEST_WALKERS)
            for _ in range(ROUNDS):
                ratios.append(_seconds(theirs, walkers) / _seconds(ours, walkers))

    benchmark.pedantic(compare, rounds=PROCESSES)
    benchmark.extra_info["speed_up"] = statistics.median(ratios)


@pytest.mark.parametrize("workload", ["mesh", "mesh with BB"])
def bench_first_use_beside_release(benchmark, other, workload):
    def seconds(checkout):
        with tempfile.TemporaryDirectory() as cache:
            arguments = "-c", PRELUDE + "run(2)", workload
            return float(in_own_process(*arguments, checkout=checkout, GPUSEARCH_CACHE_DIR=cache))

    turns = (functools.partial(seconds, own) for own in (other, ROOT))
    ratio, theirs = in_turns(benchmark, *turns, rounds=11)
    benchmark.extra_info["ratios"] = {"speed-up": ratio, "seconds": theirs / ratio}


@pytest.mark.parametrize("shape, rows", [("spine", 15), ("spine", 92), ("rough", 92)])
def bench_set_up_beside_release(benchmark, other, shape, rows):
    code = f"from bench.bench_meshes import set_up; set_up('{shape}', {rows})"

    def seconds(checkout):
        return json.loads(in_own_process("-c", code, checkout=checkout))["seconds"]

    turns = (functools.partial(seconds, own) for own in (other, ROOT))
    benchmark.extra_info["ratios"] = {"speed-up": in_turns(benchmark, *turns, rounds=3)[0]}
