"""What is timed."""

import math

import gpusearch as gs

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
EXACT = {"escape": gs.NarrowEscape(math.pi / 12), "target": gs.Reaction(0.2)}  # For D = 1.
EXACT["reactive"] = gs.NarrowEscape(math.pi, reactivity=3)
EXACT["membrane"] = gs.Search(
    [gs.Ball(0.2)], (0, 0, 0.9), obstacles=[gs.Compartment(gs.Sphere(0.5), permeability=2)]
)
