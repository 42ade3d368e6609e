"""Local search on a noisy objective: a quadratic response surface in a trust region."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from .objective import Objective, Trial

WIDEST, NARROWEST = 0.3, 0.005  # Half-widths of the region.
RISE = 7  # The region is sized for the surface to rise by this many errors of one point.
STEEP = 0.7  # Points this far above the lowest, in log MFPT, are no part of a quadratic.


def _terms(offsets: np.ndarray) -> np.ndarray:
    columns = [np.ones(offsets.shape[:-1]), *np.moveaxis(offsets, -1, 0)]
    return np.stack([a * b for a, b in itertools.combinations_with_replacement(columns, 2)], -1)


@dataclass(frozen=True, eq=False)
class Quadratic:
    """A quadratic that holds between ``low`` and ``high``."""

    low: np.ndarray
    high: np.ndarray
    coefficients: np.ndarray
    sensitivity: np.ndarray  # Of the coefficients, to one standard error in each trial.

    @classmethod
    def fit(cls, trials: list[Trial], low: np.ndarray, high: np.ndarray) -> "Quadratic":
        heights = np.array([trial.log_mfpt for trial in trials])
        # A quadratic fits worse the higher a point lies, so those count less.
        errors = np.hypot([trial.error for trial in trials], 0.05 * (heights - heights.min()))
        terms = _terms((np.array([trial.point for trial in trials]) - low) / (high - low))
        sensitivity = np.linalg.pinv(terms / errors[:, None], rcond=1e-12)
        return cls(low, high, sensitivity @ (heights / errors), sensitivity)

    def _terms_at(self, point: np.ndarray) -> np.ndarray:
        return _terms((point - self.low) / (self.high - self.low))

    def __call__(self, point: np.ndarray) -> np.ndarray:
        return self._terms_at(point) @ self.coefficients

    def error_between(self, first: np.ndarray, second: np.ndarray) -> float:
        """The standard error of the difference in height."""
        difference = self._terms_at(first) - self._terms_at(second)
        return float(np.linalg.norm(difference @ self.sensitivity))

    def lowest(self, starts: np.ndarray) -> np.ndarray:
        from scipy.optimize import Bounds, minimize

        start = starts[np.argmin(self(starts))]
        options = {"ftol": 1e-14, "gtol": 1e-8}
        return minimize(
            self, start, method="L-BFGS-B", bounds=Bounds(self.low, self.high), options=options
        ).x


class Descent:
    def __init__(self, objective: Objective, start: Trial) -> None:
        self.objective, self.centre, self.cost = objective, start.point, start.cost
        self.widths = np.full(len(start.point), 0.15)
        self.surface: Quadratic | None = None

    def settle(self, walkers: int, most_rounds: int) -> None:
        """Move until a round with so many walkers a point gains less than its noise."""
        for _ in range(most_rounds):
            if self._round(walkers):
                return

    def _design(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        from scipy.stats import qmc

        count = max((len(low) + 1) * (len(low) + 2), 8)  # Twice the number of coefficients.
        shares = qmc.LatinHypercube(
            len(low), optimization="random-cd", rng=self.objective.random
        ).random(count)
        # Points on the faces pin down a quadratic best, and put bounds themselves to the test.
        return np.vstack([self.centre, low + (high - low) * np.clip(1.5 * shares - 0.25, 0, 1)])

    def _round(self, walkers: int) -> bool:
        low = np.maximum(self.centre - self.widths, 0)
        high = np.minimum(self.centre + self.widths, 1)
        design = self._design(low, high)
        fresh = self.objective.near(list(design), walkers, self.cost)
        inside = [
            t
            for t in self.objective.trials
            if np.all((low - 1e-9 <= t.point) & (t.point <= high + 1e-9))
        ]
        best = min(inside, key=lambda trial: trial.log_mfpt + 2 * trial.error)
        usable = [trial for trial in inside if trial.log_mfpt < best.log_mfpt + STEEP]
        measured = [trial for trial in fresh if trial in usable]
        if len(measured) < 0.75 * len(fresh):
            if math.isfinite(best.cost):
                self.centre, self.cost = best.point, best.cost
            self.widths = np.maximum(0.6 * self.widths, NARROWEST)
            return False

        self.surface = surface = Quadratic.fit(usable, low, high)
        lowest = surface.lowest(design)
        nearest = min(fresh, key=lambda t: np.abs((t.point - lowest) / self.widths).sum())
        if nearest not in usable:
            lowest, nearest = best.point, best
        noise = float(np.median([trial.error for trial in measured]))
        gained = surface(self.centre) - surface(lowest)
        if gained < noise and nearest.cost > 2 * self.cost:
            return True  # On a plateau, noise must not lead to ever costlier points.
        self.centre, self.cost = lowest, nearest.cost

        steps = np.diag(self.widths)
        rises = np.maximum(
            surface(np.clip(lowest + steps, 0, 1)), surface(np.clip(lowest - steps, 0, 1))
        ) - surface(lowest)
        factors = np.clip(np.sqrt(RISE * noise / np.maximum(rises, 1e-9)), 0.6, 1.5)
        self.widths = np.clip(self.widths * factors, NARROWEST, WIDEST)
        return bool(gained < noise)
