"""Cheap scenarios that between them take every branch of the kernels."""

import math

import pytest

import gpusearch as gs
from gpusearch._results.encoding import bits_of

from .meshes import DENTED, cuboid, sphere

RATE = gs.TabulatedRate.from_function(
    lambda r, polar, t: 1 + 5 * r + polar + t, radius=5, polar=4, time=[0, 1, 5]
)
TABLE = gs.TabulatedDirections.from_function(
    lambda r, c, t: 1.1 + c * r + t * c * c, radius=4, cosine=8, time=[0, 2]
)
LAWS = {
    "isotropic": gs.Isotropic(),
    "gaussian": gs.Gaussian(0.6),
    "radial": gs.RadialPeripheral(0.6, 0.3),
    "table": TABLE,
}
CAP = gs.NarrowEscape(1.2)
QUICK = gs.NarrowEscape(1.0), gs.Searcher(0.1, 3, 1)

SOLO = {
    f"{name}-{wall}": (CAP, gs.Searcher(0.1, 3, 0.7, wall=wall, directions=law))
    for name, law in LAWS.items()
    for wall in ("BD", "BB")
} | {
    "diffusion": (gs.NarrowEscape(1.5, (0, 1, 0)), gs.Searcher(1)),
    "velocity": (gs.NarrowEscape(1.5), gs.Searcher(0, math.inf, directions=gs.Gaussian(0.05))),
    "velocity-table": (CAP, gs.Searcher(1, math.inf, 0.5, directions=TABLE)),
    "wide-gaussian": (CAP, gs.Searcher(0, 5, directions=gs.Gaussian(0.9))),
    "varying-rate": (gs.NarrowEscape(1.2, "uniform"), gs.Searcher(0.1, RATE, 1)),
    "core-biased": (gs.Reaction(0.45, gs.CoreBiased(0.7)), gs.Searcher(0.1, 3, 2, wall="BB")),
    "start-in-target": (gs.Reaction(0.4, "uniform", "center"), gs.Searcher(0.5, 1, 1)),
    "few-targets": (
        gs.Search([gs.Cap(0.9, (1, 1, 0)), gs.Ball(0.6, (0, 0, -1))], "uniform", radius=2),
        gs.Searcher(0.3, 1, 1, speed=3),
    ),
    "target-grid": (
        gs.Search([*gs.even_caps(30, 0.2), gs.Ball(0.1, (0, 0.3, 0))], "uniform"),
        gs.Searcher(0.1, 2, 1),
    ),
}
PAIR = {
    "case-a": (gs.ReactionEscape(0.7, 2.0), gs.Searcher(0.1, 3, 1)),
    "case-a-velocity": (gs.ReactionEscape(0.7, 2.0), gs.Searcher(0.1, math.inf, 2)),
    "case-b": (
        gs.ReactionEscape(0.8, 2.0, "intermittent"),
        gs.Searcher(0.1, 2, 2, wall="BB", directions=LAWS["radial"]),
    ),
    "case-b-tables": (
        gs.ReactionEscape(0.8, 2.0, "intermittent"),
        gs.Searcher(0.1, RATE, 3, directions=TABLE),
    ),
}
FLAT = gs.Ellipsoid((2, 1.5, 1), (5, 0, 0))
CROWD = [gs.Disk(0.15, (x / 2, y / 2)) for x in range(-2, 3) for y in (-1, 1)]
CELLS = {
    "ellipsoid": (
        gs.Search(
            [
                gs.Patch((5, 0, 1), 0.8, reactivity=2),
                gs.Cap(1, on=0),
                gs.Ball(0.4, (4, 0, 0), rate=3),
            ],
            gs.Surface(on=1),
            cell=FLAT,
            obstacles=[gs.Sphere(0.4, (5, 0, 0)), gs.Ellipsoid((0.2, 0.5, 0.3), (6, 0, 0))],
        ),
        gs.Searcher(0.3, RATE, 1, wall="BB", directions=LAWS["radial"]),
    ),
    "crowded-rectangle": (
        gs.Search(
            [gs.Surface(label="-y"), *(gs.Cap(1, on=i, reactivity=3) for i in range(9))],
            "uniform",
            cell=gs.Rectangle((3, 2)),
            obstacles=CROWD,
        ),
        gs.Searcher(0.1, 2, 1, directions=LAWS["gaussian"]),
    ),
    "capsule": (
        gs.Search([gs.Patch((0, 0, 1), 0.7)], gs.Ball(0.5, (0, 0, -1)), cell=gs.Capsule(0.5, 2)),
        gs.Searcher(0, math.inf, 0.3, directions=gs.Gaussian(0.2)),
    ),
    "cylinder": (
        gs.Search([gs.Surface(label="+z", reactivity=1)], (1, 0, -1), cell=gs.Cylinder(1, 2)),
        gs.Searcher(1, 2, 0.2, wall="BB"),
    ),
    "disk-pair": (
        gs.ReactionEscape(0.4, 1.0, "intermittent", dimension=2, rate=5),
        gs.Searcher(0.2, 2, 2, directions=TABLE),
    ),
}
MESHES = {
    "rough-mesh": (
        gs.Search(
            [gs.Patch((0, 0, 1), 0.9), gs.Surface(on=0, label="+x", reactivity=3)],
            gs.Surface(on=0),
            cell=sphere(1, 0.2),
            obstacles=[gs.Mesh(*cuboid(0.4)), gs.Sphere(0.1, (0, 0.45, 0))],
        ),
        gs.Searcher(0.3, 2, 1, wall="BB"),
    ),
    "outline": (
        gs.Search(
            [gs.Surface(label="floor")], "uniform", cell=gs.Polygon(DENTED, ["floor", *"abcd"])
        ),
        gs.Searcher(0.2, 2, 1),
    ),
}
ALL = SOLO | PAIR | CELLS | MESHES
VARIANTS = [
    (family, method, precision)
    for family in ("solo", "pair")
    for method in ("star", "sphere-cone")
    for precision in ("double", "single")
]
VARIANTS += [
    (family, "star", precision)
    for family in ("cells", "meshes")
    for precision in ("double", "single")
]
FAMILIES = {"solo": SOLO, "pair": PAIR, "cells": CELLS, "meshes": MESHES}
every_variant = pytest.mark.parametrize(
    "family, method, precision",
    [
        pytest.param(
            *variant,
            marks=[pytest.mark.matrix] * (variant != ("solo", "star", "double"))
            + [pytest.mark.slow] * (variant[0] in ("cells", "meshes") and variant[2] == "single"),
        )
        for variant in VARIANTS
    ],
)


def bits(result):
    return bits_of(result._tally)


def run_bits(scenario, walkers, **options):
    return bits(gs.simulate(*scenario, walkers=walkers, seed=2**63 + 5, keep_hits=True, **options))


def assert_gpu_matches_cpu(family, method, precision, walkers):
    options = {"method": method, "precision": precision}
    for name, scenario in FAMILIES[family].items():
        on_gpu = run_bits(scenario, walkers, backend="cuda", **options)
        assert on_gpu == run_bits(scenario, walkers, backend="cpu", **options), name
