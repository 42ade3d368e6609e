"""The best direction law of all, by descent with the solver's adjoint gradients."""

import dataclasses
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._ensemble.goal import goal_from
from .._ensemble.progress import Steps
from .._ensemble.simulate import simulate
from .._model import checks
from .._model.laws import Isotropic
from .._model.problems import Problem
from .._model.scenario import Scenario, require_kinds
from .._model.searchers import Searcher
from .._results.doubt import AccuracyWarning
from .._results.formatting import with_error
from .._results.optimum import Optimum
from .._solver.scope import radial
from .._solver.solution import refined
from .._solver.starts import shell_of
from .bounds import Bounds, notes_on
from .exact import LogMfpt
from .law_descent import LawDescent

STEPS = (40, 40, 2)  # At most, in each of the descent's stages.


def _first_point(box: Bounds) -> np.ndarray:
    """The given values, except that flights must be common enough for their law to matter."""
    point = box.given.copy()
    for axis, name in enumerate(box.bounds):
        if box.fields[name] == "attach_rate":
            point[axis] = max(point[axis], 0.6)
        elif box.fields[name] == "detach_rate" and box.parameters.searcher.wall == "BB":
            point[axis] = point[axis] or 0.5
    return point


def optimize_directions(
    problem: Problem,
    searcher: Searcher,
    over: Mapping[str, tuple[float, float]] | None = None,
    *,
    progress: bool | None = None,
    **options: Any,
) -> Optimum:
    """Find the direction law, free at every radius, that minimises the MFPT.

    It covers what `solve` does. With a cap, the start must be the centre or uniform. The descent
    begins from isotropic flights and is local.

    Parameters
    ----------
    over
        Bounds of parameters to optimise as well, such as ``{"attach_rate": (0, 100)}``.
    options
        For the `simulate` that confirms the answer, such as ``walkers`` (1e5) and ``seed``.

    Returns
    -------
    Optimum
        Its ``searcher`` has the law, its ``result`` is the walkers', and ``predicted`` the
        solver's. If those two disagree, it warns.
    """
    require_kinds(problem, searcher)
    searcher = dataclasses.replace(searcher, directions=Isotropic())
    box = Bounds(problem, searcher, over or {}, fewest=0)
    point = _first_point(box)
    start = radial(Scenario(*box.at(point)))
    if not start.scenario.attach_rate:
        raise checks.refusal(
            "attach_rate", 0, "nothing flies. Raise it, or give its bounds in over."
        )
    if shell_of(start) is None:
        remedy = 'a law of the radius alone cannot favour one side. Use "center" or "uniform".'
        raise checks.refusal("start", getattr(problem, "start", None), remedy)
    # A mistake in the options must not surface only after the descent.
    with warnings.catch_warnings(action="ignore"):
        trial: dict[str, Any] = {"walkers": 1, "seed": 0, "checkpoint": None, "rel_error": None}
        goal_from(options.get("walkers"), options.get("rel_error"))
        simulate(*box.at(point), **options | trial)

    descent = LawDescent(box, start)
    with Steps(progress, None) as bar:
        best = descent.run(point, STEPS, bar)
    scenario = best.field.problem.scenario
    solution = refined(scenario, 1e-3)
    result = simulate(scenario.problem, scenario.searcher, progress=progress, **options)

    values, gap = box.values(best.point), abs(result.mfpt - solution.mfpt)
    notes = [
        *notes_on(result, values, box),
        f"The solver gives {with_error(solution.mfpt, solution.error)}.",
    ]
    if not gap <= 4 * result.stderr + solution.error:
        notes.append(
            f"The walkers disagree with it, by {gap / result.stderr:.0f} standard errors. Believe "
            "the walkers: the law may exploit an error of the solver, and need not be the best."
        )
        warnings.warn(" ".join(notes[-2:]), AccuracyWarning, stacklevel=2)
    surface = LogMfpt(box, lambda point: descent.scenario(point, best.law))
    ranges = surface.ranges(best.point)
    surface.tried[:0] = descent.tried
    predicted = solution.mfpt, solution.error
    return Optimum(
        result, values, ranges, box.bounds, tuple(notes), surface.history(), result.seed, predicted
    )
