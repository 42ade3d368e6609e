"""From a label image to a table: what it costs, and what the voxels leave wrong."""

import json
import math
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pytest
import tifffile
from scipy import ndimage

import gpusearch as gs

from .timing import cpu_seconds, in_own_process, in_turns, peak_bytes

PLAIN, MEMBRANE = gs.Searcher(1), [gs.Surface(label="membrane")]


def tissue(cells):
    """A plane of cells that touch, each of about 2,500 pixels."""
    side = round(50 * math.sqrt(cells))
    seeds = np.zeros((side, side), np.uint16)
    seeds.flat[np.random.default_rng(0).choice(side * side, cells, replace=False)] = range(
        1, cells + 1
    )
    return seeds[tuple(ndimage.distance_transform_edt(seeds == 0, return_indices=True)[1])]


def _seconds_for_table(file, **options):
    """By the clock, on all cores, to 1%."""
    started = time.perf_counter()
    with warnings.catch_warnings(action="ignore"):
        table = gs.sweep(gs.search_each(gs.read_shapes(file), MEMBRANE), PLAIN, seed=1, **options)
    return time.perf_counter() - started, table


def table_of(file):
    """In a process of its own, so that compiling counts."""
    seconds, table = _seconds_for_table(file)
    ran = int(np.isfinite(table["mfpt"]).sum())
    print(json.dumps({"cells": ran, "seconds": seconds, "peak GB": peak_bytes() / 1e9}))


def _measure(benchmark, call, **environment):
    code = f"import {__name__} as own; own.{call}"
    printed = benchmark.pedantic(in_own_process, ("-c", code), environment)
    benchmark.extra_info["ratios"] = json.loads(printed)


def bench_table_of_a_file(benchmark, mask_file, tmp_path):
    _measure(benchmark, f"table_of({str(mask_file)!r})", GPUSEARCH_CACHE_DIR=str(tmp_path))


def bench_ten_times_the_cells(benchmark, tmp_path):
    for count in (4, 40, 400):
        tifffile.imwrite(tmp_path / f"{count}.tif", tissue(count))
    _seconds_for_table(tmp_path / "4.tif")  # Compiles.
    many, few = (lambda n=n: _seconds_for_table(tmp_path / f"{n}.tif")[0] for n in (400, 40))
    ratio, seconds = in_turns(benchmark, many, few, rounds=1)
    benchmark.extra_info["ratios"] = {"400 over 40": ratio, "seconds for 400": seconds}


def set_up(share):
    """A lumpy cell that spans ``share`` of the stack, from its file to its first walkers."""

    def first_run(file):
        problem = gs.Search(MEMBRANE, "uniform", cell=gs.Mesh.read(file, (0.1, 0.1, 0.3)))
        return gs.simulate(problem, PLAIN, walkers=2, seed=1, backend="cpu").problem.cell

    warnings.simplefilter("ignore")  # So few walkers give no estimate.
    z, y, x = (own.astype("f4") / share for own in np.ogrid[-1:1:100j, -1:1:512j, -1:1:512j])
    lumps = 0.1 * np.sin(9 * x) * np.sin(7 * y)
    labels = (x * x + y * y + lumps + z * z < 0.88).astype(np.uint16)
    with tempfile.TemporaryDirectory() as folder:
        tifffile.imwrite(small := Path(folder, "small.tif"), labels[::8, ::16, ::16])
        tifffile.imwrite(large := Path(folder, "large.tif"), labels)
        first_run(small)  # Compiles.
        cell, seconds = cpu_seconds(first_run, large)
    print(json.dumps({"faces": len(cell.faces), "seconds": seconds, "peak GB": peak_bytes() / 1e9}))


@pytest.mark.parametrize("share", [0.4, 1])
def bench_cell_of_a_stack(benchmark, share):
    _measure(benchmark, f"set_up({share})")


@pytest.mark.parametrize("side", [0.4, 0.2, 0.1, 0.05])
def bench_ball_of_voxels(benchmark, side):
    """The mean error over four places of the ball in the lattice, in per cent."""

    def errors(seed):
        voxel = np.array([1, 1, 3]) * side
        center = 3 + voxel * (2 + np.random.default_rng(seed).random(3))
        x, y, z = (np.arange(0, 2 * c, s) - c for c, s in zip(center, voxel, strict=True))
        cell = gs.Mesh.from_mask(z[:, None, None] ** 2 + y[:, None] ** 2 + x**2 < 9, voxel)
        result = gs.simulate(gs.Search(MEMBRANE, center, cell=cell), PLAIN, walkers=1e5, seed=seed)
        return np.array([cell.area / (36 * math.pi), result.mfpt / 1.5]) - 1, result.stderr / 1.5

    found, stderrs = zip(*benchmark.pedantic(lambda: list(map(errors, range(4)))), strict=True)
    area, exit_time = 100 * np.mean(found, axis=0)
    figures = {"area": area, "exit time": exit_time, "its stderr": 50 * np.mean(stderrs)}
    benchmark.extra_info["ratios"] = figures
