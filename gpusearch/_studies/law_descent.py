"""LawDescent over direction laws, with the solver's adjoint gradients.

It begins on a coarse table, whose shares of flights grow and shrink by factors, so that no
direction is given up early. The best law has few directions at each radius, so it goes on with a
fine table, and there also tries moving flights to the best direction (the Frank-Wolfe method).
"""

import dataclasses
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._ensemble.progress import Steps
from .._model.scenario import Scenario
from .._model.searchers import only_flies
from .._model.tabulated import TabulatedDirections
from .._solver.adjoint import gradients_by_node, law_gradient
from .._solver.field import Field
from .._solver.laws import totals
from .._solver.scope import Radial, radial
from .._solver.starts import from_start
from .bounds import Bounds

COARSE_ANGLES = 41
COARSE_DEPTHS = np.array([0, 0.01, 0.025, 0.05, 0.08, 0.12, 0.17, 0.24, 0.33, 0.45, 0.6, 0.8, 1])
FINE_ANGLES, FINE_DEPTHS = 241, 81
PATIENCE, SETTLED = 5, 3e-4  # A stage ends when so many steps have gained less than this share.
RAREST = 1e-7  # Of the commonest direction. A rarer one counts as none, though it may grow back.


class Law(NamedTuple):
    radii: np.ndarray
    cosines: np.ndarray
    shares: np.ndarray  # Of the flights at each radius, by cosine.


class Trial(NamedTuple):
    point: np.ndarray
    law: Law
    field: Field
    mfpt: float


def _cosines(count: int) -> np.ndarray:
    return np.cos(np.linspace(math.pi, 0, count)).round(12)


def _radii(problem: Radial, depths: np.ndarray) -> np.ndarray:
    """At these depths from the target, as shares of the way to the far side."""
    if problem.ball or problem.surface < 1:
        inner = max(problem.ball, problem.nucleus)
        return np.unique(np.append(np.minimum(inner + (1 - inner) * depths, 1), problem.nucleus))
    return np.maximum(1 - (1 - problem.nucleus) * depths[::-1], 0)


def _interpolated(rows: np.ndarray, nodes: np.ndarray, at: np.ndarray) -> np.ndarray:
    order = np.argsort(nodes, kind="stable")
    return np.transpose([np.interp(at, nodes[order], column) for column in rows[order].T])


def _normalised(shares: np.ndarray) -> np.ndarray:
    return shares / shares.sum(axis=1, keepdims=True)


class LawDescent:
    def __init__(self, box: Bounds, problem: Radial) -> None:
        self.box, self.problem, self.tried = box, problem, list[tuple[np.ndarray, float]]()
        # A searcher that only flies must be able to go anywhere.
        self.least = 1e-6 * only_flies(problem.scenario.searcher)
        self.moves = np.full(len(box.given), 0.04)  # Of the parameters.
        self.stride, self.share = 0.7, 0.7  # Of a step by factors, and of one to the best.

    def _sizes(self, cosines: np.ndarray) -> np.ndarray:
        """The share of isotropic flights that each cosine stands for, up to a factor."""
        return totals(cosines, np.eye(len(cosines)), self.problem.dimension)

    def scenario(self, point: np.ndarray, law: Law) -> Scenario:
        shares = law.shares / law.shares.max(axis=1, keepdims=True)
        densities = (np.where(shares > 3 * RAREST, shares, 0) + self.least) / self._sizes(
            law.cosines
        )
        problem, searcher = self.box.at(point)
        table = TabulatedDirections(densities, law.radii, law.cosines)
        return Scenario(problem, dataclasses.replace(searcher, directions=table))

    def _trial(self, point: np.ndarray, law: Law, level: int) -> Trial:
        scenario = self.scenario(point, law)
        field = Field(radial(scenario), level)
        return Trial(point, law, field, from_start(field) * scenario.time_unit)

    def _better(self, best: Trial, point: np.ndarray, law: Law) -> Trial:
        try:
            trial = self._trial(point, law, best.field.level)
        except ValueError:  # Such as an infinite mean on a bound.
            return best
        self.tried.append((point, trial.mfpt))
        return trial if 0 < trial.mfpt < best.mfpt else best

    def _move_parameters(self, best: Trial) -> Trial:
        """Each by a step that grows while it helps."""
        for axis, unit in enumerate(np.eye(len(best.point))):
            shifted, last = np.clip(best.point + self.moves[axis] * unit, 0, 1), best
            if (shifted != best.point).any():
                best = self._better(best, shifted, best.law)
            self.moves[axis] *= 1.5 if best is not last else -0.7
        self.moves = np.copysign(np.clip(np.abs(self.moves), 0.004, 0.2), self.moves)
        return best

    def _by_factors(self, best: Trial, gradient: np.ndarray) -> Trial:
        shares = best.law.shares * np.exp(self.stride * _downhill(best.law.shares, gradient))
        shares = np.maximum(shares, RAREST * shares.max(axis=1, keepdims=True))
        better = self._better(best, best.point, best.law._replace(shares=_normalised(shares)))
        self.stride = min(1.3 * self.stride, 2.0) if better is not best else self.stride / 3
        return better

    def _toward_best_directions(self, best: Trial, gradient: np.ndarray) -> Trial:
        greedy = np.eye(len(best.law.cosines))[gradient.argmin(axis=1)]
        shares = (1 - self.share) * best.law.shares + self.share * greedy
        better = self._better(best, best.point, best.law._replace(shares=shares))
        self.share = min(1.5 * self.share, 1.0) if better is not best else max(self.share / 3, 0.02)
        return better

    def _coarse_step(self, best: Trial) -> Trial:
        table = best.field.problem.scenario.searcher.directions
        assert isinstance(table, TabulatedDirections)
        return self._by_factors(best, law_gradient(best.field, table))

    def _fine_step(self, best: Trial) -> Trial:
        """The table has more radii than the solver, so the gradient is interpolated."""
        radii, gradients = gradients_by_node(best.field, best.law.cosines)
        gradients /= np.ptp(gradients, axis=1, keepdims=True) + 1e-300
        gradient = _interpolated(gradients, radii, best.law.radii)
        steps = self._toward_best_directions, self._by_factors
        return min((step(best, gradient) for step in steps), key=lambda trial: trial.mfpt)

    def _stage(
        self, best: Trial, step: Callable[[Trial], Trial], steps: int, progress: Steps
    ) -> Trial:
        times = [math.inf] * PATIENCE + [best.mfpt]
        self.stride = max(self.stride, 0.5)
        for _ in range(steps):
            best = self._move_parameters(step(best))
            progress.advance(f"MFPT = {best.mfpt:.5g}")
            if times[-PATIENCE] - best.mfpt < SETTLED * best.mfpt:
                break
            times.append(best.mfpt)
        return best

    def _on_fine_table(self, law: Law) -> Law:
        # Half of the depths are spread evenly, and half by factors.
        ladder = np.append(0, np.geomspace(1e-6, 1, 1000))
        spread = ladder + np.log1p(ladder / 1e-3) / math.log1p(1e3)
        depths = np.interp(np.linspace(0, 2, FINE_DEPTHS), spread, ladder).round(9)
        radii, cosines = _radii(self.problem, depths), _cosines(FINE_ANGLES)
        densities = _interpolated(law.shares / self._sizes(law.cosines), law.radii, radii)
        densities = _interpolated(densities.T, law.cosines, cosines).T
        return Law(radii, cosines, _normalised(densities * self._sizes(cosines)))

    def run(self, point: np.ndarray, steps: Sequence[int], progress: Steps) -> Trial:
        """``steps`` are those on the coarse table, and then at each level on the fine one."""
        radii = _radii(self.problem, COARSE_DEPTHS)
        cosines = _cosines(COARSE_ANGLES)
        law = Law(radii, cosines, _normalised(np.tile(self._sizes(cosines), (len(radii), 1))))
        best = self._stage(self._trial(point, law, 0), self._coarse_step, steps[0], progress)
        for level, count in enumerate(steps[1:]):
            law = best.law if level else self._on_fine_table(best.law)
            best = self._stage(
                self._trial(best.point, law, level), self._fine_step, count, progress
            )
        return best


def _downhill(shares: np.ndarray, gradient: np.ndarray) -> np.ndarray:
    """At each radius, how much better each angle is than those in use, in their spread."""
    gradient = gradient - (shares * gradient).sum(axis=1, keepdims=True)
    spread = np.sqrt((shares * gradient**2).sum(axis=1, keepdims=True))
    spread += 0.01 * np.abs(gradient).max(axis=1, keepdims=True) + 1e-300
    return np.clip(-gradient / spread, -3, 3)
