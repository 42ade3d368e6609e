"""Searches for small targets."""

import math

import gpusearch as gs
from tests.support.meshes import cuboid, sphere

PLAIN, NUCLEUS = gs.Searcher(1), [gs.Sphere(0.5)]
CAP = gs.NarrowEscape(0.2), gs.Searcher(0.05, 4, 1)

SOLVED = {
    "cap": (gs.NarrowEscape(0.15), PLAIN),
    "cap, flights to the wall": (gs.NarrowEscape(0.3), gs.Searcher(0.02, 5)),
    "ball, flights that bounce": (
        gs.Search([gs.Ball(0.1)], "uniform"),
        gs.Searcher(0.3, 2, 3, wall="BB"),
    ),
    "ball with a rate": (gs.Search([gs.Ball(0.15, rate=300)], (0, 0, 0.7)), PLAIN),
    "reactive cap": (gs.NarrowEscape(0.5, reactivity=0.3), PLAIN),
    "reactive nucleus": (
        gs.Search([gs.Surface(on=0, reactivity=1)], "uniform", obstacles=[gs.Sphere(0.3)]),
        PLAIN,
    ),
}
UNSOLVED = {
    "pore on a nucleus": (
        gs.Search(
            [gs.Patch((0.7, 0, 0), 0.1, on=0)], "uniform", obstacles=[gs.Sphere(0.5, (0.2, 0, 0))]
        ),
        PLAIN,
    ),
    "half of a small nucleus": (
        gs.Search([gs.Cap(1.5, on=0)], "uniform", obstacles=[gs.Sphere(0.2, (0.3, 0, 0))]),
        PLAIN,
    ),
    "patch across a crease": (
        gs.Search([gs.Patch((0.5, 0.45, 0), 0.12)], "uniform", cell=gs.Mesh(*cuboid(1))),
        PLAIN,
    ),
    "patch on a rough mesh": (
        gs.Search([gs.Patch((0, 0, 1), 0.25)], "uniform", cell=sphere(1, 0.1)),
        gs.Searcher(0.3, 2, 1),
    ),
    "end of a tube": (
        gs.Search([gs.Surface(label="+z", reactivity=3)], "uniform", cell=gs.Cylinder(0.4, 1.5)),
        PLAIN,
    ),
    "many targets": (
        gs.Search([*gs.even_caps(30, 0.02), gs.Ball(0.03, (0, 0.3, 0))], "uniform"),
        gs.Searcher(0.3, 2, 1),
    ),
    "every kind": (
        gs.Search(
            [
                gs.Patch((0, 0, 1), 0.2, reactivity=3),
                gs.Cap(0.3, on=0),
                gs.Ball(0.1, (-1, 0, 0), rate=100),
            ],
            "uniform",
            cell=gs.Ellipsoid((2, 1.5, 1)),
            obstacles=NUCLEUS,
        ),
        gs.Searcher(0.3, 2, 1, wall="BB"),
    ),
    "a target at a random place": (gs.Reaction(0.1, "uniform", "center"), gs.Searcher(0.3, 2, 1)),
    "flights alone": (gs.NarrowEscape(0.1), gs.Searcher(0, math.inf, 1)),
}
ALL = SOLVED | UNSOLVED


def reduced(case, **options):
    return gs.simulate(*case, reduce_variance=True, **{"seed": 1} | options)
