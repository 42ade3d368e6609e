"""Motors against exact values, the solver and an independent program."""

import dataclasses
import math

import numpy as np
import pytest

import gpusearch as gs
from tests.support.meshes import block, cuboid
from tests.support.statistics import assert_mfpt

from .cases import BRANCHES, KNOWN, known

AXON = gs.Search(
    [gs.Surface(label="+x")],
    (-4, 0, 0),
    cell=gs.Box((10, 1, 1)),
    filaments=[gs.Filaments([[(-5, 0, 0), (0, 0, 0), (5, 0, 0)]])],
)


@pytest.mark.parametrize(
    "name, walkers",
    [
        *(pytest.param(n, 2e4, marks=pytest.mark.matrix) for n in KNOWN),
        *(pytest.param(name, 1e6, marks=pytest.mark.slow) for name in KNOWN),
    ],
)
def test_known_cases(name, walkers):
    setting, expected = known(name)
    print(result := gs.simulate(*setting, walkers=walkers, seed=1))
    assert_mfpt(result, *expected)


@pytest.mark.matrix
def test_a_dense_aster_gives_radial_flights():
    plain = gs.NarrowEscape(0.5, "uniform")
    exact = gs.solve(plain, gs.Searcher(0.05, 4, 1, directions=gs.RadialPeripheral(1, 0))).mfpt
    problem = gs.Search([gs.Cap(0.5)], "uniform", filaments=[gs.Aster((0, 0, 0), 20_000)])
    result = gs.simulate(
        problem, gs.Searcher(0.05, motors=[gs.Motor(4, 1, 1, 1)]), walkers=3e4, seed=1
    )
    print(result.mfpt / exact)
    assert_mfpt(result, exact, bias=0.015 * exact)


@pytest.mark.matrix
def test_a_tether_adds_its_time_and_nothing_else():
    """Along the axon it diffuses for (10² - 1²) / 2D, and is held for 3 / 2 of that."""
    searcher = gs.Searcher(1, motors=[gs.Motor(3, 2, 0, 1, pause_rate=9, resume_rate=1)])
    assert_mfpt(gs.simulate(AXON, searcher, walkers=1e4, seed=1), 49.5 * 2.5)


@pytest.mark.matrix
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("pause_rate", [0, 0.5, 100])
def test_a_run_to_the_target_with_pauses(pause_rate):
    """It attaches after 1 / 4, runs for 9 / 2, and pauses for 3 times that. Counts pass 256."""
    motor = gs.Motor(4, 0, 2, 1, pause_rate=pause_rate, resume_rate=(pause_rate or math.inf) / 3)
    result = gs.simulate(AXON, gs.Searcher(1e-4, motors=[motor]), walkers=4000, seed=1)
    assert_mfpt(result, 0.25 + 4.5 * (4 if pause_rate else 1))
    variance = 0.25**2 + (4.5 * 2 * 9 / pause_rate if pause_rate else 0)
    assert result.std == pytest.approx(math.sqrt(variance), rel=0.1)


@pytest.mark.matrix
def test_a_motor_that_waits_at_the_end():
    start = dataclasses.replace(AXON, start=(4, 0, 0))
    motor = gs.Motor(4, 0.1, 1e4, 1, at_end="wait")
    result = gs.simulate(start, gs.Searcher(1e-4, motors=[motor]), walkers=4000, seed=1)
    assert_mfpt(result, 0.25 + 10)


@pytest.mark.matrix
@pytest.mark.parametrize("dimension, precision", [(2, "double"), (3, "single")])
def test_no_jump_crosses_a_surface(dimension, precision):
    """Two rooms lie 0.01 apart, and the filament of one is within reach of all the other."""
    if dimension == 2:
        square = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])
        cell = gs.Polygon(np.vstack([square, square + (1.01, 0)]), rings=[4, 4])
    else:
        (left, faces, _), (right, *_) = (block((x, 0, 0), (x + 1, 1, 1)) for x in (0, 1.01))
        cell = gs.Mesh(np.vstack([left, right]), np.vstack([faces, np.add(faces, 8)]))
    here, there, *line = (
        own[:dimension]
        for own in ((0.2, 0.5, 0.5), (1.5, 0.5, 0.5), (1.02, 0.5, 0.5), (1.5, 0.5, 0.5))
    )
    targets, start = [gs.Ball(0.15, here), gs.Ball(0.15, there)], (0.9, 0.5, 0.5)[:dimension]
    problem = gs.Search(targets, start, cell=cell, filaments=[gs.Filaments([line])])
    options = {"walkers": 3000, "seed": 1, "precision": precision}
    result = gs.simulate(problem, gs.Searcher(1, motors=[gs.Motor(50, 1, 1, 2)]), **options)
    plain = gs.simulate(problem, gs.Searcher(1), **options | {"seed": 2})
    assert list(result.hit_probabilities) == [1, 0]
    assert_mfpt(result, plain.mfpt, plain.stderr)


@pytest.mark.matrix
@pytest.mark.parametrize(
    "cell, start, line",
    [
        (gs.Box((2, 1, 1)), (0.3, 0.5 - 1e-6, 0), [(-0.5, 0.4, 0), (0.5, 0.6, 0)]),
        (gs.Rectangle((2, 1)), (0.3, 0.5 - 1e-6), [(-0.5, 0.4), (0.5, 0.6)]),
        (gs.Capsule(0.5, 2), (0, 0.5 - 1e-6, 0.3), [(0, 0.4, -0.5), (0, 0.6, 0.5)]),
    ],
)
def test_a_jump_along_the_wall_reaches_a_filament_that_is_cut_there(cell, start, line):
    problem = gs.Search([], start, cell=cell, filaments=[gs.Filaments([line])])
    searcher = gs.Searcher(1e-14, motors=[gs.Motor(1, 0, 0, 0.4)])
    ends = gs.tracks(problem, searcher, [30], walkers=20, seed=1).position.values
    assert np.abs(ends - np.mean(line, axis=0)).max() < 1e-4


@pytest.mark.matrix
def test_no_jump_crosses_a_round_obstacle():
    """The filament lies behind a disk that spans nearly all the cell, and leads to a target."""
    line = [(0.02, 0), (0.5, 0)]
    problem = gs.Search(
        [gs.Ball(0.1, (-0.5, 0)), gs.Ball(0.1, (0.5, 0))],
        (-0.05, 0),
        cell=gs.Rectangle((2, 2)),
        obstacles=[gs.Ellipse((0.01, 0.999))],
        filaments=[gs.Filaments([line])],
    )
    searcher = gs.Searcher(1, motors=[gs.Motor(100, 0, 1, 0.3)])
    with pytest.warns(RuntimeWarning, match="max_time"):
        result = gs.simulate(problem, searcher, walkers=2000, seed=1, max_time=0.6)
    assert result.hit_probabilities[0] > 0.2 and result.hit_probabilities[1] < 0.01


@pytest.mark.matrix
@pytest.mark.parametrize("name", ["aster", "two networks"])
def test_reduced_variance_has_no_bias_with_motors(name):
    problem, searcher = BRANCHES[name]
    problem = dataclasses.replace(problem, targets=[gs.Ball(0.1, (0.6, 0.3, 0))])
    result = gs.simulate(problem, searcher, walkers=2e4, seed=1, reduce_variance=True)
    assert result.estimator == "reduced"
    assert_mfpt(result.plain, result.mfpt)


@pytest.mark.matrix
@pytest.mark.parametrize("precision", ["single", pytest.param("double", marks=pytest.mark.slow)])
def test_filaments_in_the_faces_and_edges_of_a_mesh_act_as_in_a_box(precision):
    lines = [
        [(-1, -0.5, 0.5), (1, -0.5, 0.5)],
        [(0.8, 0.2, -0.5), (-3, 0.1, -0.5)],
        [(0, 0, 0), (1, 0.5, 0.5)],
    ]
    runs = [
        gs.simulate(
            gs.Search(
                [gs.Surface(label="+x")], (-0.9, 0, 0), cell=cell, filaments=[gs.Filaments(lines)]
            ),
            gs.Searcher(0.1, motors=[gs.Motor(3, 1, 1, 0.3)]),
            walkers=2e4,
            seed=seed,
            precision=precision,
        )
        for seed, cell in enumerate((gs.Box((2, 1, 1)), gs.Mesh(*cuboid((2, 1, 1)))))
    ]
    assert_mfpt(runs[0], runs[1].mfpt, runs[1].stderr)


@pytest.mark.matrix
def test_a_rare_and_long_hold_is_doubted():
    searcher = gs.Searcher(1, motors=[gs.Motor(1e-5, 1e-5, 0, 1)])
    with pytest.warns(gs.AccuracyWarning, match="seldom attaches"):
        gs.simulate(AXON, searcher, walkers=500, seed=1)
