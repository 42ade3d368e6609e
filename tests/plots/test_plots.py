import itertools
import math

import numpy as np
import pytest
from matplotlib import pyplot

import gpusearch as gs
from gpusearch._backends.trajectory import trace
from gpusearch._model.scenario import Scenario
from tests.support.scenarios import ALL, QUICK

pytestmark = pytest.mark.usefixtures("general_kernels")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def test_survival_and_density_show_the_result():
    result = gs.simulate(*QUICK, walkers=20_000, seed=1, keep_times=False)
    times, shares = gs.plot.survival(result).lines[0].get_data()
    assert np.array_equal(shares, result.survival(times)) and shares[-1] < 1e-3
    heights, edges, _ = gs.plot.density(result).patches[0].get_data()
    assert heights @ np.diff(edges) == pytest.approx(0.99, abs=1e-3)


def test_curves_and_heat_maps_show_the_sweep():
    searcher = gs.Searcher(0.02, wall="BB")
    grid = gs.sweep(
        QUICK[0],
        searcher,
        {"attach_rate": [4, 1, 2], "detach_rate": [0, 2, 4]},
        walkers=300,
        seed=1,
    )
    axes = gs.plot.curves(grid)
    assert len(axes.containers) == 3 and axes.containers[1].has_yerr
    assert (
        axes.containers[1].lines[0].get_ydata().tolist()
        == grid["mfpt"].values[[1, 2, 0], 1].tolist()
    )
    best = grid.isel(grid["mfpt"].argmin(...))
    marker = gs.plot.heatmap(grid).lines[-1].get_xydata().tolist()
    assert marker == [[best["attach_rate"], best["detach_rate"]]]
    with pytest.raises(ValueError, match="varies over 1"):
        gs.plot.heatmap(grid.isel(attach_rate=0))


@pytest.mark.parametrize("name", ["radial-BB", "velocity", "few-targets", "case-b"])
@pytest.mark.matrix
def test_paths_are_continuous_and_stay_inside(name):
    paths = [trace(Scenario(*ALL[name]), 1, walker, 4, observations=100) for walker in range(5)]
    assert any(leg.state for path in paths for leg in path.legs)
    for path in paths:
        own = [np.array(leg.points) for leg in path.legs if leg.particle == 0]
        assert np.linalg.norm(np.vstack(own), axis=1).max() < 1 + 1e-9
        for before, after in itertools.pairwise(own):
            np.testing.assert_allclose(before[-1], after[0], atol=1e-9)


def test_trajectories_are_coloured_by_phase():
    axes = gs.plot.trajectories(*QUICK, duration=0.8, seed=2)
    assert {"tab:blue", "tab:orange", "tab:red"} <= {line.get_color() for line in axes.lines}


def test_end_points_fall_on_their_windows():
    problem = gs.Search([gs.Cap(0.4), gs.Cap(0.4, (1, 0, 0))])
    result = gs.simulate(problem, QUICK[1], walkers=500, seed=1, keep_hits=True)
    offsets = gs.plot.end_points(result).collections[0].get_offsets()
    assert np.array_equal(np.hypot(*offsets.T) < math.sin(0.21), result.hit_targets == 0)
    with pytest.raises(ValueError, match="keep_hits"):
        gs.plot.end_points(result.rerun())
