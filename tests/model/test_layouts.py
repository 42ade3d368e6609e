"""Parts that do not fit together are refused by name, and those that do work everywhere."""

import json
import math

import numpy as np
import pytest

import gpusearch as gs
from gpusearch._model.description import build, describe
from gpusearch._model.parameters import Parameters
from gpusearch._model.scenario import Scenario
from tests.support.processes import ROOT
from tests.support.scenarios import ALL, CELLS, bits
from tests.support.statistics import assert_agrees

pytestmark = pytest.mark.usefixtures("general_kernels")

WALL, BOX, PLAIN = [gs.Surface()], gs.Box((2, 2, 2)), gs.Searcher(1)
NUCLEUS = [gs.Sphere(0.5)]


def _among(*obstacles, cell=None):
    return gs.Search(WALL, "uniform", cell=cell, obstacles=obstacles)


@pytest.mark.parametrize(
    "make, message",
    [
        (lambda: _among(gs.Sphere(0.5, (0.51, 0, 0))), r"obstacles\[0\].*wall.*Move"),
        (lambda: _among(gs.Sphere(0.1, (3, 0, 0))), "outside"),
        (lambda: _among(gs.Sphere(2)), "wall"),
        (lambda: _among(gs.Ellipsoid((0.9, 0.1, 0.1), (0, 0.45, 0))), "wall"),
        (lambda: _among(*NUCLEUS, gs.Sphere(0.1)), r"obstacles\[1\].*obstacles\[0\]"),
        (
            lambda: _among(
                gs.Ellipsoid((0.9, 0.1, 0.1)), gs.Ellipsoid((0.1, 0.5, 0.1), (0.5, 0, 0.17))
            ),
            "overlaps obs",
        ),
        (lambda: _among(BOX), "give a Sphere"),
        (lambda: _among(*NUCLEUS * 1001), "at most 1,000"),
        (lambda: _among(gs.Disk(0.1)), r"obstacles\[0\].*2 dimensions"),
        (lambda: gs.Search([gs.Ball(0.1, (0.1, 0, 0))], cell=gs.Disk(1)), r"targets\[0\].*3 dim"),
        (lambda: gs.Search(WALL, (0, 0, 0), cell=gs.Disk(1)), "start.*two numbers"),
        (lambda: gs.Search(WALL, obstacles=NUCLEUS), r"start.*inside obstacles\[0\].*uniform"),
        (lambda: gs.NarrowEscape(1, nucleus=0.5), "start.*inside"),
        (lambda: gs.NarrowEscape(1, "uniform", nucleus=1), "nucleus = 1.*no room"),
        (lambda: gs.Search(WALL, (1, 1, 1.1), cell=BOX), "outside the cell"),
        (lambda: gs.Search([gs.Patch((0, 0, 0), 0.9)], cell=BOX), "touches no surface.*is 1 from"),
        (lambda: gs.Search([gs.Patch((0.2, 0, 0), 0.9)], cell=gs.Ellipsoid((2, 1, 3))), "0.993311"),
        (lambda: gs.Search([gs.Surface(label="top")], cell=BOX), "no such label.*[+]x, -x"),
        (lambda: gs.Search([gs.Surface(on=1)], "uniform", obstacles=NUCLEUS), "has 1 obstacle,"),
        (lambda: gs.Search([gs.Cap(1)], cell=BOX), "Use a Patch"),
        (lambda: gs.Search([gs.Ball(0.2)], "uniform", obstacles=NUCLEUS), "no searcher goes"),
        (lambda: gs.Search([gs.Ball(2)], "uniform", cell=BOX), "fill the cell"),
        (lambda: gs.Search(WALL, radius=3, cell=BOX), "Leave radius out"),
        (lambda: gs.Capsule(1, 1), "tip to tip"),
        (lambda: gs.Box((1, 0, 1)), "above 0"),
        (lambda: gs.Cap(1, reactivity=-1), "reactivity = -1"),
        (lambda: gs.NarrowEscape(1, dimension=4), "dimension = 4"),
        (
            lambda: Scenario(gs.NarrowEscape(1, dimension=2), PLAIN, "sphere-cone"),
            'Use method = "star"',
        ),
        (lambda: Scenario(_among(cell=BOX), gs.Searcher(1, 1, 1e-9, wall="BB")), "too long"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(ValueError, match=message):
        make()


@pytest.mark.parametrize(
    "problem, searcher",
    [
        (gs.Search([gs.Cap(1, reactivity=0), gs.Ball(0.1, rate=0)]), PLAIN),
        (gs.ReactionEscape(0.1, 1, rate=0), PLAIN),
        (gs.NarrowEscape(1, reactivity=5), gs.Searcher(1, math.inf)),
        (_among(cell=BOX), gs.Searcher(0, 1, 1, wall="BB")),
        (_among(*NUCLEUS), gs.Searcher(0, 1, directions=gs.TabulatedDirections([1, 0, 0]))),
    ],
)
def test_searches_that_never_end(problem, searcher):
    with pytest.raises(gs.InfiniteMeanError):
        gs.simulate(problem, searcher)


@pytest.mark.filterwarnings("error::gpusearch.CostWarning")
def test_the_forecast_knows_a_weak_target():
    with pytest.raises(gs.CostWarning, match="events for one walker"):
        gs.simulate(gs.NarrowEscape(1, reactivity=1e-9), PLAIN)


def test_what_barely_fits_is_taken():
    _among(gs.Sphere(0.5, (0.499999, 0, 0)), gs.Sphere(0.2, (-0.200002, 0, 0)))
    _among(gs.Ellipsoid((0.9, 0.1, 0.1)), gs.Ellipsoid((0.1, 0.5, 0.1), (0.5, 0, 0.19)))
    start = gs.Search(WALL, np.float32([0.1, 0, 0]), cell=gs.Box((0.2, 1, 1))).start
    assert start == pytest.approx((0.1, 0, 0), abs=1e-15)


def test_defaults_leave_descriptions_as_stored_checkpoints_have_them():
    problem = gs.NarrowEscape(1, dimension=3, nucleus=0, reactivity=math.inf)
    assert describe(problem) == {
        "kind": "narrow-escape",
        "angle": 1,
        "start": "center",
        "radius": 1,
    }


@pytest.mark.parametrize("name", CELLS)
def test_descriptions_build_the_same_problem(name):
    assert build("problem", json.loads(json.dumps(describe(CELLS[name][0])))) == CELLS[name][0]


def test_paths_reach_every_number():
    names = ["obstacles.0.radius", "cell.semi_axes.2", "targets.0.reactivity", "rate"]
    with pytest.raises(ValueError, match="no number"):
        Parameters(*ALL["ellipsoid"], ["problem.radius"])
    problem, _ = Parameters(*ALL["ellipsoid"], names).at(
        dict(zip(names, (0.3, 0.9, 7, 8), strict=True))
    )
    assert (problem.obstacles[0].radius, problem.cell.semi_axes[2]) == (0.3, 0.9)
    assert (problem.targets[0].reactivity, problem.targets[2].rate) == (7, 8)
    assert Parameters(_among(*NUCLEUS), PLAIN, ["radius"]).paths == {
        "radius": [("problem", "radius")]
    }


def test_checkpoints_files_and_commands(tmp_path, command):
    options = {"seed": 1, "keep_hits": True, "checkpoint": tmp_path / "c"}
    gs.simulate(*ALL["ellipsoid"], walkers=300, **options)
    gs.simulate(*ALL["ellipsoid"], walkers=600, **options).save(tmp_path / "r.nc")
    loaded = gs.load(tmp_path / "r.nc")
    assert bits(loaded) == bits(loaded.rerun(keep_hits=True)) and loaded.hit_probabilities.all()
    assert gs.plot.end_points(loaded).collections
    code, out, _ = command(
        "describe", ROOT / "examples/flat-cell.toml", "--plot", tmp_path / "c.png"
    )
    assert code == 0 and "20 × 16 × 8" in out and (tmp_path / "c.png").exists()


def test_a_sweep_reaches_a_perfect_target_and_the_gain_holds():
    problem = gs.NarrowEscape(math.pi, "uniform", reactivity=2)
    grid = gs.sweep(problem, gs.Searcher(0.5), {"reactivity": [1, math.inf]}, seed=1)
    for gain, error in zip(grid["gain"].values, grid["gain_stderr"].values, strict=True):
        assert_agrees(gain, error, 1)
