"""What an event in a mesh costs, how that grows with the faces, and what comes before a run."""

import json
import warnings

import numpy as np
import pytest

import gpusearch as gs
from gpusearch._backends.cpu import Cpu
from gpusearch._model.scenario import Scenario
from gpusearch._program.program import program_for

from . import meshes
from .timing import cpu_seconds, in_own_process, in_turns, peak_bytes
from .workloads import STANDARD

PLAIN = STANDARD["diffusion"][1]


def _event_cost(problem, searcher):
    """A function that measures it. Walkers are cut short, since fine meshes take many steps."""
    program = program_for(Scenario(problem, searcher, max_events=3000), 1)

    def run(walkers):
        outcomes, seconds = cpu_seconds(Cpu(1).outcomes, program, 0, walkers)
        return seconds / outcomes.events.sum(), outcomes.events.sum()

    run(1)  # Compiles.
    walkers = max(int(2e8 / run(200)[1]), 400)
    return lambda: run(walkers)[0]


def _compare(benchmark, ours, theirs):
    ratio, seconds = in_turns(benchmark, ours, theirs)
    benchmark.extra_info["ratios"] = {"an event": ratio, "µs": 1e6 * seconds}


@pytest.mark.parametrize("searcher", STANDARD)
def bench_spine_over_sphere(benchmark, searcher):
    spine = meshes.search(*meshes.arrays("spine", 15))
    _compare(benchmark, _event_cost(spine, STANDARD[searcher][1]), _event_cost(*STANDARD[searcher]))


@pytest.mark.parametrize("shape", ["ball", "lumpy", "rough", "spine"])
@pytest.mark.parametrize("rows", [15, 29], ids=["from 2,700", "from 10,092"])
def bench_100_times_the_faces(benchmark, shape, rows):
    problems = (meshes.search(*meshes.arrays(shape, count)) for count in (10 * rows, rows))
    _compare(benchmark, *(_event_cost(problem, PLAIN) for problem in problems))


def set_up(shape, rows):
    """In a process of its own, for the sake of the peak. All of the wall is a target."""

    def first_run(vertices, faces):
        problem = gs.Search([gs.Surface(reactivity=1)], (0, 0, 0), cell=gs.Mesh(vertices, faces))
        return gs.simulate(problem, PLAIN, **brief).problem

    warnings.simplefilter("ignore")  # So few walkers give no estimate.
    brief = {"walkers": 2, "max_time": 1e-3, "seed": 1, "backend": "cpu"}
    gs.sweep(first_run(*meshes.arrays(shape, 3)), PLAIN, {"reactivity": [1]}, **brief)  # Compiles.
    vertices, faces = meshes.arrays(shape, rows)
    problem, first = cpu_seconds(lambda: first_run(vertices, faces))
    figures = {"faces": len(problem.cell.faces), "seconds": first, "peak GB": peak_bytes() / 1e9}
    over = {"reactivity": np.linspace(1, 2, 5), "diffusivity": np.linspace(1, 2, 4)}
    swept = cpu_seconds(lambda: gs.sweep(problem, PLAIN, over, **brief))[1]
    print(json.dumps(figures | {"then a sweep of 20 points, over that": swept / first}))


@pytest.mark.parametrize("shape, rows", [("spine", 15), ("spine", 290), ("rough", 290)])
def bench_mesh_set_up(benchmark, shape, rows):
    code = f"from {__name__} import set_up; set_up('{shape}', {rows})"
    benchmark.extra_info["ratios"] = json.loads(benchmark.pedantic(in_own_process, ("-c", code)))
