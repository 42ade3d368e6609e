"""Error against CPU time, on one core, beside Smoldyn."""

import json
import math
import subprocess
import time
from pathlib import Path

import pytest

import gpusearch as gs

EXACT = {  # For D = 1.
    "escape": gs.NarrowEscape(math.pi / 12),
    "target": gs.Reaction(0.2),
    "reactive": gs.NarrowEscape(math.pi, reactivity=3),
    "membrane": gs.Search(
        [gs.Ball(0.2)], (0, 0, 0.9), obstacles=[gs.Compartment(gs.Sphere(0.5), permeability=2)]
    ),
}
PEER = Path(__file__).with_name("smoldyn_peer.py")
SIZES = {
    "escape": "angle",
    "target": "distance",
    "reactive": "reactivity",
    "membrane": "permeability",
}


def _through_the_membrane():
    """It adds the volume beyond it, over its permeability times its area."""
    (ball,), (nucleus,) = EXACT["membrane"].targets, EXACT["membrane"].obstacles
    radius, without = nucleus.shape.radius, gs.Search([ball], EXACT["membrane"].start)
    return gs.theory.diffusive_time(without) + (1 / radius**2 - radius) / (3 * nucleus.permeability)


def _record(benchmark, problem, mfpt, stderr, cpu_seconds):
    exact = gs.theory.diffusive_time(EXACT[problem]) or _through_the_membrane()
    benchmark.extra_info.update(
        deviation=mfpt / exact - 1, stderr=stderr / exact, cpu_seconds=cpu_seconds
    )


@pytest.mark.parametrize("walkers", [10**3, 10**4, 10**5, 10**6, 10**7])
@pytest.mark.parametrize("problem", EXACT)
def bench_accuracy(benchmark, problem, walkers):
    def run(walkers):
        started = time.process_time()
        options = {"seed": 1, "backend": "cpu", "threads": 1, "keep_times": False}
        result = gs.simulate(EXACT[problem], gs.Searcher(1), walkers=walkers, **options)
        return result.mfpt, result.stderr, time.process_time() - started

    run(1)
    _record(benchmark, problem, *benchmark.pedantic(run, (walkers,)))


# Walkers grow as the step shrinks, which keeps noise and bias in proportion.
@pytest.mark.parametrize("step, walkers", [(1e-2, 500), (1e-3, 2_000), (1e-4, 8_000)])
@pytest.mark.parametrize("problem", EXACT)
def bench_smoldyn(benchmark, request, tmp_path, problem, step, walkers):
    if not (python := request.config.getoption("--smoldyn")):
        pytest.skip("no --smoldyn interpreter was given")
    holder = EXACT[problem].obstacles[0] if problem == "membrane" else EXACT[problem]
    size = getattr(holder, SIZES[problem])
    command = [python, *map(str, (PEER, problem, size, step, walkers, tmp_path / "report.json"))]
    benchmark.pedantic(subprocess.run, (command,), {"check": True, "capture_output": True})
    report = json.loads((tmp_path / "report.json").read_text())
    _record(benchmark, problem, report["mfpt"], report["stderr"], report["cpu_seconds"])
    benchmark.extra_info["version"] = report["version"]
