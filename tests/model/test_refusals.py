"""Bad input is refused with its cause and a remedy, before anything compiles."""

import math

import pytest

import gpusearch as gs
from tests.support.processes import python
from tests.support.scenarios import QUICK

INF, CAP, BALL = math.inf, gs.NarrowEscape(0.3), gs.Reaction(0.2)


@pytest.mark.parametrize(
    "make, message",
    [
        (lambda: gs.NarrowEscape(15), "angle = 15.*degrees"),
        (lambda: gs.NarrowEscape(0), "angle = 0"),
        (lambda: gs.NarrowEscape(math.nan), "angle = nan"),
        (lambda: gs.NarrowEscape("1"), "give a number"),
        (lambda: gs.NarrowEscape(True), "give a number"),
        (lambda: gs.NarrowEscape(1, "centr"), "Did you mean 'center'"),
        (lambda: gs.NarrowEscape(1, (1, 1, 0)), "outside the sphere"),
        (lambda: gs.NarrowEscape(1, (0, 0)), "three numbers"),
        (lambda: gs.NarrowEscape(1, radius=-1), "radius = -1"),
        (lambda: gs.Reaction(1), "no room"),
        (lambda: gs.Reaction(0.6, gs.CoreBiased(0.5)), "radius / 2"),
        (lambda: gs.CoreBiased(1.1), "w = 1.1"),
        (lambda: gs.ReactionEscape(0.1, 1, "B"), "diffusive, intermittent"),
        (lambda: gs.simulate(gs.Search([]), gs.Searcher(1)), "one or more"),
        (lambda: gs.Search([gs.Cap(1)] * 10_001), "at most 10,000"),
        (
            lambda: gs.Search(
                [gs.Ball(0.95, c.direction) for c in gs.even_caps(50, 1)] + [gs.Ball(0.5)],
                "uniform",
            ),
            "fill",
        ),
        (lambda: gs.Cap(1, (0, 0, 0)), "other than zero"),
        (lambda: gs.Searcher(-1), "diffusivity = -1"),
        (lambda: gs.Searcher(1, -1), "attach_rate = -1"),
        (lambda: gs.Searcher(1, [1, 2]), "TabulatedRate"),
        (lambda: gs.Searcher(1, lambda r, polar, t: 1), "from_function"),
        (lambda: gs.Searcher(1, 1, INF), "detach_rate = inf"),
        (lambda: gs.Searcher(1, speed=0), "speed = 0"),
        (lambda: gs.Searcher(1, wall="DB"), "BD, BB"),
        (lambda: gs.Searcher(1, directions=gs.Gaussian), r"Gaussian\(x\)"),
        (lambda: gs.Gaussian(2), "x = 2"),
        (lambda: gs.RadialPeripheral(0.5, 2), "delta = 2"),
        (lambda: gs.SphereCone(wall_layer=0.1), "wall_layer"),
        (lambda: gs.simulate(*reversed(QUICK)), "problem = "),
        (lambda: gs.simulate(gs.NarrowEscape(1e-9), QUICK[1]), "too small"),
        (
            lambda: gs.simulate(gs.Reaction(1e-3), QUICK[1], precision="single"),
            'too small.*"double"',
        ),
        (lambda: gs.simulate(CAP, gs.Searcher(1e-6, 1e6), precision="single"), "too short"),
        (lambda: gs.simulate(CAP, gs.Searcher(1e-300, 1)), "too extreme"),
    ],
)
def test_impossible_values(make, message):
    with pytest.raises(ValueError, match=message):
        make()


@pytest.mark.parametrize(
    "options",
    [
        {"walkers": 0},
        {"walkers": 1.5},
        {"walkers": INF},
        {"walkers": 10, "rel_error": 0.1},
        {"rel_error": 0},
        {"seed": -1},
        {"seed": 2**64},
        {"backend": "gpu"},
        {"method": "euler"},
        {"precision": "half"},
        {"threads": 0},
        {"device": 0, "backend": "cpu"},
        {"max_time": 0},
        {"keep_times": "no"},
        {"checkpoint": 5},
        {"client": "localhost"},
    ],
    ids=str,
)
def test_impossible_options(options):
    with pytest.raises(ValueError, match=f"{next(iter(options))} = "):
        gs.simulate(*QUICK, **options)


@pytest.mark.parametrize(
    "problem, searcher, message",
    [
        (CAP, gs.Searcher(0), "nothing moves"),
        (CAP, gs.Searcher(1, 1, wall="BB"), "never ends"),
        (CAP, gs.Searcher(1, INF, 1, wall="BB"), "none ends on a cap"),
        (CAP, gs.Searcher(0, 1, 1, wall="BB"), "none ends on a cap"),
        (CAP, gs.Searcher(1, INF, directions=gs.Gaussian(0)), "never leave the wall"),
        (CAP, gs.Searcher(1, INF, directions=gs.RadialPeripheral(1, 0.1)), "stall"),
        (CAP, gs.Searcher(1, INF, directions=gs.TabulatedDirections([0, 0, 1])), "inward"),
        (CAP, gs.Searcher(0, gs.TabulatedRate([0, 1])), "for ever"),
        (BALL, gs.Searcher(1, INF), "none ends inside"),
        (
            BALL,
            gs.Searcher(1, INF, 1, directions=gs.TabulatedDirections([0, 0, 1, 1, 1, 1])),
            "core",
        ),
        (gs.Reaction(0.2, (0, 0, 0.8)), gs.Searcher(0, 1), "none ends inside"),
        (gs.ReactionEscape(0.2, 1, "intermittent"), gs.Searcher(1, INF, 1), "at once"),
    ],
)
def test_infinite_means(problem, searcher, message):
    with pytest.raises(gs.InfiniteMeanError, match=message):
        gs.simulate(problem, searcher)


def test_importing_and_refusing_load_no_heavy_library():
    code = """
import sys, gpusearch as gs
try:
    gs.simulate(gs.NarrowEscape(1), gs.Searcher(0))
except ValueError:
    heavy = {"numba", "cupy", "scipy", "xarray", "matplotlib", "distributed"}
    print(sorted(heavy & set(sys.modules)))
"""
    assert python(code).stdout.strip() == "[]"
