"""Find the fastest strategy."""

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
from .._model.description import describe
from .._model.methods import Method, as_method
from .._model.problems import Problem
from .._model.scenario import Scenario, require_kinds
from .._model.searchers import Searcher
from .._results.optimum import Optimum
from .._results.result import Result, warn_of_doubt
from .._solver.solution import checked_error, is_spectral
from . import exact, landscape
from .bounds import Bounds, notes_on
from .grids import settings_of
from .objective import Objective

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
    reduce_variance: bool = False,
    checkpoint: Any = None,
    client: Any = None,
    progress: bool | None = None,
) -> Optimum:
    """Find the parameters, within bounds, that minimise the MFPT.

    The search is global, so ``searcher`` need not be a good guess. Options that are not listed
    here are those of `simulate`.

    Parameters
    ----------
    over
        Finite (low, high) by parameter name, as in `sweep`; up to six. Let ``attach_rate``
        start at 0 to allow pure diffusion.
    walkers, rel_error
        For the final estimate; the search spends about five times as many walkers. The default
        is 1e6 walkers (an error of 0.1%), or fewer where a walker takes over 2,000 events.
    method
        As in `simulate`, or ``"spectral"`` for `solve`, to which the options of walkers mean
        nothing.

    Returns
    -------
    Optimum
        The best searcher, its MFPT, and how far each parameter may stray for 1% more time.

    Examples
    --------
    >>> problem, searcher = gs.NarrowEscape(0.5), gs.Searcher(diffusivity=0.02)
    >>> best = gs.optimize(problem, searcher, {"attach_rate": (0, 100)}, method="spectral")
    >>> print(f"{best.result.mfpt:.1f}")
    18.9
    """
    require_kinds(problem, searcher)
    box = Bounds(problem, searcher, over)
    if is_spectral(method):
        return exact.optimum(box, checked_error(rel_error), progress)
    bounds, parameters, attach = box.bounds, box.parameters, box.attach
    goal = goal_from(walkers, rel_error, Goal())
    request, method = Request(backend, threads, device), as_method(method)
    effort = (goal.walkers or (goal.rel_error or 1e-3) ** -2) / FINAL_WALKERS

    def scenario_at(values: dict[str, float], max_events: int | None) -> Scenario:
        return Scenario(
            *parameters.at(values), method, precision, None, max_events, reduce_variance
        )

    study = {
        "problem": describe(problem),
        **settings_of(method, precision, None, reduce_variance).described(searcher),
    }
    identity = {"call": "optimize", "scenario": study, "over": list(bounds.items())}
    with running(identity, seed, request, client, checkpoint, progress) as runner:
        objective = Objective(box, scenario_at, runner, effort, seeks_error=bool(goal.rel_error))
        runner.progress.label = "exploring:"
        starts = landscape.promising_starts(objective, box.given)
        runner.progress.label = "descending:"
        descent = landscape.best_valley(objective, starts)
        may_diffuse = attach is not None and bounds[attach][0] == 0
        landscape.prefer_bounds(descent, list(bounds).index(str(attach)) if may_diffuse else None)

        runner.progress.label = "measuring the optimum:"
        best = box.values(descent.centre)
        if goal == Goal():
            goal = Goal(walkers=int(np.clip(FINAL_EVENTS / descent.cost, 10**4, FINAL_WALKERS)))
        final_seed = derived_seed(runner.seed, "final", parameters.label(best))
        job = Job(scenario_at(best, None), final_seed, goal, Keep(distribution=True))
        runner.run([job])
        result = Result(job.scenario, job.seed, job.tally)

        runner.progress.label = "finding the 1% ranges:"
        ranges = dict(bounds)
        for axis, (name, scale) in enumerate(box.scales.items()):
            if box.is_idle(name, best):
                continue
            low, high = (
                landscape.tolerated(descent, math.log(result.mfpt), axis, b) for b in (0.0, 1.0)
            )
            ranges[name] = scale.value(low), scale.value(high)
    warn_of_doubt(result)
    notes = notes_on(result, best, box)
    return Optimum(result, best, ranges, bounds, notes, objective.history(), runner.seed)
