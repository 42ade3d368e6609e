"""What is timed. Older versions import this too, so newer features are used in functions alone."""

import math

import numpy as np

import gpusearch as gs

from . import meshes

ANGLE = math.asin(1 / 7)
ESCAPE = gs.NarrowEscape(ANGLE)

STANDARD = {
    "diffusion": (ESCAPE, gs.Searcher(1)),
    "BD": (ESCAPE, gs.Searcher(0.01, 9.25)),
    "BB": (ESCAPE, gs.Searcher(0.01, 4, 6, wall="BB")),
}
WORKLOADS = STANDARD | {
    "Gaussian": (ESCAPE, gs.Searcher(0.01, 9.25, directions=gs.Gaussian(0.45))),
    "radial-peripheral": (
        gs.NarrowEscape(ANGLE, "uniform"),
        gs.Searcher(0.04, 42, directions=gs.RadialPeripheral(1, 0.12)),
    ),
    "reaction": (gs.Reaction(0.2, "uniform"), gs.Searcher(1 / 52.5, 8.75, 4.64, wall="BB")),
    "reaction-escape": (gs.ReactionEscape(0.1, ANGLE), gs.Searcher(0.01, 10, 2)),
}
LONG_FLIGHTS = gs.Searcher(0.01, 4, 0.5, wall="BB")  # As long as the cell.
FLIGHTS = gs.Searcher(0.05, 0.5, 0.2)


def motors():
    both = gs.Motor(5, 1, 0.8, 0.1), gs.Motor(2, 1, 1.1, 0.1, toward="minus")
    return gs.Searcher(0.05, motors=both)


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


def tutorial_cell(*networks):
    cell, nucleus = gs.Ellipsoid((10, 8, 4)), gs.Sphere(3, center=(-3, 0, 0))
    synapse = gs.Patch((6, 0, 3.2), 1.5)
    return gs.Search([synapse], "uniform", cell=cell, obstacles=[nucleus], filaments=networks)


def spine():
    return meshes.search(*meshes.arrays("spine", 15))


def capsule():
    return gs.Search([gs.Patch((0, 0, 1), 0.15)], "uniform", cell=gs.Capsule(0.5, 2))


def _membrane():
    return gs.Search([gs.Cap(ANGLE)], "uniform", obstacles=[gs.Compartment(gs.Sphere(0.5), 2)])


IN_CELLS = {
    "mesh": lambda: (spine(), gs.Searcher(1)),
    "mesh with BB": lambda: (spine(), gs.Searcher(0.1, 10, 2, wall="BB")),
    "long BB in a capsule": lambda: (capsule(), LONG_FLIGHTS),
    "long BB around a nucleus": lambda: (
        gs.NarrowEscape(ANGLE, "uniform", nucleus=0.5),
        LONG_FLIGHTS,
    ),
    "motors": lambda: (tutorial_cell(curves(10**4)), motors()),
    "membrane": lambda: (_membrane(), gs.Searcher(1)),
}


def setting(name):
    """The problem and the searcher of a workload, or of a scenario file."""
    if name in WORKLOADS or name in IN_CELLS:
        return WORKLOADS.get(name) or IN_CELLS[name]()
    file = gs.read_scenario(name)
    return file.problem, file.searcher
