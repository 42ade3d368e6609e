"""What it costs to mend a mesh."""

import json
import re
import subprocess
import sys
import time
import warnings
from pathlib import Path

import pytest

import gpusearch as gs

from . import meshes
from .memory import peak_bytes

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
    started = time.process_time()
    mesh = gs.Mesh(*given, repair=True) if given else gs.Mesh.read(name, repair=True)
    seconds = time.process_time() - started
    crossings = re.search(r"along ([\d,]+) crossing", " ".join(mesh.mended))
    figures = {"faces": len(mesh.faces), "seconds": seconds, "peak GB": peak_bytes() / 1e9}
    figures["crossings"] = int(crossings[1].replace(",", "")) if crossings else 0
    print(json.dumps(figures))


def _measure(benchmark, name):
    command = [sys.executable, "-c", f"from {__name__} import mend; mend({str(name)!r})"]
    options = {"capture_output": True, "check": True, "cwd": Path(__file__).parents[1]}
    printed = benchmark.pedantic(subprocess.run, (command,), options).stdout
    benchmark.extra_info["ratios"] = json.loads(printed)


@pytest.mark.parametrize("name", DAMAGED)
def bench_mending(benchmark, name):
    _measure(benchmark, name)


def bench_mending_a_file(benchmark, mesh_file):
    _measure(benchmark, mesh_file)
