"""Optimisation where the solver gives the MFPT, so that there is no noise."""

import itertools
import math
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from .._ensemble.progress import Steps
from .._model.scenario import Scenario
from .._results.doubt import AccuracyWarning
from .._results.optimum import Optimum
from .._solver.field import Field
from .._solver.scope import radial
from .._solver.solution import refined
from .._solver.starts import from_start
from .bounds import Bounds, notes_on
from .landscape import WITHIN

if TYPE_CHECKING:
    import xarray

HOPELESS = 200.0  # The logarithm that stands for an infinite mean.


class LogMfpt:
    """Log MFPT over the unit cube."""

    def __init__(
        self,
        box: Bounds,
        scenario_at: Callable[[np.ndarray], Scenario],
        progress: Steps | None = None,
    ) -> None:
        self.box, self.scenario_at, self.progress = box, scenario_at, progress
        self.tried: list[tuple[np.ndarray, float]] = []

    def __call__(self, point: np.ndarray, level: int = 0) -> float:
        try:
            scenario = self.scenario_at(point)
        except ValueError:  # An infinite mean, or moves that are too short.
            return HOPELESS
        mfpt = from_start(Field(radial(scenario), level)) * scenario.time_unit
        self.tried.append((point.copy(), mfpt))
        if self.progress:
            self.progress.advance(f"MFPT = {min(time for _, time in self.tried):.5g}")
        return math.log(mfpt) if mfpt > 0 else HOPELESS

    def descend(self, start: np.ndarray, level: int) -> tuple[float, np.ndarray]:
        """Without derivatives, which the jumps between the solver's meshes would spoil."""
        from scipy.optimize import minimize

        first, last = ((0.12, 0.01), (0.02, 0.002))[level]
        options = {"initial_tr_radius": first, "final_tr_radius": last, "maxfev": 40 * len(start)}
        bounds = [(0, 1)] * len(start)
        found = minimize(self, start, (level,), "COBYQA", bounds=bounds, options=options)
        return found.fun, np.clip(found.x, 0, 1)

    def ranges(self, centre: np.ndarray) -> dict[str, tuple[float, float]]:
        from scipy.optimize import brentq

        ceiling, ranges = self(centre) + WITHIN, dict(self.box.bounds)

        def limit(axis: int, bound: float) -> float:
            def excess(share: float) -> float:
                return min(
                    self(np.where(np.arange(len(centre)) == axis, share, centre)) - ceiling, 1
                )

            inner, step = centre[axis], 0.04
            while inner != bound:
                outer = float(np.clip(inner + (step if bound else -step), 0, 1))
                if excess(outer) > 0:
                    return brentq(excess, inner, outer, xtol=2e-3)
                inner, step = outer, 2 * step
            return bound

        for axis, (name, scale) in enumerate(self.box.scales.items()):
            if not self.box.is_idle(name, self.box.values(centre)):
                ranges[name] = scale.value(limit(axis, 0.0)), scale.value(limit(axis, 1.0))
        return ranges

    def history(self) -> "xarray.Dataset":
        import xarray

        rows = [self.box.values(point) | {"mfpt": mfpt} for point, mfpt in self.tried]
        return xarray.Dataset(
            {name: ("evaluation", [row[name] for row in rows]) for name in rows[0]}
        )


def optimum(box: Bounds, rel_error: float, progress: bool | None) -> Optimum:
    from scipy.stats import qmc

    size = len(box.given)
    corners = np.array(list(itertools.product((0.0, 1.0), repeat=size)))
    points = [box.given, *corners, *qmc.Sobol(size, rng=0).random_base2(min(size + 2, 6))]
    with Steps(progress, None) as bar:
        surface = LogMfpt(box, lambda point: Scenario(*box.at(point)), bar)
        ranked = sorted(((surface(point), point) for point in points), key=lambda pair: pair[0])
        if ranked[0][0] == HOPELESS:
            surface.scenario_at(points[-1])  # Raises with the reason, if any.
            raise ValueError("Every walker starts on a target, so there is nothing to optimise.")
        starts: list[np.ndarray] = []
        for height, point in ranked:
            if height < ranked[0][0] + 0.25 and all(abs(point - s).max() > 0.3 for s in starts):
                starts.append(point)
        best = min((surface.descend(start, 0) for start in starts[:3]), key=lambda pair: pair[0])[1]
        height, best = surface.descend(best, 1)
        # Very short flights tie with pure diffusion, and a plateau may run to a bound.
        for axis, name in enumerate(box.bounds):
            nearer = float(best[axis] > 0.5)
            for bound in (0.0, nearer) if name == box.attach else (nearer,):
                there = np.where(np.arange(size) == axis, bound, best)
                if best[axis] not in (0, bound) and surface(there, 1) < height + 1e-5:
                    best = there
        ranges = surface.ranges(best)
    solution = refined(surface.scenario_at(best), rel_error)
    values = box.values(best)
    if solution.doubt:
        warnings.warn(solution.doubt, AccuracyWarning, stacklevel=3)
    return Optimum(
        solution, values, ranges, box.bounds, notes_on(solution, values, box), surface.history(), 0
    )
