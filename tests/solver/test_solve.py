"""The solver against exact values, another program and the walkers."""

import dataclasses
import itertools
import json
import math
import pickle
import warnings

import mpmath
import numpy as np
import pytest

import gpusearch as gs
from gpusearch._model.description import build
from gpusearch._model.scenario import Scenario
from gpusearch._solver import adjoint, laws, solution
from gpusearch._solver.field import Field
from gpusearch._solver.scope import NotCoveredError, radial
from gpusearch._solver.starts import from_start
from gpusearch._studies import directions, law_descent
from tests.support.cases import CASES
from tests.support.processes import ROOT
from tests.support.scenarios import ALL, QUICK
from tests.support.statistics import assert_agrees, assert_mfpt

pytestmark = pytest.mark.usefixtures("general_kernels")
CAP, PLAIN = math.asin(1 / 7), gs.Searcher(1)
BB = gs.Searcher(0.01, 4, 6, wall="BB")


def _setting(name):
    return build("problem", CASES[name]["problem"]), build("searcher", CASES[name]["searcher"])


def _covered(name):
    try:
        return bool(radial(Scenario(*_setting(name))))
    except NotCoveredError:
        return False


@pytest.mark.parametrize(
    "angle, searcher, expected",
    [
        (CAP, gs.Searcher(0.01, 9.25), 163.438),
        (CAP, BB, 610.808),
        (CAP, dataclasses.replace(BB, directions=gs.Gaussian(0.35)), 348.610),
        (CAP, gs.Searcher(0.0002, 55, 25.75, wall="BB"), 3041.05),
        (0.01, BB, 16002.1),
    ],
)
def test_values_of_another_program(angle, searcher, expected):
    assert gs.solve(gs.NarrowEscape(angle), searcher).mfpt == pytest.approx(expected, rel=2e-5)


def test_the_error_bounds_the_true_one_on_exact_cases():
    cases = [
        (*_setting(n), c["exact"], 1e-6) for n, c in CASES.items() if "exact" in c and _covered(n)
    ]
    for problem in (
        gs.NarrowEscape(1e-3, dimension=2),
        gs.NarrowEscape(3.1, "uniform", 3),
        gs.NarrowEscape(math.pi, (0.5, 0), dimension=2, reactivity=3),
        gs.Reaction(1e-3, start=(0, 0.2, 0)),
        gs.Reaction(0.4, start="center", radius=2, rate=1e4, dimension=2),
    ):
        cases.append((problem, gs.Searcher(0.3), gs.theory.diffusive_time(problem, 0.3), 1e-7))
    for problem, searcher, exact, digits in cases:
        found = gs.solve(problem, searcher)
        assert abs(found.mfpt - exact) <= found.error + digits * exact <= 2e-5 * exact, problem


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.slow] * name.startswith("table"))
        for name, case in CASES.items()
        if "simulated" in case and _covered(name)
    ],
)
def test_reference_cases_by_other_walkers(name):
    found = gs.solve(*_setting(name), rel_error=1e-3)
    assert_agrees(found.mfpt, found.error, CASES[name]["simulated"], CASES[name]["stderr"])


def _random_setting(seed):
    random = np.random.default_rng(seed)
    n, nucleus, size = (
        3 - seed % 2,
        random.choice([0, random.uniform(0.2, 0.6)]),
        10 ** random.uniform(-1, 1),
    )
    shape, power = (
        gs.Sphere if n == 3 else gs.Disk,
        random.choice([math.inf, random.uniform(0.3, 3)]),
    )
    rate = [random.uniform(1, 10), gs.TabulatedRate(random.uniform(1, 9, 4)), math.inf][
        seed % 5 // 2
    ]
    wall, power = ("BD", math.inf) if rate == math.inf else (random.choice(["BD", "BB"]), power)
    direction = random.normal(size=n)
    targets = [
        gs.Cap(random.uniform(0.3, 2.5), direction, reactivity=power),
        gs.Ball(size * (nucleus + 0.25), rate=10 * power),
        gs.Cap(
            random.choice([1.0, math.pi]), direction, on=0 if nucleus else "cell", reactivity=power
        ),
    ]
    choices = [
        gs.Isotropic(),
        gs.Gaussian(random.uniform(0.3, 0.9)),
        gs.TabulatedDirections(random.uniform(0.1, 1, (3, 5))),
    ]
    choices += [gs.RadialPeripheral(random.uniform(0.2, 0.8), random.uniform(0.1, 0.35))] * (
        rate != math.inf
    )
    point = random.normal(size=n)
    point *= size * random.choice([1, random.uniform(nucleus + 0.3, 1)]) / np.linalg.norm(point)
    starts = ["uniform", point, gs.Surface(), gs.Cap(0.5, point)]
    parts = {"cell": shape(size), "obstacles": [shape(size * nucleus)] if nucleus else []}
    problem = gs.Search([targets[seed % 3]], starts[random.integers(4)], **parts)
    law, detach = choices[random.integers(len(choices))], random.uniform(0.5, 5)
    return problem, gs.Searcher(size**2 * random.uniform(0.03, 0.3), rate, detach, size, wall, law)


@pytest.mark.filterwarnings("ignore::gpusearch.AccuracyWarning")
@pytest.mark.parametrize(
    "seed", [pytest.param(s, marks=[pytest.mark.slow] * (5 < s != 53)) for s in range(56)]
)
def test_random_scenarios_agree_with_walkers(seed):
    setting = _random_setting(seed)
    found = gs.solve(*setting, rel_error=3e-3)
    assert_mfpt(
        gs.simulate(*setting, walkers=2e4 if seed < 6 else 1e5, seed=seed), found.mfpt, found.error
    )


def test_the_time_from_any_start():
    """In a disk it has a closed form: the harmonic part is a conformal map's logarithm."""
    found = gs.solve(gs.NarrowEscape(0.5, dimension=2), PLAIN)
    z = np.array([0, 0.3j, 0.9, 0.99 * np.exp(0.6j), -1, np.exp(1j)])
    root = np.sqrt(1 - z * np.exp(0.5j)) * np.sqrt(1 - z * np.exp(-0.5j))
    exact = (1 - abs(z) ** 2) / 4 + np.log(abs(1 - z + root) / (2 * math.sin(0.25)))
    np.testing.assert_allclose(found.at(np.stack([z.imag, z.real], 1)), exact, rtol=1e-5)
    assert found.at((0, 1)) == 0 and math.isnan(found.at((2, 0))) and gs.plot.time_map(found)


@pytest.mark.parametrize(
    "setting",
    [
        ALL[name]
        for name in ("case-a", "core-biased", "few-targets", "varying-rate", "cylinder", "table-BD")
    ],
)
def test_what_is_not_covered_is_refused(setting):
    with pytest.raises(ValueError, match="does not cover this: .*Use simulate"):
        gs.solve(*setting)


def test_an_error_that_is_not_reached_is_said(monkeypatch):
    monkeypatch.setattr(solution, "FINEST_LEVEL", 1)
    with pytest.warns(gs.AccuracyWarning, match="not rel_error = 1e-12"):
        assert gs.solve(*QUICK, rel_error=1e-12).doubt


@pytest.mark.matrix
def test_studies_files_and_commands(tmp_path, command, scenario_file):
    problem, searcher = gs.NarrowEscape(CAP), gs.Searcher(0.05, 2.5)
    found = gs.solve(problem, searcher)
    grid = gs.sweep(problem, searcher, {"attach_rate": [0, 2.5]}, method="spectral")
    best = gs.optimize(problem, searcher, {"attach_rate": (0, 100)}, method="spectral")
    assert grid["mfpt"].values[1] == found.mfpt and grid["gain"].values.tolist() == [1, found.gain]
    assert 108.8 < best.result.mfpt < found.mfpt + found.error and gs.plot.history(best)
    for limit in best.ranges["attach_rate"]:
        time = gs.solve(problem, gs.Searcher(0.05, limit)).mfpt
        assert time == pytest.approx(1.01 * best.result.mfpt, rel=5e-4)
    for outcome in (found, best, grid):
        gs.save(outcome, tmp_path / "o.nc")
        assert gs.load(tmp_path / "o.nc").to_dict() == outcome.to_dict()
    assert pickle.loads(pickle.dumps(found)).at((0, 0, 0.5)) == found.at((0, 0, 0.5))
    scenario_file.write_text(scenario_file.read_text() + 'method = "spectral"\n[sweep]\nx = [0.5]')
    for name in ("run", "sweep"):
        assert "±" in command(name, scenario_file, "--plot", tmp_path / "o.png")[1]
        assert json.loads(command(name, scenario_file, "--json")[1])["error"]


@pytest.mark.parametrize("problem", [gs.NarrowEscape(0.5), gs.Reaction(0.3, dimension=2)])
def test_the_adjoint_gradient_is_the_derivative(problem):
    cosines, n = np.linspace(-1, 1, 5), problem.dimension
    sizes, change = laws.totals(cosines, np.eye(5), n), np.zeros((3, 5))
    change[1, [0, 3]], change[2, [2, 4]] = (1, -1), (-1, 1)

    def field(step):
        law = gs.TabulatedDirections((0.2 + step * change) / sizes, np.linspace(0, 1, 3), cosines)
        return Field(
            radial(Scenario(problem, gs.Searcher(0.05, 4, 3, wall="BB", directions=law))), 1
        )

    slope = (from_start(field(0.005)) - from_start(field(-0.005))) / 0.01
    gradient = adjoint.law_gradient(here := field(0), here.problem.scenario.searcher.directions)
    assert (gradient * change).sum() == pytest.approx(slope, rel=5e-3)


@pytest.mark.matrix
def test_a_few_steps_beat_the_papers_families_and_walkers_check_them(monkeypatch, tmp_path):
    monkeypatch.setattr(directions, "STEPS", (8,))
    setting = gs.NarrowEscape(CAP), gs.Searcher(0.05, 20)
    best = gs.optimize_directions(*setting, walkers=2e4, seed=1)
    assert best.predicted[0] < 91.7 and "disagree" not in repr(best)
    best.save(tmp_path / "best.nc")
    assert gs.load(tmp_path / "best.nc").searcher == best.searcher and gs.plot.directions(
        best.searcher
    )
    monkeypatch.setattr(directions, "STEPS", (1,))
    with pytest.warns(gs.AccuracyWarning) as caught:  # Such walkers end far too early.
        gs.optimize_directions(*setting, walkers=2e4, seed=1, method=gs.Star(0.1))
    assert "walkers disagree" in str(caught[-1].message)


@pytest.mark.slow
@pytest.mark.parametrize("wall, diffusivity, ceiling", [("BB", 0.01, 138), ("BD", 0.05, 83)])
def test_the_best_law(command, wall, diffusivity, ceiling):
    changes = "--set", f"searcher.wall={wall}", "--set", f"searcher.diffusivity={diffusivity}"
    best = json.loads(
        command("optimize-directions", ROOT / "examples/best-law.toml", *changes, "--json")[1]
    )
    print(best)
    assert best["predicted"][0] <= ceiling
    assert_agrees(best["mfpt"], best["stderr"], *best["predicted"])


def _to_an_arc(x, y, angle):
    """Exact, in the unit disk (Caginalp and Chen 2012)."""
    with mpmath.workdps(40):
        z, turn = mpmath.mpc(y, x), mpmath.expj(angle)
        root = mpmath.sqrt(1 - z / turn) * mpmath.sqrt(1 - z * turn)
        return float(
            (1 - abs(z) ** 2) / 4 + mpmath.log(abs(1 - z + root) / (2 * mpmath.sin(angle / 2)))
        )


def _arcs(angles, places):
    """A place is a depth, and a way past the rim, in units of the arc or of what it leaves open."""
    for angle in angles:
        size = min(angle, math.pi - angle)
        for depth, past in places:
            radius, turn = max(1 - depth * size, 0), angle + past * size
            start = radius * math.sin(turn), radius * math.cos(turn)
            yield gs.NarrowEscape(angle, start, dimension=2), _to_an_arc(*start, angle)


def _spheres(angles, distances):
    for angle in angles:
        for start in ("center", "uniform"):
            yield gs.NarrowEscape(angle, start), gs.theory.narrow_escape(angle, start=start)
    for distance in distances:
        for share in (1e-6, 1e-2, 1):
            start = distance + share * (1 - distance)
            problem = gs.Reaction(distance, start=(0, 0, start))
            yield problem, gs.theory.central_target(distance, start=start)


def _assert_errors_cover(cases, goals):
    with warnings.catch_warnings(action="ignore", category=gs.AccuracyWarning):
        for (problem, exact), goal in itertools.product(cases, goals):
            answer = gs.solve(problem, PLAIN, rel_error=goal)
            assert abs(answer.mfpt - exact) <= answer.error, (problem, goal, answer, exact)


def test_the_error_covers_exact_values():
    arcs = [*_arcs([0.1, 3.1, 3.13], [(1e6, 0), (0.5, 0.5)]), *_arcs([0.1], [(1e-5, -0.5)])]
    _assert_errors_cover([*arcs, *_spheres([1e-8, 3], [1e-4, 0.9999])], [1e-5])


@pytest.mark.slow
@pytest.mark.timeout(0)
@pytest.mark.parametrize("angle", [1e-6, 1e-3, 0.1, 1, 3, 3.13, 3.14, 3.14159])
def test_the_error_covers_exact_values_at_the_extremes(angle):
    places = [(1e7, 0), (0, 1), (0, 1e-2), (0, 1e-4), (1e-2, 0), (0.1, -0.5), (1e-5, -0.5)]
    spheres = _spheres([angle], [max(min(angle, 1 - 1e-5), 1e-6)])
    _assert_errors_cover([*_arcs([angle], places), *spheres], [1e-2, 1e-5])


@pytest.mark.slow
@pytest.mark.timeout(0)
@pytest.mark.parametrize("diffusivity, wall", [(0.01, "BB"), (0.05, "BD"), (0.001, "BB")])
def test_a_finer_table_and_another_start_gain_little(monkeypatch, diffusivity, wall):
    def best(*rates):
        over = {"attach_rate": (0, 100), "detach_rate": (0, 100)}
        searcher = gs.Searcher(diffusivity, *rates, wall=wall)
        return gs.optimize_directions(gs.NarrowEscape(CAP), searcher, over, seed=1).predicted[0]

    usual = best(0, 0)
    monkeypatch.setattr(law_descent, "FINE_ANGLES", 481)
    monkeypatch.setattr(law_descent, "FINE_DEPTHS", 161)
    print(usual, finer := best(100, 60))
    assert finer > 0.995 * usual
