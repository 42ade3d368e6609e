"""Cheap searches that between them take every branch of the motors' kernels."""

import itertools
import json
import math
from pathlib import Path

import gpusearch as gs
from gpusearch._model.description import build
from tests.support.meshes import DENTED, cuboid, sphere

KNOWN = {
    case["name"]: case
    for case in json.loads((Path(__file__).parents[1] / "data/motors.json").read_text())
}
KINESIN = gs.Motor(5, 1, 1, 0.2)
# Traced in many points, so that their segments are bundled.
RAYS = [
    [(0.6 + x * step / 8, y * step / 8, z * step / 8) for step in range(12)]
    for x, y, z in itertools.product((-1, 0, 0.7), repeat=3)
    if x or y or z
]
QUICK = (
    gs.Search([gs.Cap(0.8)], "uniform", filaments=[gs.Aster((0, 0, 0), 20)]),
    gs.Searcher(0.1, motors=[KINESIN]),
)
BRANCHES = {
    "aster": QUICK,
    "two networks": (
        gs.Search(
            [gs.Patch((0, 0, 1), 0.5, reactivity=2), gs.Ball(0.3, (-1, 0, 0), rate=3)],
            gs.Surface(on=0),
            cell=gs.Ellipsoid((2, 1.5, 1)),
            obstacles=[gs.Sphere(0.4)],
            filaments=[gs.Filaments(RAYS), gs.Meshwork(200, 0.5, 0.3)],
        ),
        gs.Searcher(
            0.2,
            1,
            1,
            wall="BB",
            motors=[
                gs.Motor(3, 1, 0.5, 0.1, on=1, pause_rate=3, resume_rate=2),
                gs.Motor(30, 2, 1, 0.05, at_end="wait"),
                gs.Motor(20, 0, 1, 0.1, toward="minus"),
                gs.Motor(1, 5, 0, 0.2, on=1),
            ],
        ),
    ),
    "mesh": (
        gs.Search(
            [gs.Patch((0, 0, 1), 0.7)],
            "uniform",
            cell=sphere(1, 0.2),
            obstacles=[gs.Mesh(*cuboid(0.4))],
            filaments=[gs.Meshwork(40, math.inf)],
        ),
        gs.Searcher(0.3, motors=[KINESIN]),
    ),
    "dense aster": (
        gs.Search(
            [gs.Cap(0.8)],
            "uniform",
            obstacles=[gs.Sphere(0.3, (-0.4, 0, 0))],
            filaments=[gs.Aster((0.1, 0, 0), 1200, length=0.9)],
        ),
        gs.Searcher(0.1, motors=[KINESIN, gs.Motor(2, 1, 1, 0.03, toward="minus")]),
    ),
    "outline": (
        gs.Search(
            [gs.Surface(label="floor")],
            "uniform",
            cell=gs.Polygon(DENTED, ["floor", *"abcd"]),
            filaments=[gs.Aster((1, 0.4), 9)],
        ),
        gs.Searcher(0.1, motors=[KINESIN]),
    ),
}


def known(name):
    """Its problem and searcher, and then its MFPT with the error of that."""
    case = KNOWN[name]
    setting = build("problem", case["problem"]), build("searcher", case["searcher"])
    return setting, (case.get("exact") or case["simulated"], case.get("stderr", 0))
