"""This checkout beside another, such as the last release, taking turns on one core."""

import functools
import json
import subprocess
import sys
from pathlib import Path

import pytest

from .timing import ROOT, in_own_process, in_turns
from .workloads import WORKLOADS

SERVER = """
import sys, time
import gpusearch as gs
from bench.workloads import WORKLOADS

for line in sys.stdin:
    started = time.process_time()
    options = {"seed": 1, "backend": "cpu", "threads": 1, "keep_times": False}
    gs.simulate(*WORKLOADS[sys.argv[1]], walkers=int(line), precision=sys.argv[2], **options)
    print(time.process_time() - started, flush=True)
"""


def _seconds(server, walkers):
    print(walkers, file=server.stdin, flush=True)
    return json.loads(server.stdout.readline())


@pytest.mark.parametrize("precision", ["double", "single"])
@pytest.mark.parametrize("workload", WORKLOADS)
def bench_release(benchmark, request, workload, precision):
    if not (other := request.config.getoption("--against")):
        pytest.skip("no --against checkout was given")
    command = [sys.executable, "-c", SERVER, workload, precision]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with (
        subprocess.Popen(command, cwd=Path(other).expanduser(), **pipes) as theirs,
        subprocess.Popen(command, cwd=ROOT, **pipes) as ours,
    ):
        _seconds(theirs, 1), _seconds(ours, 1)  # Compiles.
        walkers = round(1000 * 0.25 / _seconds(ours, 1000))
        turns = (functools.partial(_seconds, server, walkers) for server in (theirs, ours))
        benchmark.extra_info["speed_up"] = in_turns(benchmark, *turns, rounds=7)[0]


@pytest.mark.parametrize("shape, rows", [("spine", 15), ("spine", 92), ("rough", 92)])
def bench_set_up_beside_release(benchmark, request, shape, rows):
    if not (other := request.config.getoption("--against")):
        pytest.skip("no --against checkout was given")
    code = f"from bench.bench_meshes import set_up; set_up('{shape}', {rows})"

    def seconds(checkout):
        return json.loads(in_own_process("-c", code, checkout=checkout))["seconds"]

    turns = (functools.partial(seconds, own) for own in (Path(other).expanduser(), ROOT))
    benchmark.extra_info["ratios"] = {"speed-up": in_turns(benchmark, *turns, rounds=3)[0]}
