"""Tracks against exact answers, and against the times of plain runs."""

import math

import numpy as np
import pytest
from scipy import integrate

import gpusearch as gs
from tests.support.scenarios import ALL, QUICK
from tests.support.statistics import assert_agrees, assert_none_disagree, assert_share

OPEN = gs.Search([], (7, 0, 0), cell=gs.Box((200, 200, 200)))
TIMES = [0.01, 0.3, 1, 4]


def assert_msd(seen, exact):
    scores = (seen["msd"] - np.array(exact)) / seen["msd_stderr"]
    assert_none_disagree(dict(enumerate(scores.values)))


@pytest.mark.matrix
def test_free_diffusion():
    seen = gs.tracks(OPEN, gs.Searcher(0.7), TIMES, walkers=2e5, seed=1)
    assert_msd(seen, 6 * 0.7 * np.array(TIMES))
    squares = ((seen["position"] - np.array([7, 0, 0])) ** 2).sum("axis")
    assert seen["msd"].values == pytest.approx(squares.mean("walker").values)
    assert seen["msd_stderr"].values == pytest.approx(squares.std("walker").values / 2e5**0.5, 1e-4)


@pytest.mark.matrix
@pytest.mark.parametrize("precision", ["double", pytest.param("single", marks=pytest.mark.slow)])
def test_flights(precision):
    d, on, off, speed = 0.1, 2, 0.5, 3

    def flying(time):
        return on / (on + off) * -math.expm1(-(on + off) * time)

    def growth(time, end):
        memory = -math.expm1(-off * (end - time)) / off
        return 6 * d * (1 - flying(time)) + 2 * speed**2 * flying(time) * memory

    searcher = gs.Searcher(d, on, off, speed)
    seen = gs.tracks(OPEN, searcher, TIMES, walkers=2e5, seed=1, precision=precision)
    assert_msd(seen, [integrate.quad(growth, 0, end, (end,))[0] for end in TIMES])
    for time in TIMES:
        assert_share((seen["state"].sel(time=time) == 1).sum().item(), 2e5, flying(time))


@pytest.mark.matrix
def test_diffusion_in_a_box():
    sides, odd = np.array([1.0, 2.0, 3.0]), np.arange(1, 200, 2)[:, None]
    seen = gs.tracks(
        gs.Search([], "uniform", cell=gs.Box(sides)), gs.Searcher(0.5), TIMES, walkers=2e5, seed=1
    )
    decays = [np.exp(-0.5 * time * (math.pi * odd / sides) ** 2) / odd**4 for time in TIMES]
    assert_msd(seen, [(sides**2 * (1 / 6 - 16 / math.pi**4 * own.sum(0))).sum() for own in decays])


@pytest.mark.matrix
def test_a_flight_that_never_ends_bounces_as_in_a_mirror():
    box, searcher = gs.Search([], cell=gs.Box((2, 2, 2))), gs.Searcher(0, math.inf, wall="BB")
    seen = gs.tracks(box, searcher, [0.5, 30], seed=1)
    early, late = seen["position"].transpose("time", ...).values
    assert late == pytest.approx(np.abs((60 * early - 1) % 4 - 2) - 1, abs=1e-9)
    assert (seen["state"] == 1).all()


@pytest.mark.matrix
def test_a_run_with_pauses():
    line = gs.Filaments([[(-9, 0, 0), (0, 0, 0), (9, 0, 0)]])
    problem = gs.Search([], (-8, 0, 0), cell=gs.Box((20, 1, 1)), filaments=[line])
    idle, motor = (
        gs.Motor(0, 1, 1, 1),
        gs.Motor(1e7, 0, 2, 1, pause_rate=3, resume_rate=1, at_end="wait"),
    )
    times = np.array([0.1, 1, 5, 500])
    seen = gs.tracks(problem, gs.Searcher(1e-4, motors=[idle, motor]), times, walkers=5e4, seed=1)
    assert (seen["state"] == 3).all() and (seen["position"][:, -1] == [9, 0, 0]).all()
    for time in times[:-1]:
        way = seen["position"].sel(time=time, axis="x").values + 8
        moving = time / 4 - 3 / 16 * math.expm1(-4 * time)
        assert_agrees(way.mean(), way.std() / 5e4**0.5, 2 * moving)


@pytest.mark.parametrize(
    "name",
    [
        "isotropic-BB",
        *(pytest.param(own, marks=pytest.mark.matrix) for own in ("case-b", "ellipsoid")),
        *(
            pytest.param(own, marks=pytest.mark.slow)
            for own in ("rough-mesh", "cylinder", "disk-pair")
        ),
    ],
)
def test_the_share_not_arrived_is_the_survival(name):
    plain = gs.simulate(*ALL[name], walkers=4e4, seed=1)
    times = np.quantile(plain.times, 0.95) * np.linspace(0.02, 1, 50)
    seen = gs.tracks(*ALL[name], times, walkers=4e4, seed=2)
    exact = (plain.times[:, None] > times).mean(axis=0)
    scores = (seen["survival"] - exact) / (2**0.5 * seen["survival_stderr"])
    assert_none_disagree(dict(enumerate(scores.values)))
    assert np.array_equal(seen["state"] < 0, seen["position"].isnull().all("axis"))
    assert np.array_equal(seen["survival"], (seen["state"] >= 0).mean("walker"))


def test_times_in_any_order():
    ascending = gs.tracks(*QUICK, [0, 0.5, 2], seed=1)
    assert gs.tracks(*QUICK, [2, 0, 0.5, 2], seed=1).equals(ascending.isel(time=[2, 0, 1, 2]))
    assert np.array_equal(gs.tracks(*QUICK, [0.5, 2], seed=1)["msd"], ascending["msd"][1:], True)
    assert not ascending["position"].sel(time=0).any() and ascending["msd"][0] == 0
    assert not gs.tracks(*QUICK, 0)["position"].any()


def test_a_start_in_a_target_has_arrived():
    problem = gs.Search([gs.Ball(0.5)])
    assert (gs.tracks(problem, gs.Searcher(1), [0, 1])["state"] == -1).all()
    assert gs.residence(problem, gs.Searcher(1), bins=2, walkers=50)["mfpt"] == 0


@pytest.mark.parametrize(
    "times, walkers, message",
    [
        ([1, -1], 1, r"times\[1\] = -1"),
        ([math.nan], 1, "finite"),
        ([0, math.inf], 1, "finite"),
        ([], 1, "one or more"),
        ([[1, 2]], 1, "one or more"),
        ("soon", 1, "give numbers"),
        (range(10**12), 100, "1e.14 positions .* GB"),
        ([1, 2], 1e13, "GB"),
    ],
)
def test_bad_requests(times, walkers, message):
    with pytest.raises(ValueError, match=message):
        gs.tracks(*QUICK, times, walkers=walkers)


@pytest.mark.parametrize(
    "searcher", [gs.Searcher(0), gs.Searcher(1, math.inf, directions=gs.Gaussian(0))]
)
def test_searchers_whose_clock_would_stop(searcher):
    with pytest.raises(ValueError, match="Raise"):
        gs.tracks(OPEN, searcher, [1])


def test_the_table_is_what_trackpy_and_napari_take():
    import trackpy

    seen = gs.tracks(
        gs.NarrowEscape(1.0), gs.Searcher(0.01), [0.2, 0, 0.1, 0.3], walkers=500, seed=1
    )
    table = gs.track_table(seen)
    assert list(table) == ["particle", "frame", "z", "y", "x"]
    assert table["x"][2] == seen["position"].sel(walker=0, time=0.2, axis="x")
    theirs = trackpy.emsd(table, 1, 10, pos_columns=["x", "y", "z"])
    assert theirs[0.3] == pytest.approx(seen["msd"].sel(time=0.3).item())

    seen = gs.tracks(*QUICK, np.arange(30), seed=1)
    table = gs.track_table(seen, details=True)
    assert len(table) == (seen["state"] >= 0).sum() < 3000 and not table.isna().any(axis=None)
    assert gs.track_table(seen.sel(walker=3)).equals(
        gs.track_table(seen).query("particle == 3").reset_index(drop=True)
    )
    assert set(gs.track_table(seen.isel(time=[0, 2]))["frame"]) == {0, 2}
    assert list(gs.track_table(seen.sel(axis="x", time=1)).iloc[0].index) == [
        "particle",
        "frame",
        "x",
    ]


def test_moves_that_rounding_may_swallow_are_warned_of():
    with pytest.warns(gs.AccuracyWarning, match="rounding"):
        gs.tracks(*QUICK, [1e-30, 1])


@pytest.mark.matrix
def test_a_mesh_needs_no_target():
    cell = gs.Mesh.from_shape(gs.Box((2, 2, 2)))
    seen = gs.tracks(gs.Search([], cell=cell), gs.Searcher(1), [5], walkers=2000, seed=1)
    assert_agrees(seen["msd"].item(), seen["msd_stderr"].item(), 1)
