"""What tracks and maps cost beside plain runs, on one thread."""

import json

import numpy as np
import pytest

import gpusearch as gs

from .timing import cpu_seconds, in_own_process, in_turns, peak_bytes
from .workloads import STANDARD, setting

OPTIONS = {"seed": 1, "threads": 1, "backend": "cpu", "progress": False}
ROUND_SECONDS = 2


@pytest.mark.parametrize("job", [*STANDARD, "motors"])
def bench_map(benchmark, job):
    problem, searcher = setting(job)

    def seconds(function, walkers):
        return cpu_seconds(function, problem, searcher, walkers=walkers, **OPTIONS)[1]

    for function in (gs.residence, gs.simulate):
        seconds(function, 200)  # Compiles.
    walkers = round(1000 * ROUND_SECONDS / seconds(gs.simulate, 1000))
    turns = (lambda: seconds(gs.residence, walkers)), (lambda: seconds(gs.simulate, walkers))
    ratio, _ = in_turns(benchmark, *turns, rounds=5)
    benchmark.extra_info["ratios"] = {"64³ over a plain run": ratio, "walkers": walkers}


def bench_tracks_of_free_diffusion(benchmark):
    box, times = gs.Search([], cell=gs.Box((100, 100, 100))), np.linspace(0.01, 1, 100)

    def positions():
        return 1e7 / cpu_seconds(gs.tracks, box, gs.Searcher(1), times, walkers=1e5, **OPTIONS)[1]

    def events():
        result, took = cpu_seconds(gs.simulate, *STANDARD["diffusion"], walkers=2e5, **OPTIONS)
        return result.events / took

    positions(), events()  # Compile.
    ratio, rate = in_turns(benchmark, positions, events)
    benchmark.extra_info["ratios"] = {
        "million positions a second": rate / 1e6,
        "over events": ratio,
    }


def map_of(walkers):
    gs.residence(*STANDARD["diffusion"], walkers=walkers, **OPTIONS)
    print(peak_bytes())


def bench_memory_of_a_map(benchmark):
    def peaks():
        codes = (f"import {__name__} as own; own.map_of({n})" for n in (300, 4e5, 4e6))
        return [json.loads(in_own_process("-c", code)) / 2**20 for code in codes][1:]

    few, many = benchmark.pedantic(peaks)
    benchmark.extra_info["ratios"] = {"MiB at 4e5 walkers": few, "4e6 over that": many / few}
