"""Scenarios with compartments and in open space, and exact values for some."""

import math

import numpy as np
from scipy.integrate import quad

import gpusearch as gs
from gpusearch._model.open_space.scenario import OpenScenario
from gpusearch._model.scenario import Scenario
from tests.motors.cases import KINESIN
from tests.support.meshes import DENTED, cuboid, sphere

C = gs.Compartment


def block(sides, center=0.0):
    vertices, faces, labels = cuboid(sides)
    return gs.Mesh(vertices + center, faces, labels)


def layered_time(layers, target, start, dimension=3):
    """From radius ``start`` to a central ball. ``layers`` are (outer radius, D, P, partition).

    They go from the inside out, and the last ends at the wall. Where c is the concentration at
    rest, the flux c D A T' through any sphere equals the mass at rest beyond it.
    """
    unit = 4 * math.pi if dimension == 3 else 2 * math.pi
    radii = [target, *(layer[0] for layer in layers)]
    levels = np.cumprod([layer[3] for layer in layers][::-1])[::-1]

    def beyond(r):
        volumes = np.diff(np.maximum(radii, r) ** dimension) * unit / dimension
        return levels @ volumes

    total = 0.0
    for k, (outer, diffusivity, permeability, _) in enumerate(layers):
        if (end := min(outer, start)) > radii[k]:
            resistance = quad(lambda r: beyond(r) / (unit * r ** (dimension - 1)), radii[k], end)
            total += resistance[0] / (levels[k] * diffusivity)
        if outer < start:
            total += beyond(outer) / (
                levels[k + 1] * permeability * unit * outer ** (dimension - 1)
            )
    return total


def layered(layers, target, dimension=3):
    """The same from the wall: the problem, the searcher and the exact time."""
    ball = gs.Sphere if dimension == 3 else gs.Disk
    *inner, (radius, diffusivity, _, _) = layers
    compartments = [C(ball(r), P, D, K) for r, D, P, K in inner]
    problem = gs.Search([gs.Ball(target)], gs.Surface(), cell=ball(radius), obstacles=compartments)
    return problem, gs.Searcher(diffusivity), layered_time(layers, target, radius, dimension)


LAYERED = {
    "nucleus": layered([(2.5, 3, 0.8, 1), (5, 10, 0, 1)], 0.4),
    "droplet": layered([(1, 0.5, 6, 8), (4, 5, 0, 1)], 0.2, dimension=2),
    "nucleolus": layered([(0.3, 0.2, 3, 4), (0.6, 3, 5, 0.3), (1, 1, 0, 1)], 0.15),
}
QUICK = layered([(0.7, 0.5, 4, 2), (1, 1, 0, 1)], 0.5)[:2]

DROPLETS = [C(gs.Disk(0.15, (x / 2, y / 2)), 2 + x, 0.3, 2) for x in range(-2, 3) for y in (-1, 1)]
BRANCHES = {
    "nested": (
        gs.Search(
            [gs.Surface(on=2, reactivity=3), gs.Ball(0.3, (0, 0.6, 0), rate=5)],
            gs.Inside(on=1),
            obstacles=[
                C(gs.Sphere(0.3, (0.1, 0, 0)), 2, partition=3),
                C(gs.Ellipsoid((0.7, 0.6, 0.5)), 1, 0.5),
                gs.Sphere(0.15, (0.1, 0, 0)),
            ],
            filaments=[gs.Aster((0, 0, 0.6), 20)],
        ),
        gs.Searcher(0.3, 2, 1, wall="BB", motors=[KINESIN]),
    ),
    "droplets": (
        gs.Search(
            [gs.Surface(label="-y")], gs.Ball(0.6), cell=gs.Rectangle((3, 2)), obstacles=DROPLETS
        ),
        gs.Searcher(0.2, 2, 1),
    ),
    "meshes": (
        gs.Search(
            [gs.Patch((0, 0, 1), 0.9), gs.Ball(0.2, (0.6, 0, 0))],
            "uniform",
            cell=sphere(1, 0.2),
            obstacles=[C(block((0.9, 0.8, 0.8), (0.7, 0, 0)), 2, 0.1, 0.5)],
        ),
        gs.Searcher(0.3, 2, 1),
    ),
    "outline": (
        gs.Search(
            [gs.Surface()],
            gs.Inside(),
            cell=gs.Disk(5),
            obstacles=[C(gs.Polygon(DENTED), 2, 3)],
        ),
        gs.Searcher(2),
    ),
}
RECEPTORS = gs.OpenSpace(
    [*gs.even_caps(12, 0.2, on=0, reactivity=8), gs.Ball(0.3, (0, 0, 1.6))],
    [gs.Sphere(1), C(gs.Sphere(0.5, (0, 0, 1.6)), 3, 0.5, 2)],
)
ALL = BRANCHES | {"open": (RECEPTORS, gs.Searcher(1))}
CUBE = gs.OpenSpace([gs.Surface(on=0)], [gs.Box((1, 1, 1))])
CUBE_CAPACITY = 0.660678  # Hwang and Mascagni, J. Appl. Phys. 95, 3798 (2004).


def scenario_of(name, **options):
    return (OpenScenario if name == "open" else Scenario)(*ALL[name], **options)


def rate_of(space, diffusivity=1, **options):
    return gs.capture_rate(space.targets, space.obstacles, diffusivity, **options)
