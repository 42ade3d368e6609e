"""What an event costs with motors, and what a network costs to set up."""

import json
import warnings

import numpy as np
import pytest

import gpusearch as gs

from .timing import cpu_seconds, in_own_process, in_turns, peak_bytes

FLIGHTS = gs.Searcher(0.05, 0.5, 0.2)
MOTORS = gs.Searcher(
    0.05, motors=[gs.Motor(5, 1, 0.8, 0.1), gs.Motor(2, 1, 1.1, 0.1, toward="minus")]
)


def curves(segments):
    """200 bent microtubules out of a centrosome, traced with so many segments in all."""
    ways, bends = np.random.default_rng(1).normal(size=(2, 200, 1, 3))
    steps = np.linspace(0, 1, segments // 200 + 1)[:, None]
    ways = ways / np.linalg.norm(ways, axis=-1, keepdims=True)
    return gs.Filaments((1, 0, 0) + 6 * steps * ways + steps**2 * bends)


NETWORKS = {
    "finer curves": curves,
    "shorter rods": lambda segments: gs.Meshwork(segments, 100 / segments**0.5),
    "more rods": lambda segments: gs.Meshwork(segments, 1),
    "more rays": lambda segments: gs.Aster((1, 0, 0), segments),
}


def search(*networks):
    cell, nucleus = gs.Ellipsoid((10, 8, 4)), gs.Sphere(3, center=(-3, 0, 0))
    synapse = gs.Patch((6, 0, 3.2), 1.5)
    return gs.Search([synapse], "uniform", cell=cell, obstacles=[nucleus], filaments=networks)


def per_event(problem, searcher, walkers=2000):
    def seconds():
        options = {"walkers": walkers, "seed": 1, "threads": 1, "backend": "cpu", "max_time": 300}
        with warnings.catch_warnings(action="ignore"):
            result, took = cpu_seconds(gs.simulate, problem, searcher, **options)
        return took / result.events

    seconds()  # Compiles, and sets up.
    return seconds


@pytest.mark.parametrize("network", NETWORKS)
def bench_event_with_motors(benchmark, network):
    ours = per_event(search(NETWORKS[network](10**4)), MOTORS)
    ratio, seconds = in_turns(benchmark, ours, per_event(search(), FLIGHTS))
    benchmark.extra_info["ratios"] = {"over one with flights": ratio, "ns": 1e9 * seconds}


@pytest.mark.parametrize("network", list(NETWORKS)[:3])
def bench_hundred_times_the_segments(benchmark, network):
    many, few = (per_event(search(NETWORKS[network](n)), MOTORS, 1000) for n in (10**6, 10**4))
    benchmark.extra_info["ratios"] = {"1e6 over 1e4": in_turns(benchmark, many, few)[0]}


def set_up(network):
    def first_run(segments):
        gs.simulate(search(NETWORKS[network](segments)), MOTORS, walkers=2, seed=1, max_time=1)

    warnings.simplefilter("ignore")  # So few walkers give no estimate.
    first_run(200)  # Compiles.
    print(json.dumps({"seconds": cpu_seconds(first_run, 10**6)[1], "peak GB": peak_bytes() / 1e9}))


@pytest.mark.parametrize("network", NETWORKS)
def bench_set_up_of_a_million_segments(benchmark, network):
    code = f"import {__name__} as own; own.set_up({network!r})"
    benchmark.extra_info["ratios"] = json.loads(benchmark.pedantic(in_own_process, ("-c", code)))
