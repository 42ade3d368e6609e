"""Find the fastest strategy."""

import itertools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._backends.selection import Request
from .._ensemble.goal import Goal, goal_from
from .._ensemble.jobs import Job, derived_seed
from .._ensemble.runner import running
from .._ensemble.tasks import Keep
from .._model import checks
from .._model.checks import refusal
from .._model.methods import Method, as_method
from .._model.parameters import Parameters
from .._model.problems import Problem, layout_of
from .._model.scenario import Scenario, require_kinds
from .._model.searchers import Searcher
from .._results.optimum import Optimum
from .._results.result import Result, warn_of_doubt
from . import landscape
from .objective import Objective, Scale
from .sweep import describe_study

MAX_PARAMETERS = 6
FLIGHT_FIELDS = ("detach_rate", "speed", "x", "p", "delta")  # Idle under pure diffusion.
FINAL_WALKERS, FINAL_EVENTS = 10**6, 2e9  # By default, whichever comes first.


def optimize(
    problem: Problem,
    searcher: Searcher,
    over: Mapping[str, tuple[float, float]],
    *,
    walkers: float | None = None,
    rel_error: float | None = None,
    seed: checks.Seed = None,
    backend: str = "auto",
    method: str | Method = "star",
    precision: str = "double",
    threads: int | None = None,
    device: int | None = None,
    checkpoint: Any = None,
    client: Any = None,
    progress: bool | None = None,
) -> Optimum:
    """Find the parameters, within bounds, that minimise the MFPT.

    The search is global, so ``searcher`` need not be a good guess.

    Parameters
    ----------
    over
        Finite (low, high) by parameter name, as in `sweep`; up to six. Let ``attach_rate``
        start at 0 to allow pure diffusion.
    walkers, rel_error
        For the final estimate; the search spends about five times as many walkers. The default
        is 1e6 walkers (an error of 0.1%), or fewer where a walker takes over 2,000 events.

    The other options are those of `simulate`.
    """
    require_kinds(problem, searcher)
    bounds = _bounds(over)
    parameters = Parameters(problem, searcher, list(bounds))
    for name, (low, high) in bounds.items():
        bounds[name] = parameters.checked(name, low), parameters.checked(name, high)
        for limit in bounds[name]:
            parameters.at({name: limit})  # Refuses an impossible bound.
    goal = goal_from(walkers, rel_error, Goal())
    request, method = Request(backend, threads, device), as_method(method)
    effort = (goal.walkers or (goal.rel_error or 1e-3) ** -2) / FINAL_WALKERS
    fields = {name: paths[0][-1] for name, paths in parameters.paths.items()}
    scales = {
        name: _scale(fields[name], *bounds[name], searcher.speed / layout_of(problem).scale)
        for name in bounds
    }
    attach = next((name for name, field in fields.items() if field == "attach_rate"), None)

    def scenario_at(values: dict[str, float], max_events: int | None) -> Scenario:
        return Scenario(*parameters.at(values), method, precision, max_events=max_events)

    study = describe_study(problem, searcher, method, precision)
    identity = {"call": "optimize", "scenario": study, "over": list(bounds.items())}
    with running(identity, seed, request, client, checkpoint, progress) as runner:
        objective = Objective(scales, scenario_at, runner, effort)
        runner.progress.label = "exploring:"
        given = np.array([scales[name].share(value) for name, value in parameters.initial.items()])
        starts = landscape.promising_starts(objective, given)
        runner.progress.label = "descending:"
        descent = landscape.best_valley(objective, starts)
        may_diffuse = attach is not None and bounds[attach][0] == 0
        landscape.prefer_bounds(descent, list(bounds).index(str(attach)) if may_diffuse else None)

        runner.progress.label = "measuring the optimum:"
        best = objective.values(descent.centre)
        if goal == Goal():
            goal = Goal(walkers=int(np.clip(FINAL_EVENTS / descent.cost, 10**4, FINAL_WALKERS)))
        final_seed = derived_seed(runner.seed, "final", parameters.label(best))
        job = Job(scenario_at(best, None), final_seed, goal, Keep(distribution=True))
        runner.run([job])
        result = Result(job.scenario, job.seed, job.tally)

        runner.progress.label = "finding the 1% ranges:"
        ranges = dict(bounds)
        for axis, (name, scale) in enumerate(scales.items()):
            if fields[name] in FLIGHT_FIELDS and attach is not None and best[attach] == 0:
                continue
            low, high = (
                landscape.tolerated(descent, math.log(result.mfpt), axis, b) for b in (0.0, 1.0)
            )
            ranges[name] = scale.value(low), scale.value(high)
    warn_of_doubt(result)
    notes = _notes(result, best, bounds, attach)
    return Optimum(result, best, ranges, bounds, notes, objective.history(), runner.seed)


def _bounds(over: Any) -> dict[str, tuple[float, float]]:
    if not isinstance(over, Mapping) or not 1 <= len(over) <= MAX_PARAMETERS:
        example = '{"attach_rate": (0, 100)}'
        raise refusal("over", over, f"bound 1 to {MAX_PARAMETERS} parameters, as in {example}.")
    bounds = {}
    for name, given in over.items():
        checks.require_unitless(name, given)
        pair = list(itertools.islice(given, 3)) if np.iterable(given) else []
        limits = [checks.real(name, limit) for limit in pair]
        if len(limits) != 2 or not -math.inf < limits[0] < limits[1] < math.inf:
            raise refusal(name, given, "give two finite bounds, the lower first.")
        bounds[name] = pair[0], pair[1]
    return bounds


def _scale(field: str, low: float, high: float, crossing_rate: float) -> Scale:
    """Rates and Δ act by their order of magnitude, down to where they no longer differ from 0."""
    if field in ("attach_rate", "detach_rate"):
        return Scale(low, high, min(0.3 * crossing_rate, high / 30))
    if field == "delta":
        return Scale(low, high, 0.05)
    return Scale(low, high, 0.0 if 0 < 20 * low < high and field not in ("x", "p", "w") else None)


def _notes(
    result: Result,
    best: dict[str, float],
    bounds: dict[str, tuple[float, float]],
    attach: str | None,
) -> tuple[str, ...]:
    if attach is not None and best[attach] == 0:
        return ("Pure diffusion is best: no flights within these bounds help.",)
    notes = []
    for name, value in best.items():
        if name == attach and value == bounds[name][1]:
            notes.append(
                f"{name} ran to its upper bound, {value:g}. Raise the bound, or try attach_rate = "
                "inf, the random velocity model."
            )
        elif value in bounds[name]:
            side = "lower" if value == bounds[name][0] else "upper"
            notes.append(f"{name} is best at its {side} bound, {value:g}.")
    if (gain := result._known_gain()) and gain * (1 - 2 * result.stderr / result.mfpt) > 1:
        notes.append(f"Pure diffusion is better still, by {100 * (1 - 1 / gain):.2g}%.")
    return tuple(notes)
