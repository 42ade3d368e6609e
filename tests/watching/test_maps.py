"""Maps against Green's function and the solver."""

import itertools
import math

import numpy as np
import pytest

import gpusearch as gs
from gpusearch._watching import residence
from tests.support.scenarios import ALL, QUICK
from tests.support.statistics import assert_agrees, assert_at_most, assert_none_disagree

ABSORBING = gs.NarrowEscape(math.pi, radius=2), gs.Searcher(0.5)


def inner_voxels(maps, order=4):
    """Which voxels are clear of the centre and the wall, and Gauss points and weights in them."""
    side = maps.attrs["voxel_side"]
    middles = np.stack(np.meshgrid(*(maps[k] for k in "xyz"), indexing="ij"), axis=-1)
    corner = np.linalg.norm(np.abs(middles) + side / 2, axis=-1)
    inner = (corner > 2 * side) & (corner < side * maps.sizes["x"] / 2)
    nodes, weights = np.polynomial.legendre.leggauss(order)
    points = middles[inner, None] + side / 2 * np.array([*itertools.product(nodes, repeat=3)])
    return inner, points, np.prod([*itertools.product(weights, repeat=3)], axis=1) * side**3 / 8


def scores_in_absorbing_sphere(maps):
    inner, points, weights = inner_voxels(maps)
    radii = np.linalg.norm(points, axis=-1)
    green = (1 / radii - 1 / 2) / (4 * math.pi * 0.5) * weights
    exact = {
        "residence": green.sum(1),
        "remaining": (green * (4 - radii**2) / 3).sum(1) / green.sum(1),
    }
    return {
        k: (maps[k].values[inner] - own) / maps[f"{k}_stderr"].values[inner]
        for k, own in exact.items()
    }


def test_greens_function():
    maps = gs.residence(*ABSORBING, bins=8, walkers=1e5, seed=1)
    assert maps["residence"].sum() == pytest.approx(maps["mfpt"].item())
    assert_agrees(maps["mfpt"].item(), maps["mfpt_stderr"].item(), 4 / 3)
    for scores in scores_in_absorbing_sphere(maps).values():
        assert_none_disagree(dict(enumerate(scores)))
    assert maps["residence"][0, 0, 0] == 0 and maps["remaining"][0, 0, 0].isnull()
    assert maps["x"].values == pytest.approx(np.arange(-1.75, 2, 0.5))


@pytest.mark.matrix
@pytest.mark.parametrize("walkers", [1000, 10_007])
def test_the_errors_cover(walkers):
    """Voxels share their walkers, so each run gives just one of each map."""
    runs = [
        gs.residence(*ABSORBING, bins=8, walkers=walkers, samples=16, seed=s) for s in range(200)
    ]
    for name in ("residence", "remaining"):
        own = [scores_in_absorbing_sphere(maps)[name] for maps in runs]
        print(f"{name}: {np.mean(np.abs(own) < 1.96):.1%} covered")
        scores = np.array([row[seed % len(row)] for seed, row in enumerate(own)])
        assert_at_most(np.count_nonzero(~(np.abs(scores) < 1.96)), 200, 0.07)
        assert_at_most(np.count_nonzero(np.abs(scores) < 0.674), 200, 0.5)


@pytest.mark.matrix
@pytest.mark.parametrize(
    "searcher",
    [gs.Searcher(1), gs.Searcher(0.1, 3, 1), gs.Searcher(0.1, 3, 1, wall="BB")],
    ids=["diffusion", "BD", "BB"],
)
def test_the_time_left_is_the_solvers(searcher):
    problem = gs.NarrowEscape(1.0, "uniform")
    maps, exact = (
        gs.residence(problem, searcher, bins=16, walkers=3e5, seed=1),
        gs.solve(problem, searcher),
    )
    assert_agrees(maps["mfpt"].item(), maps["mfpt_stderr"].item(), exact.mfpt)
    inner, points, _ = inner_voxels(maps, 2)
    # Beside the window, too much depends on where in a voxel the searchers are.
    times = exact.at(points[::7])
    even = np.ptp(times, axis=1) < 0.05 * times.mean(axis=1)
    found, error = (maps[k].values[inner][::7][even] for k in ("remaining", "remaining_stderr"))
    scores = (found - times.mean(axis=1)[even]) / error
    print(f"{np.mean(np.abs(scores) < 1.96):.1%} of {len(scores)} covered")
    assert len(scores) > 80
    assert_none_disagree(dict(enumerate(scores)))


@pytest.mark.matrix
@pytest.mark.parametrize(
    "name",
    ["ellipsoid", *(pytest.param(own, marks=pytest.mark.slow) for own in ("case-b", "outline"))],
)
def test_a_map_sums_to_the_mfpt(name):
    maps, plain = (
        gs.residence(*ALL[name], bins=10, seed=1),
        gs.simulate(*ALL[name], walkers=4e4, seed=2),
    )
    assert_agrees(
        maps["residence"].sum().item(), maps["mfpt_stderr"].item(), plain.mfpt, plain.stderr
    )


def test_slow_walkers_that_the_pilots_missed(monkeypatch):
    """Few leave a start beside the wall, and those carry the mean."""
    monkeypatch.setattr(residence, "PILOTS", 2)
    problem = gs.NarrowEscape(math.pi, (0, 0, 0.999))
    maps = gs.residence(problem, gs.Searcher(1), bins=2, walkers=4e5, seed=1)
    assert_agrees(maps["mfpt"].item(), maps["mfpt_stderr"].item(), (1 - 0.999**2) / 6)
    assert maps["mfpt_stderr"] < 0.1 * maps["mfpt"]


def test_one_walker_in_one_voxel():
    maps = gs.residence(*QUICK, bins=1, walkers=1, seed=1)
    assert maps["residence"].item() > 0 and maps["residence_stderr"].isnull().all()


def test_bad_requests():
    with pytest.raises(ValueError, match="1e.15 voxels .* GB"):
        gs.residence(*QUICK, bins=100_000)
    with pytest.raises(ValueError, match="bins"):
        gs.residence(*QUICK, bins=0)
    with pytest.raises(gs.InfiniteMeanError, match="no target"):
        gs.residence(gs.Search([]), gs.Searcher(1))
