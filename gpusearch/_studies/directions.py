"""The best direction law of all, by descent with the solver's adjoint gradients."""

import dataclasses
import math
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._ensemble.goal import goal_from
from .._ensemble.progress import Steps
from .._ensemble.simulate import simulate
from .._model import checks
from .._model.problems import Problem
from .._model.scenario import Scenario, require_kinds
from .._model.searchers import Isotropic, Searcher, only_flies
from .._model.tabulated import TabulatedDirections
from .._results.doubt import AccuracyWarning
from .._results.formatting import with_error
from .._results.optimum import Optimum
from .._solver.adjoint import law_gradient
from .._solver.field import Field
from .._solver.laws import totals
from .._solver.scope import Radial, radial
from .._solver.solution import refined
from .._solver.starts import from_start, shell_of
from .box import Box, notes_on
from .exact import Surface

STEPS = (30, 3)  # At each level of refinement.
ANGLES = 41
DEPTHS = np.array([0, 0.01, 0.025, 0.05, 0.08, 0.12, 0.17, 0.24, 0.33, 0.45, 0.6, 0.8, 1])
RAREST = 16.0  # Below e to minus this, a share counts as none, though it may grow back.


class _Trial(NamedTuple):
    point: np.ndarray
    logarithms: np.ndarray  # Of the share of flights by radius and angle.
    field: Field
    mfpt: float


def _radii(problem: Radial) -> np.ndarray:
    """Closer together toward the target."""
    if problem.ball or problem.surface < 1:
        inner = max(problem.ball, problem.nucleus)
        return np.unique(np.append(np.minimum(inner + (1 - inner) * DEPTHS, 1), problem.nucleus))
    return np.maximum(1 - (1 - problem.nucleus) * DEPTHS[::-1], 0)


class _Descent:
    def __init__(self, box: Box, problem: Radial) -> None:
        self.box, self.radii, self.tried = box, _radii(problem), list[tuple[np.ndarray, float]]()
        self.cosines = np.cos(np.linspace(math.pi, 0, ANGLES)).round(12)
        self.sizes = totals(self.cosines, np.eye(ANGLES), problem.dimension)
        # A searcher that only flies must be able to go anywhere.
        self.least = 1e-6 * only_flies(problem.scenario.searcher)

    def scenario(self, point: np.ndarray, logarithms: np.ndarray) -> Scenario:
        shares = np.where(logarithms > 1 - RAREST, np.exp(logarithms), 0) + self.least
        law = TabulatedDirections(shares / self.sizes, self.radii, self.cosines)
        problem, searcher = self.box.at(point)
        return Scenario(problem, dataclasses.replace(searcher, directions=law))

    def trial(self, point: np.ndarray, logarithms: np.ndarray, level: int) -> _Trial:
        scenario = self.scenario(point, logarithms)
        field = Field(radial(scenario), level)
        return _Trial(point, logarithms, field, from_start(field) * scenario.time_unit)

    def better(self, best: _Trial, point: np.ndarray, logarithms: np.ndarray) -> _Trial:
        try:
            trial = self.trial(point, logarithms, best.field.level)
        except ValueError:  # Such as an infinite mean on a bound.
            return best
        self.tried.append((point, trial.mfpt))
        return trial if 0 < trial.mfpt < best.mfpt else best

    def run(self, point: np.ndarray, progress: Steps) -> _Trial:
        """Shares move by factors, and each parameter by a step that grows while it helps."""
        logarithms = np.log(self.sizes / self.sizes.max()) * np.ones((len(self.radii), 1))
        stride, moves = 0.7, np.full(len(point), 0.04)
        for level, steps in enumerate(STEPS):
            best, direction, stride = self.trial(point, logarithms, level), None, max(stride, 0.2)
            for _ in range(steps):
                before = best
                direction = _downhill(best) if direction is None else direction
                moved = best.logarithms + stride * direction
                best = self.better(
                    best, best.point, np.maximum(moved - moved.max(1, keepdims=True), -RAREST)
                )
                stride = min(1.3 * stride, 2.0) if best is not before else stride / 3
                for axis, unit in enumerate(np.eye(len(point))):
                    shifted, last = np.clip(best.point + moves[axis] * unit, 0, 1), best
                    if (shifted != best.point).any():
                        best = self.better(best, shifted, best.logarithms)
                    moves[axis] *= 1.5 if best is not last else -0.7
                moves = np.copysign(np.clip(np.abs(moves), 0.004, 0.2), moves)
                direction = direction if best is before else None
                progress.advance(f"MFPT = {best.mfpt:.5g}")
            point, logarithms = best.point, best.logarithms
        return best


def _downhill(trial: _Trial) -> np.ndarray:
    """At each radius, how much better each angle is than those in use, in their spread."""
    law = trial.field.problem.scenario.searcher.directions
    assert isinstance(law, TabulatedDirections)
    gradient, shares = law_gradient(trial.field, law), np.exp(trial.logarithms)
    shares /= shares.sum(axis=1, keepdims=True)
    gradient -= (shares * gradient).sum(axis=1, keepdims=True)
    spread = np.sqrt((shares * gradient**2).sum(axis=1, keepdims=True))
    spread += 0.01 * np.abs(gradient).max(axis=1, keepdims=True) + 1e-300
    return np.clip(-gradient / spread, -3, 3)


def _first_point(box: Box) -> np.ndarray:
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
    box = Box(problem, searcher, over or {}, fewest=0)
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

    descent = _Descent(box, start)
    with Steps(progress, sum(STEPS)) as bar:
        best = descent.run(point, bar)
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
    surface = Surface(box, lambda point: descent.scenario(point, best.logarithms))
    ranges = surface.ranges(best.point)
    surface.tried[:0] = descent.tried
    predicted = solution.mfpt, solution.error
    return Optimum(
        result, values, ranges, box.bounds, tuple(notes), surface.history(), result.seed, predicted
    )
