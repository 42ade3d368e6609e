"""What an event in a mesh costs, by its number of faces, and what set-up and mending cost."""

import functools
import json
import re
import warnings

import numpy as np
import pytest

import gpusearch as gs
from gpusearch._backends.cpu import Cpu
from gpusearch._model.scenario import Scenario
from gpusearch._program.program import program_for

from . import meshes
from .timing import cpu_seconds, in_own_process, in_turns, peak_bytes
from .workloads import STANDARD, spine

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
    _compare(
        benchmark, _event_cost(spine(), STANDARD[searcher][1]), _event_cost(*STANDARD[searcher])
    )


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


DAMAGED = {
    "spine": lambda: meshes.creased(15, 10),
    "neuron": lambda: meshes.arbour(150),
    "million": lambda: meshes.creased(290, 700),
}


def mend(name):
    """In a process of its own, for the sake of the peak. ``name`` may be that of a file."""
    warnings.simplefilter("ignore")
    gs.Mesh(*meshes.creased(4, 4), repair=True)  # Imports.
    given = DAMAGED[name]() if name in DAMAGED else None
    make = functools.partial(gs.Mesh, *given) if given else functools.partial(gs.Mesh.read, name)
    mesh, seconds = cpu_seconds(make, repair=True)
    crossings = re.search(r"along ([\d,]+) crossing", " ".join(mesh.mended))
    figures = {"faces": len(mesh.faces), "seconds": seconds, "peak GB": peak_bytes() / 1e9}
    figures["crossings"] = int(crossings[1].replace(",", "")) if crossings else 0
    print(json.dumps(figures))


def _measure_mending(benchmark, name):
    code = f"from {__name__} import mend; mend({str(name)!r})"
    benchmark.extra_info["ratios"] = json.loads(benchmark.pedantic(in_own_process, ("-c", code)))


@pytest.mark.parametrize("name", DAMAGED)
def bench_mending(benchmark, name):
    _measure_mending(benchmark, name)


def bench_mending_a_file(benchmark, mesh_file):
    _measure_mending(benchmark, mesh_file)
