"""What it costs to mend a mesh."""

import functools
import json
import re
import warnings

import pytest

import gpusearch as gs

from . import meshes
from .timing import cpu_seconds, in_own_process, peak_bytes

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


def _measure(benchmark, name):
    code = f"from {__name__} import mend; mend({str(name)!r})"
    benchmark.extra_info["ratios"] = json.loads(benchmark.pedantic(in_own_process, ("-c", code)))


@pytest.mark.parametrize("name", DAMAGED)
def bench_mending(benchmark, name):
    _measure(benchmark, name)


def bench_mending_a_file(benchmark, mesh_file):
    _measure(benchmark, mesh_file)
