"""Scenarios of round values end, and agree with whatever can be held against them."""

import math
import time
import warnings
from typing import NamedTuple

import numpy as np
import pytest
from scipy import stats

import gpusearch as gs
from gpusearch._analysis.cost import expected_events
from gpusearch._analysis.sinks import offer_of
from gpusearch._backends import cpu
from gpusearch._model.scenario import Scenario
from gpusearch._program.program import program_for
from gpusearch._solver.scope import NotCoveredError
from tests.support import round_scenarios as drafts
from tests.support.statistics import assert_none_disagree

EVENTS = 1.5e6  # For one run.
PILOT, LONG = 16, 300_000  # Walkers, and the events after which they are looked at.
FEWEST, MOST = 200, 20_000  # Walkers.


class Finding(NamedTuple):
    seed: int
    check: str
    z: float


def _affordable_walkers(draft):
    """0 if a walker costs too much. One that does not end soon must at least get on in time."""

    def pilot(events):
        scenario = Scenario(*draft.build(), precision=draft.precision, max_events=events)
        return scenario, cpu.Cpu(1).outcomes(program_for(scenario, 0), 0, PILOT)

    scenario, outcomes = pilot(LONG)
    if (going := outcomes.targets < 0).any():
        later = pilot(3 * LONG)[1]
        assert ((later.targets >= 0) | (later.times > 1.000001 * outcomes.times))[going].all(), (
            draft
        )
        return 0
    if draft.start == "uniform":  # The forecast is for a start far from the targets.
        assert expected_events(scenario) < 300 * (outcomes.events.mean() + 60), draft
    walkers = int(min(EVENTS / (outcomes.events.mean() + 1), MOST))
    return walkers * (walkers >= FEWEST)


def _run(draft, walkers, seed, reduce_variance=False):
    options = {"walkers": walkers, "seed": seed, "threads": 1, "precision": draft.precision}
    result = gs.simulate(*draft.build(), **options, reduce_variance=reduce_variance)
    return result, result.times / draft.units[1]


def _return_time(draft, problem):
    """V / (κA) for a start on the only target, if that is a whole ball's or box's surface."""
    (kind, _, size, on, strength), *others = draft.targets
    if others or draft.start != 0 or draft.searcher[1] or not 0 < strength < 1e3:
        return None
    shape, half = draft.cell if on == "cell" else ("ball", draft.obstacles[on][1])
    n, volume = draft.dimension, problem.free_volume / draft.units[0] ** draft.dimension
    if kind == "surface" and shape == "box":
        sides = [math.prod(2 * np.array(half)) / (2 * own) for own in half]
        area = sides["xyz".index(size[1])] if size else 2 * sum(sides)
    elif kind in ("surface", "cap") and shape == "ball" and len(set(half)) == 1:
        angle = size or math.pi
        area = 2 * half[0] * angle if n == 2 else 2 * math.pi * half[0] ** 2 * (1 - math.cos(angle))
    else:
        return None
    return volume / (strength * area)


def _variants(draft, seed):
    plain = draft.searcher[4] in (gs.Isotropic(), gs.Gaussian(1)) or not draft.searcher[1]
    if draft.precision == "double":  # In single precision, that may pass one of its limits.
        yield drafts.nudged
    yield (drafts.turned, drafts.rescaled)[seed % 2]
    if len(draft.targets) > 1:
        yield drafts.reordered
    if draft.cell[0] == "box" and plain:
        yield drafts.as_mesh


def findings_of(seed, thorough):
    """None if the scenario is refused, as an infinite mean or a start in the nucleus is.

    Unless it is ``thorough``, the variance is reduced only where few more kernels are compiled.
    """
    draft = drafts.draw(seed)
    try:
        problem, searcher = draft.build()
        Scenario(problem, searcher, precision=draft.precision)
    except ValueError:
        return None
    if not (walkers := _affordable_walkers(draft)):
        return []
    (result, times), findings = _run(draft, walkers, 2 * seed), []
    unit = draft.units[1]

    results = {"": result}
    is_usual = draft.cell[0] == "ball" and (draft.dimension, draft.precision) == (3, "double")
    if (thorough or is_usual) and not offer_of(result._scenario).lack:
        results[", reduced"] = _run(draft, walkers, 2 * seed + 2**40, reduce_variance=True)[0]

    def against_mean(check, mean, error, results=results):
        for kind, own in results.items():
            if not own.doubt:  # Otherwise it has said that its error bar may be too small.
                spread = math.hypot(own.stderr / unit, error, 1e-4 * mean, 1e-14)
                findings.append(Finding(seed, check + kind, (own.mfpt / unit - mean) / spread))

    if (better := results.get(", reduced")) and not better.doubt:
        against_mean("reduced", better.mfpt / unit, better.stderr / unit, {"": result})
    if exact := _return_time(draft, problem):
        against_mean("return time", exact, 0)
    try:
        solution = gs.solve(problem, searcher, rel_error=3e-3)
        against_mean("solver", solution.mfpt / unit, solution.error / unit)
    except NotCoveredError:
        pass
    for number, variant in enumerate(_variants(draft, seed)):
        other = variant(draft)
        _affordable_walkers(other)  # Or the run might never end.
        # Times far below the cell's own are as long as the tolerance makes them.
        least = 1e-3 * times.mean() + 1e-8
        theirs = np.maximum(_run(other, walkers, 2 * seed + 1 + 2**32 * number)[1], least)
        rank = stats.ranksums(*(np.log(own).round(3) for own in (np.maximum(times, least), theirs)))
        findings.append(Finding(seed, variant.__name__, float(rank.statistic)))
    return findings


def _round(first, count, thorough):
    findings, seeds, started = [], iter(range(first, 10**6)), time.process_time()
    with warnings.catch_warnings(action="ignore"):
        for _ in range(count):
            findings += next(filter(None, (findings_of(seed, thorough) for seed in seeds)))
    print(f"{len(findings)} comparisons in {time.process_time() - started:.0f} s")
    assert_none_disagree({own[:2]: own.z for own in findings})


@pytest.mark.matrix
def test_a_quick_round():
    _round(0, 40, thorough=False)


@pytest.mark.slow
@pytest.mark.timeout(0)
@pytest.mark.parametrize("part", range(8))
def test_a_long_round(part):
    _round(10_000 * (part + 1), 250, thorough=True)
