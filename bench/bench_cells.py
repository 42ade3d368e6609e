"""The cost of shapes, obstacles, membranes, imperfect targets, open space and the solver."""

import math

import numpy as np
import pytest

import gpusearch as gs

from .timing import cpu_seconds, in_turns
from .workloads import ESCAPE, STANDARD, capsule

PLAIN = STANDARD["diffusion"][1]


def _pole(cell, **parts):
    top = np.eye(cell.dimension)[-1] * cell._half
    return gs.Search([gs.Patch(top, 0.15)], "uniform", cell=cell, **parts)


def _crowded(count):
    """Spheres on a lattice, which fill 5% of a box."""
    side = math.ceil(count ** (1 / 3) - 1e-9)
    places = (np.indices((side,) * 3).reshape(3, -1).T + 0.5) * 2 / side - 1
    chosen = np.random.default_rng(1).permutation(places)[:count]
    radius = (0.3 / math.pi / count) ** (1 / 3)
    return _pole(gs.Box((2, 2, 2)), obstacles=[gs.Sphere(radius, center) for center in chosen])


def _costs(setting, **options):
    """CPU seconds for a walker and for an event, as a function that measures them."""

    def run(walkers):
        same = {"seed": 1, "backend": "cpu", "threads": 1, "keep_times": False}
        result, seconds = cpu_seconds(gs.simulate, *setting, walkers=walkers, **same, **options)
        return np.array([seconds / result.walkers, seconds / result.events])

    run(1)  # Compiles.
    walkers = math.ceil(0.25 / run(500)[0])
    return lambda: run(walkers)


def _compare(benchmark, setting, yardstick):
    (per_walker, per_event), _ = in_turns(benchmark, _costs(setting), _costs(yardstick))
    benchmark.extra_info["ratios"] = {"a walker": per_walker, "an event": per_event}


CELLS = {
    "ellipsoid": lambda: _pole(gs.Ellipsoid((1, 0.8, 0.5))),
    "capsule": capsule,
    "cylinder": lambda: _pole(gs.Cylinder(0.7, 1.4)),
    "box": lambda: _pole(gs.Box((1.4, 1, 1))),
    "disk": lambda: gs.NarrowEscape(0.01, dimension=2),
    "nucleus": lambda: gs.NarrowEscape(ESCAPE.angle, "uniform", nucleus=0.5),
}


@pytest.mark.parametrize("searcher", STANDARD)
@pytest.mark.parametrize("cell", CELLS)
def bench_cell_over_sphere(benchmark, cell, searcher):
    _compare(benchmark, (CELLS[cell](), STANDARD[searcher][1]), STANDARD[searcher])


@pytest.mark.parametrize("searcher", ["diffusion", "BD"])
def bench_1000_obstacles_over_10(benchmark, searcher):
    _compare(benchmark, *((_crowded(count), STANDARD[searcher][1]) for count in (1000, 10)))


@pytest.mark.parametrize("reactivity", [0.1, 1, 10, 100, 1e4])
def bench_imperfect_over_perfect(benchmark, reactivity):
    """The perfect cap is shrunk until it has the same MFPT."""
    from scipy.optimize import brentq

    problem = gs.NarrowEscape(0.5, reactivity=reactivity)
    mfpt = gs.solve(problem, PLAIN).mfpt
    angle = brentq(lambda angle: gs.theory.narrow_escape(angle) - mfpt, 1e-4, 0.5)
    _compare(benchmark, (problem, PLAIN), (gs.NarrowEscape(angle), PLAIN))


NUCLEI = {
    "a sphere": lambda: gs.Sphere(0.5),
    "a mesh": lambda: gs.Mesh.from_shape(gs.Sphere(0.5)),
}


@pytest.mark.parametrize("searcher", ["diffusion", "BD"])
@pytest.mark.parametrize("shape", NUCLEI)
def bench_compartment_over_obstacle(benchmark, shape, searcher):
    nucleus = NUCLEI[shape]()
    permeability = 2 * STANDARD[searcher][1].diffusivity
    settings = (
        (gs.Search([gs.Cap(ESCAPE.angle)], "uniform", obstacles=[own]), STANDARD[searcher][1])
        for own in (gs.Compartment(nucleus, permeability), nucleus)
    )
    _compare(benchmark, *settings)


BODIES = {
    "a cube to 1e-3": lambda: ([gs.Surface(on=0)], [gs.Box((1, 1, 1))], 1e-3),
    "1,000 receptors to 1%": lambda: (gs.even_caps(1000, 0.005, on=0), [gs.Sphere(1)], 1e-2),
    "1,000 of 1 nm on 5 µm to 1%": lambda: (gs.even_caps(1000, 2e-4, on=0), [gs.Sphere(5)], 1e-2),
}


@pytest.mark.parametrize("job", BODIES)
def bench_capture_rate(benchmark, job):
    """The set-up counts, but not the compilation."""
    targets, bodies, rel_error = BODIES[job]()

    def seconds(bodies, **goal):
        options = {"seed": 1, "backend": "cpu", "threads": 1}
        return cpu_seconds(gs.capture_rate, targets, bodies, 1, **goal, **options)[1]

    seconds([gs.Box((2, 2, 2)) if "cube" in job else gs.Sphere(2)], walkers=1e4)
    taken = benchmark.pedantic(seconds, (bodies,), {"rel_error": rel_error})
    benchmark.extra_info["ratios"] = {"seconds": taken}


def bench_solver(benchmark):
    def seconds(problem):
        return cpu_seconds(gs.solve, problem, STANDARD["BB"][1])[1]

    walkers = 1e8 * _costs(STANDARD["BB"])()[0]  # To an error of 1e-4.
    seconds(ESCAPE)  # Imports SciPy.
    benchmark.extra_info["ratios"] = {
        "seconds": (own := benchmark.pedantic(seconds, (ESCAPE,))),
        "walkers over solver": walkers / own,
        "cap of 0.001 over 0.1": seconds(gs.NarrowEscape(0.001)) / seconds(gs.NarrowEscape(0.1)),
    }
