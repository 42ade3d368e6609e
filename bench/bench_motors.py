"""What an event costs with motors, and what a network costs to set up."""

import json
import warnings

import pytest

import gpusearch as gs

from .timing import cpu_seconds, in_own_process, in_turns, peak_bytes
from .workloads import FLIGHTS, NETWORKS, motors, tutorial_cell

EVENTS = 3e7  # In a round. With far fewer, the last walkers of each batch would count.
ROUNDS = 9


def per_event(problem, searcher):
    def run(walkers):
        options = {"seed": 1, "threads": 1, "backend": "cpu", "max_time": 300}
        with warnings.catch_warnings(action="ignore"):
            return cpu_seconds(gs.simulate, problem, searcher, walkers=walkers, **options)

    def seconds():
        result, took = run(walkers)
        return took / result.events

    walkers = round(100 * EVENTS / run(100)[0].events)  # It compiles, and sets up.
    return seconds


@pytest.mark.parametrize("network", NETWORKS)
def bench_event_with_motors(benchmark, network):
    ours = per_event(tutorial_cell(NETWORKS[network](10**4)), motors())
    ratio, seconds = in_turns(benchmark, ours, per_event(tutorial_cell(), FLIGHTS), ROUNDS)
    benchmark.extra_info["ratios"] = {"over one with flights": ratio, "ns": 1e9 * seconds}


@pytest.mark.parametrize("network", NETWORKS)
def bench_hundred_times_the_segments(benchmark, network):
    many, few = (per_event(tutorial_cell(NETWORKS[network](n)), motors()) for n in (10**6, 10**4))
    benchmark.extra_info["ratios"] = {"1e6 over 1e4": in_turns(benchmark, many, few, ROUNDS)[0]}


def set_up(network):
    def first_run(segments):
        gs.simulate(
            tutorial_cell(NETWORKS[network](segments)), motors(), walkers=2, seed=1, max_time=1
        )

    warnings.simplefilter("ignore")  # So few walkers give no estimate.
    first_run(200)  # Compiles.
    print(json.dumps({"seconds": cpu_seconds(first_run, 10**6)[1], "peak GB": peak_bytes() / 1e9}))


@pytest.mark.parametrize("network", NETWORKS)
def bench_set_up_of_a_million_segments(benchmark, network):
    code = f"import {__name__} as own; own.set_up({network!r})"
    benchmark.extra_info["ratios"] = json.loads(benchmark.pedantic(in_own_process, ("-c", code)))
