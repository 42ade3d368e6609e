"""What reduce_variance saves: the CPU time to the same error, plain over reduced."""

import dataclasses
import warnings

import numpy as np
import pytest

import gpusearch as gs

from . import meshes
from .timing import cpu_seconds, in_turns
from .workloads import STANDARD

PLAIN, VESICLE = gs.Searcher(1), gs.Searcher(0.05, 0.5, 0.2)
ROUND_SECONDS, FEWEST, ROUNDS = 0.7, 512, 5


def in_tutorial_cell(target):
    nucleus = gs.Sphere(3, center=(-3, 0, 0))
    return gs.Search([target], gs.Surface(on=0), cell=gs.Ellipsoid((10, 8, 4)), obstacles=[nucleus])


def patch_on(cell):
    """On the face that is nearest to the cell's mean vertex. Its radius is 1/200 of the cell."""
    middles = cell.vertices[cell.faces].mean(axis=1)
    spot = middles[np.linalg.norm(middles - cell.vertices.mean(axis=0), axis=1).argmin()]
    return gs.Search(
        [gs.Patch(spot, np.ptp(cell.vertices, axis=0).max() / 200)], "uniform", cell=cell
    )


JOBS = {name: lambda own=own: own for name, own in STANDARD.items()} | {
    "cap of 0.001": lambda: (gs.NarrowEscape(0.001), PLAIN),
    "ball of 50 nm": lambda: (in_tutorial_cell(gs.Ball(0.05, (5, 2, 0))), VESICLE),
    "patch of 50 nm": lambda: (in_tutorial_cell(gs.Patch((6, 0, 3.2), 0.05)), VESICLE),
    "weak cap": lambda: (gs.NarrowEscape(0.05, reactivity=0.2), PLAIN),
    "patch on a mesh": lambda: (patch_on(gs.Mesh(*meshes.arrays("spine", 15))), PLAIN),
}


def _measure(benchmark, problem, searcher):
    """On one thread. The two take turns, with new walkers each time."""
    results = {False: [], True: []}

    def seconds(reduce_variance, walkers):
        own = results[reduce_variance]
        options = {"seed": len(own), "threads": 1, "backend": "cpu", "progress": False}
        result, took = cpu_seconds(
            gs.simulate,
            problem,
            searcher,
            walkers=walkers,
            reduce_variance=reduce_variance,
            **options,
        )
        own.append(result)
        return took

    with warnings.catch_warnings(action="ignore"):
        for reduce_variance in results:
            seconds(reduce_variance, 2)  # Compiles.
        walkers = 64
        while (took := seconds(False, walkers)) < ROUND_SECONDS / 8:
            walkers *= 4
        walkers = max(round(walkers * ROUND_SECONDS / took), FEWEST)
        turns = (lambda: seconds(True, walkers)), (lambda: seconds(False, walkers))
        cost, took = in_turns(benchmark, *turns, rounds=ROUNDS)
        plain, reduced = (gs.merge(own[-ROUNDS:]) for own in results.values())
    gain = (plain.stderr / reduced.stderr) ** 2
    for_a_percent = took * ROUNDS * (100 * reduced.stderr / reduced.mfpt) ** 2
    benchmark.extra_info["ratios"] = {
        "time saved": gain / cost,
        "variance saved": gain,
        "cost of a walker": cost,
        "reduced seconds for 1%": for_a_percent,
    }


@pytest.mark.parametrize("job", JOBS)
def bench_reduced_variance(benchmark, job):
    _measure(benchmark, *JOBS[job]())


def bench_patch_on_a_file(benchmark, patched_file):
    _measure(benchmark, patch_on(gs.Mesh.read(patched_file)), PLAIN)


@pytest.mark.parametrize("size", [0.1, 0.03, 0.01, 0.003, 0.001])
@pytest.mark.parametrize("target", ["cap", "ball, with flights"])
def bench_cost_by_size(benchmark, target, size):
    if target == "cap":
        _measure(benchmark, gs.NarrowEscape(size), PLAIN)
    else:
        searcher = dataclasses.replace(STANDARD["BB"][1], wall="BD")
        _measure(benchmark, gs.Search([gs.Ball(size, (0.5, 0, 0))], "uniform"), searcher)
