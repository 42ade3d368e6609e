import time
from pathlib import Path

import pytest

import gpusearch as gs
from gpusearch._backends import hardware

from .workloads import IN_CELLS, WORKLOADS

ROUND_SECONDS, ROUNDS = 0.7, 3


def pytest_addoption(parser):
    parser.addoption("--smoldyn", metavar="PYTHON", help="an interpreter that can import smoldyn")
    parser.addoption("--against", metavar="CHECKOUT", help="another checkout to compare with")
    parser.addoption("--mend", action="append", default=[], help="a mesh file to time mending on")
    parser.addoption(
        "--mask", action="append", default=[], help="a label image to run all cells of"
    )
    parser.addoption("--patch", action="append", default=[], help="a mesh to put a small patch on")
    parser.addoption("--scenario", action="append", default=[], help="a file to add as a workload")
    parser.addoption("--most-walkers", type=float, default=1e8, help="where the size scan ends")


def _files(config, option):
    return [Path(own).expanduser().resolve() for own in config.getoption(option)]


def pytest_generate_tests(metafunc):
    options = {"mesh_file": "--mend", "mask_file": "--mask", "patched_file": "--patch"}
    for fixture, option in options.items():
        if fixture in metafunc.fixturenames:
            files = _files(metafunc.config, option)
            metafunc.parametrize(fixture, files, ids=[file.name for file in files])
    if "any_workload" in metafunc.fixturenames:
        files = _files(metafunc.config, "--scenario")
        names = [*WORKLOADS, *IN_CELLS]
        ids = [*names, *(file.name for file in files)]
        metafunc.parametrize("any_workload", [*names, *map(str, files)], ids=ids)


@pytest.fixture
def timed(benchmark):
    """Time `simulate` with enough walkers to fill a round, and record the counts."""

    def run(problem, searcher, **options):
        if options.get("backend") == "cuda" and not hardware.driver().devices:
            pytest.skip("there is no GPU")

        def simulate(walkers):
            return gs.simulate(
                problem,
                searcher,
                walkers=walkers,
                seed=1,
                keep_times=False,
                progress=False,
                **options,
            )

        simulate(walkers := 64)  # Compiles.
        while True:
            started = time.perf_counter()
            simulate(walkers)
            if (took := time.perf_counter() - started) > ROUND_SECONDS / 8:
                break
            walkers *= 4
        result = benchmark.pedantic(
            simulate, (max(round(walkers * ROUND_SECONDS / took), 512),), rounds=ROUNDS
        )
        benchmark.extra_info.update(walkers=result.walkers, events=result.events)
        return result

    return run
