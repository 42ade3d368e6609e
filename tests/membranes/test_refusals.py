"""What cannot run, or would crawl, is said before it starts."""

import math
import warnings

import numpy as np
import pytest

import gpusearch as gs
from gpusearch._model.scenario import Scenario

from .cases import CUBE, QUICK, C, block

GENE, WALL, ONE = gs.Ball(0.1), gs.Surface(), gs.Searcher(1)


def search(*obstacles, targets=(GENE,), start=WALL):
    return Scenario(gs.Search(targets, start, obstacles=obstacles), ONE)


def on_the_floor(targets, start):
    """A sealed nucleus reaches through it."""
    sealed = C(block((1, 1, 1), (0, 0, -0.8)), 0)
    return Scenario(gs.Search(targets, start, cell=block((2, 2, 2)), obstacles=[sealed]), ONE)


def cytoplasm_and_nucleus():
    radii = np.hypot(*(np.indices((40, 40)) - 19.5))
    return gs.Polygon.from_mask((radii >= 7) & (radii < 17)), gs.Polygon.from_mask(radii < 7)


def in_a_hole():
    cell, shape = cytoplasm_and_nucleus()
    return gs.Search([WALL], gs.Inside(), cell=cell, obstacles=[C(shape, 1)])


def nucleus(permeability=1, radius=0.5, center=(0, 0, 0)):
    return C(gs.Sphere(radius, center), permeability)


@pytest.mark.parametrize(
    "make, message",
    [
        (lambda: nucleus(math.inf), "permeability.*finite"),
        (lambda: nucleus(-1), "permeability"),
        (lambda: C(gs.Sphere(), 1, 0), "diffusivity"),
        (lambda: C(gs.Sphere(), 1, partition=0), "partition"),
        (lambda: C(gs.Capsule(1, 3), 1), "Mesh.from_shape"),
        (lambda: search(nucleus(0)), r"obstacles\[0\] has permeability 0"),
        (lambda: search(nucleus(1, 0.3), nucleus(0)), r"obstacles\[1\] has permeability 0"),
        (lambda: search(nucleus(0), targets=[WALL], start=gs.Inside()), "permeability 0"),
        (lambda: search(nucleus(), nucleus(1, 0.3, (0.4, 0, 0))), "crosses or touches"),
        (lambda: on_the_floor([gs.Patch((0, 0, -1), 0.2)], "uniform"), "permeability 0"),
        (lambda: on_the_floor([gs.Surface(label="+z")], gs.Inside()), "permeability 0"),
        (lambda: on_the_floor([gs.Surface(label="+z")], gs.Surface(label="-z")), "permeability 0"),
        (lambda: search(nucleus(0), targets=[gs.Ball(0.5, rate=1)]), "permeability 0"),
        (lambda: search(nucleus(), targets=[gs.Ball(0.5)]), "touches the membrane"),
        (lambda: search(nucleus(), targets=[gs.Ball(0.499999)]), "touches the membrane"),
        (lambda: search(nucleus(), targets=[gs.Ball(0.1, (0.6, 0, 0))]), "touches the membrane"),
        (lambda: gs.capture_rate([gs.Ball(0.5)], [nucleus()], 1), "touches the membrane"),
        (in_a_hole, "fill_holes=True"),
        (lambda: search(nucleus(), nucleus()), "crosses or touches"),
        (lambda: search(nucleus(), C(block((0.8, 0.8, 0.8)), 1)), "crosses or touches"),
        (lambda: search(nucleus(), gs.Sphere(0.2, (0.5, 0, 0))), "crosses the membrane"),
        (lambda: search(nucleus(), gs.Sphere(0.7), targets=[WALL]), "no searcher goes"),
        (lambda: search(nucleus(1, 0.5, (0.7, 0, 0))), r"obstacles\[0\]"),
        (lambda: search(nucleus(), targets=[gs.Surface(on=0)]), "membrane"),
        (lambda: search(gs.Sphere(0.5), targets=[WALL], start=gs.Inside()), "no compartment"),
        (lambda: search(C(gs.Disk(0.5), 1)), "dimension"),
        (lambda: search(nucleus(1e14)), "crawl"),
        (lambda: Scenario(QUICK[0], gs.Searcher(0, 1)), "crossed by diffusion"),
        (lambda: gs.solve(*QUICK), "[Cc]ompartment"),
        (lambda: gs.capture_rate([gs.Surface(on=0)], [gs.Disk()], 1), "two dimensions"),
        (lambda: gs.capture_rate([gs.Ball(1, (0, 0))], [], 1), "two dimensions"),
        (lambda: gs.capture_rate([WALL], [gs.Sphere()], 1), "open space has no wall"),
        (lambda: gs.capture_rate([], [gs.Sphere()], 1), "targets"),
        (lambda: gs.capture_rate([GENE], [], 0), "diffusivity"),
        (lambda: gs.capture_rate([GENE], [nucleus(0)], 1), "permeability 0"),
        (lambda: gs.simulate(CUBE, ONE), "capture_rate"),
        (lambda: gs.sweep(CUBE, gs.Searcher(1, 1), {"speed": [1, 2]}), "only diffuse"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_a_sealed_membrane_through_the_wall_leaves_each_side_its_targets():
    for start in ("uniform", gs.Inside()):
        assert on_the_floor([gs.Surface(label="-z")], start).layout.compartments


def test_nuclei_of_many_cells_get_an_envelope():
    cell, shape = cytoplasm_and_nucleus()
    options = {"nuclei": {1: shape}, "envelope": {"permeability": 2, "partition": 3}}
    problem = gs.search_each({1: cell}, [WALL], gs.Inside(), **options)[1]
    assert (problem.obstacles[0].permeability, problem.obstacles[0].partition) == (2, 3)
    assert problem.free_volume == pytest.approx(math.pi * 17**2, rel=0.02)
    with pytest.raises(ValueError, match="as envelope"):
        gs.search_each({1: cell}, [WALL], nuclei={1: C(shape, 1)})


def test_a_run_that_would_crawl_is_warned_of_with_its_cost():
    with warnings.catch_warnings():
        warnings.simplefilter("error", gs.CostWarning)
        with pytest.raises(gs.CostWarning, match=r"permeability of obstacles\[0\].*e\+0\d events"):
            gs.simulate(search(nucleus(1e5)).problem, ONE)
