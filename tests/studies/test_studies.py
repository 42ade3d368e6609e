"""Sweeps, optimisation and the paper's studies."""

import dataclasses
import json
import math

import numpy as np
import pytest

import gpusearch as gs
from gpusearch._plots.paper import figure as draw
from gpusearch._studies import paper
from tests.support.cases import CASES
from tests.support.scenarios import QUICK
from tests.support.statistics import assert_agrees, assert_mfpt

pytestmark = pytest.mark.usefixtures("general_kernels")

SMALL_CAP = gs.NarrowEscape(math.asin(1 / 7))


def test_each_point_is_a_simulation_with_its_own_seed():
    searcher = gs.Searcher(0.1, 1, directions=gs.Gaussian(0.5))
    over = {"attach_rate": [0, 3], "directions.x": np.array([0.2, 1]), "angle": (1, 2)}
    grid = gs.sweep(QUICK[0], searcher, over, walkers=700, seed=1)
    assert grid["mfpt"].dims == tuple(over) and len(np.unique(grid["seed"])) == 8
    point = grid.sel({"attach_rate": 3, "directions.x": 0.2, "angle": 2})
    alone = gs.simulate(
        gs.NarrowEscape(2),
        gs.Searcher(0.1, 3, directions=gs.Gaussian(0.2)),
        walkers=700,
        seed=int(point["seed"]),
    )
    assert (point["mfpt"], point["stderr"]) == (alone.mfpt, alone.stderr)
    assert float(point["gain"]) == pytest.approx(alone.gain)
    assert grid.attrs["seed"] == "1" and grid.attrs["stream_version"] == gs.STREAM_VERSION


def test_a_point_does_not_depend_on_the_rest_of_the_grid():
    small = gs.sweep(*QUICK, {"attach_rate": [2]}, rel_error=0.02, seed=1, threads=1)
    large = gs.sweep(*QUICK, {"searcher.attach_rate": [5, 2, 1]}, rel_error=0.02, seed=1)
    assert small["mfpt"][0] == large["mfpt"][1]
    assert (large["stderr"] <= 0.02 * large["mfpt"]).all()


def test_infinite_points_are_marked():
    searcher = gs.Searcher(0.1, wall="BB", directions=gs.Gaussian(0.5))
    over = {"attach_rate": [0, 1, math.inf], "detach_rate": [0, 2], "x": [0, 1]}
    grid = gs.sweep(QUICK[0], searcher, over, walkers=100, seed=1, backend="cpu").sel(x=1)
    assert grid["infinite"].values.tolist() == [[False, False], [True, False], [True, True]]
    assert (np.isinf(grid["mfpt"]) == grid["infinite"]).all()


def test_sweeps_over_targets_and_stages():
    problem = gs.Search([gs.Cap(0.5), gs.Cap(0.5, (0, 0, -1))])
    grid = gs.sweep(problem, QUICK[1], {"targets[1].angle": [0.5, 1.5]}, walkers=4000, seed=1)
    first = grid.isel(target=0)
    assert_agrees(first["hit_probabilities"][0], first["hit_stderrs"][0], 0.5)
    assert first["hit_probabilities"][1] < 0.3
    both = gs.sweep(problem, QUICK[1], {"targets.angle": [1.5]}, walkers=4000, seed=1).isel(
        target=0
    )
    assert_agrees(both["hit_probabilities"][0], both["hit_stderrs"][0], 0.5)
    grid = gs.sweep(
        gs.ReactionEscape(0.7, 2), QUICK[1], {"distance": [0.6, 0.8]}, walkers=300, seed=1
    )
    np.testing.assert_allclose(grid["reaction_mfpt"] + grid["escape_mfpt"], grid["mfpt"])


@pytest.mark.parametrize(
    "function, over, message",
    [
        (gs.sweep, {}, "over = "),
        (gs.sweep, {"atach_rate": [1]}, "Did you mean 'attach_rate'"),
        (gs.sweep, {"wall": [1]}, "no number"),
        (gs.sweep, {"attach_rate": 3}, "a list"),
        (gs.sweep, {"attach_rate": [1, -1]}, "attach_rate = -1"),
        (gs.sweep, {"attach_rate": [1, 1]}, "twice"),
        (gs.sweep, {"angle": [1], "problem.angle": [2]}, "twice"),
        (gs.sweep, {"attach_rate": range(10**12)}, "100,000 points"),
        (gs.optimize, {"attach_rate": (5, 1)}, "lower first"),
        (gs.optimize, {"attach_rate": (0, math.inf)}, "finite"),
        (gs.optimize, {"angle": (1, 4)}, "radians"),
    ],
)
def test_bad_grids_and_bounds(function, over, message):
    with pytest.raises(ValueError, match=message):
        function(*QUICK, over)


@pytest.mark.matrix
def test_an_interior_optimum_its_ranges_and_its_fresh_walkers():
    searcher = gs.Searcher(0.05, 80, 30)
    best = gs.optimize(
        SMALL_CAP,
        searcher,
        {"attach_rate": (0, 100), "detach_rate": (0, 100)},
        rel_error=0.002,
        seed=1,
    )
    assert_mfpt(best.result, 109, bias=1.09)
    assert best.at_bound == {"detach_rate": "lower"} and best.searcher.detach_rate == 0
    low, high = best.ranges["attach_rate"]
    assert low < 2.5 < high and low < best.searcher.attach_rate < high
    for edge in (low, high):
        result = gs.simulate(
            SMALL_CAP, dataclasses.replace(best.searcher, attach_rate=edge), walkers=2e5, seed=1
        )
        assert_mfpt(result, 1.01 * best.result.mfpt, best.result.stderr)
    assert best.result.rerun().mfpt == best.result.mfpt not in best.history["mfpt"].values


@pytest.mark.matrix
def test_pure_diffusion_wins_and_hopeless_corners_stay_cheap():
    over = {"attach_rate": (0, 1e5), "detach_rate": (0, 1e5)}
    best = gs.optimize(
        SMALL_CAP, gs.Searcher(0.05, 1e4, 1e-3, wall="BB"), over, rel_error=0.004, seed=1
    )
    assert best.pure_diffusion and "Pure diffusion is best" in repr(best)
    assert_mfpt(best.result, gs.theory.narrow_escape(SMALL_CAP.angle, 0.05))
    assert best.ranges["detach_rate"] == over["detach_rate"]
    hopeless = best.history.where(
        best.history["censored"] > 0.5 * best.history["walkers"], drop=True
    )
    assert hopeless.sizes["evaluation"] > 5
    assert hopeless["events"].max() < 1e7


def test_a_rate_that_runs_to_its_bound_is_reported():
    best = gs.optimize(
        gs.NarrowEscape(1), gs.Searcher(1e-5), {"attach_rate": (0.1, 1e4)}, rel_error=0.003, seed=1
    )
    assert best.searcher.attach_rate == 1e4 and "upper bound" in best.notes[0]
    assert best.ranges["attach_rate"][0] < 1e3


def test_bounds_that_exclude_pure_diffusion_say_that_it_is_better():
    best = gs.optimize(
        gs.NarrowEscape(1), gs.Searcher(1), {"attach_rate": (2, 50)}, rel_error=0.005, seed=1
    )
    assert (
        best.at_bound == {"attach_rate": "lower"} and "Pure diffusion is better" in best.notes[-1]
    )


def test_optimising_where_every_mean_is_infinite():
    with pytest.raises(gs.InfiniteMeanError):
        gs.optimize(QUICK[0], gs.Searcher(1, wall="BB"), {"attach_rate": (1, 2)})


def test_optimising_with_several_targets():
    problem = gs.Search(gs.even_caps(12, 0.3))
    best = gs.optimize(
        problem,
        gs.Searcher(0.01, 5, directions=gs.Gaussian(1)),
        {"detach_rate": (0, 20)},
        rel_error=0.01,
        seed=1,
    )
    assert best.searcher.detach_rate < 0.1 and len(best.result.hit_probabilities) == 12


RATES = {"attach_rate": (0, 200), "detach_rate": (0, 100)}
PAPERS_OPTIMA = {
    "BD": (SMALL_CAP, gs.Searcher(0.05, 80, 30), RATES, 109),
    "BB-gaussian": (
        SMALL_CAP,
        gs.Searcher(0.01, 0.2, 80, wall="BB", directions=gs.Gaussian(0.95)),
        RATES | {"x": (0, 1)},
        297,
    ),
    "cortex": (
        gs.NarrowEscape(SMALL_CAP.angle, "uniform"),
        gs.Searcher(0.04, 3.4, directions=gs.RadialPeripheral(1, 1)),
        {"attach_rate": (0.1, 200), "delta": (0, 1)},
        113.7,
    ),
    "BB-diffusion": (SMALL_CAP, gs.Searcher(0.05, 50, 0.5, wall="BB"), RATES, 154.2),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", PAPERS_OPTIMA)
def test_the_papers_optima_from_poor_starts(name):
    *arguments, expected = PAPERS_OPTIMA[name]
    best = gs.optimize(*arguments, seed=1)
    print(f"\n{best}")
    assert best.result.mfpt == pytest.approx(expected, rel=0.01)
    assert best.pure_diffusion == (name == "BB-diffusion")


@pytest.mark.matrix
def test_reproduce_prints_the_paper_beside_ours(command):
    code, out, _ = command("reproduce", "table-bd", "--walkers", 4000, "--json")
    entries = json.loads(out)["table-bd"]
    assert code == 0 and len(entries) == 44
    for entry in entries:
        assert_agrees(entry["mfpt"], entry["stderr"], entry["paper"], bias=0.01 * entry["paper"])
    _, out, _ = command("reproduce", "table-bb", "--walkers", 30)
    assert "deviation" in out and out.count("%") == 44


def test_the_tables_hold_the_reference_parameters(monkeypatch):
    asked = []
    result = gs.simulate(*QUICK, walkers=1)
    monkeypatch.setattr(
        paper, "simulate", lambda _, searcher, **__: asked.append(searcher) or result
    )
    entries = paper.table("table-bb") + paper.table("table-bd")
    ours = {
        (s.wall, s.diffusivity, s.attach_rate, s.detach_rate, s.directions.x, e.paper)
        for s, e in zip(asked, entries, strict=True)
    }
    for name, case in CASES.items():
        if name.startswith("table"):
            s = case["searcher"]
            x = s.get("directions", {"x": 1})["x"]
            assert (
                s["wall"],
                s["diffusivity"],
                float(s["attach_rate"]),
                s["detach_rate"],
                x,
                case["paper"],
            ) in ours


@pytest.mark.parametrize("name", paper.studies()["figures"])
def test_every_figure_is_drawn(name):
    figure = draw(name, paper.panels(name, walkers=16))
    panels = [axes for axes in figure.axes if axes.get_title()]
    assert len(panels) >= 2 and all(axes.has_data() for axes in panels)
