"""Resetting, mortal searchers and the first of many, from a histogram. See docs/errors.md.

Each answer is a smooth function of the sample. Its influence function says how much a walker of
a given time moves it, which gives both its standard error and a bound on the error of binning.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._analysis.rare_events import start_gaps
from .._model import checks
from .._model.problems import ReactionEscape, has_random_target
from .._model.scenario import Scenario
from .._model.searchers import highest_rate
from .doubt import HARMLESS
from .formatting import with_error
from .summary import BIN_SHIFT, Summary

FEWEST_EARLY = 50  # Walkers that carry an answer.
Curve = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """A ``value`` and its ``stderr``: numbers, or arrays in the shape of the question."""

    value: float | np.ndarray
    stderr: float | np.ndarray

    def __repr__(self) -> str:
        return ", ".join(map(with_error, np.ravel(self.value), np.ravel(self.stderr)))


class _Answer(NamedTuple):
    value: float
    influence: Curve
    early: float  # In effect, how many walkers it rests on.
    hidden: float  # How far censored walkers could move it.
    unseen: float = 0.0  # How far one faster than any in the sample could.


class Sample:
    """Walkers stand at the middles of their bins, and censored ones at ``max_time``."""

    def __init__(self, scenario: Scenario, summary: Summary) -> None:
        histogram, self.walkers = summary.histogram, summary.walkers
        self.scenario, self.censored = scenario, summary.censored / summary.walkers
        self.low, self.high = histogram.edges()
        self.shares = histogram.counts / self.walkers
        self.rough = _roughness(summary)
        self.times, self.mean = (self.low + self.high) / 2, summary.time.mean
        if self.censored:
            self.low, self.high, self.times = (
                np.append(times, scenario.max_time or 0.0)
                for times in (self.low, self.high, self.times)
            )
            self.shares = np.append(self.shares, self.censored)
            self.rough = np.append(self.rough, 0.0)
        elif self.mean:  # The exact mean is known.
            self.times *= self.mean / (self.shares @ self.times)

    def arrival(self, rate: float) -> _Answer:
        first = self.times[0]
        weights = np.exp(-rate * (self.times - first))  # Relative, lest all underflow.
        early = self.walkers * (self.shares @ weights) ** 2 / (self.shares @ weights**2)
        value = math.exp(-rate * first) * (self.shares @ weights)
        hidden = self.censored * math.exp(-rate * self.times[-1]) if rate else 0.0
        return _Answer(value, lambda t: np.exp(-rate * t), early, hidden, self._shortcut(rate))

    def _shortcut(self, rate: float) -> float:
        """The weight of a straight flight to the target, if none in the sample came near that."""
        problem, searcher = self.scenario.problem, self.scenario.searcher
        direct = min(start_gaps(problem), default=0.0) * self.scenario.layout.scale / searcher.speed
        if not rate or self.times[0] <= 2 * direct or not direct:
            return 0.0
        return min(1 / self.walkers, highest_rate(searcher) / rate) * math.exp(-rate * direct)

    def resetting(self, rate: float) -> _Answer:
        """The mean length of a try, over the chance that a try succeeds."""

        def lasted(times: np.ndarray) -> np.ndarray:
            return -np.expm1(-rate * times) / rate if rate else times

        success = self.arrival(rate)
        if not success.value:
            return success._replace(early=0.0)
        value = self.shares @ lasted(self.times) / success.value
        lever = (value + (1 / rate if rate else 0)) / success.value

        def influence(times: np.ndarray) -> np.ndarray:
            return (lasted(times) - value * success.influence(times)) / success.value

        hidden = lever * success.hidden if rate or not self.censored else math.inf
        return _Answer(value, influence, success.early, hidden, lever * success.unseen)

    def fastest(self, n: float) -> _Answer:
        """The integral of the chance that n walkers, drawn without replacement, all search on."""
        arrived = np.cumsum(self.shares) - self.shares
        searching = np.maximum(1 - arrived / max(1 - (n - 1) / 2 / self.walkers, 0.5), 0)
        steps = np.diff(self.times, prepend=0.0)
        pull = n * np.cumsum(steps * searching ** (n - 1))
        # The tail is taken to be ten times as long as an exponential one.
        hidden = self.censored**n * 10 * self.mean / max(1 - self.censored, 1e-300) / n

        def influence(times: np.ndarray) -> np.ndarray:
            return np.interp(times, np.append(0, self.times), np.append(0, pull))

        return _Answer(steps @ searching**n, influence, self.walkers / n, hidden)

    def estimate(self, key: str, given: float, answer: _Answer) -> tuple[float, float]:
        if answer.early < FEWEST_EARLY or answer.unseen > HARMLESS * answer.value:
            raise checks.refusal(
                key,
                given,
                f"too few of these {self.walkers:,} walkers arrive early enough to answer that; "
                f"it takes {FEWEST_EARLY} that do. Run more walkers, or lower {key}.",
            )
        low, middle, high = map(answer.influence, (self.low, self.times, self.high))
        stderr = math.sqrt(self.shares @ (middle - self.shares @ middle) ** 2 / self.walkers)
        if answer.hidden > HARMLESS * stderr:
            raise checks.refusal(
                key,
                given,
                f"the answer depends on the {self.censored:.2%} of walkers that were censored. "
                f"Run again with a larger max_time, or raise {key}.",
            )
        centre = answer.influence((self.low + self.high) / 2)
        binning = self.rough @ np.abs(high - low) / 2 + self.shares @ np.abs(
            high + low - 2 * centre
        )
        return answer.value, math.hypot(stderr, binning, answer.hidden, answer.unseen)


def _roughness(summary: Summary) -> np.ndarray:
    """The share of walkers in each bin that a smooth density does not account for.

    They may all sit at one end of it, as when many arrive at one and the same time.
    """
    bins, counts = summary.histogram.bins, summary.histogram.counts
    widths = np.subtract(*((b << BIN_SHIFT).view(np.float64) for b in (bins + 1, bins)))
    widths[bins == 0] = 1.0
    density, adjacent = counts / widths, np.diff(bins) == 1
    around = np.zeros(len(bins))
    around[1:] += adjacent * density[:-1] / 2
    around[:-1] += adjacent * density[1:] / 2
    return np.minimum(np.abs(counts - around * widths), counts) / summary.walkers


def require_fixed_target(scenario: Scenario, question: str) -> None:
    if has_random_target(scenario.problem) or isinstance(scenario.problem, ReactionEscape):
        raise ValueError(
            f"{question} means a target that stays the same, but here each walker draws its own "
            "target or partner. Simulate with the target at a fixed point."
        )


def ask(
    sample: Sample, question: Callable[[float], _Answer], key: str, values: np.ndarray
) -> Estimate:
    pairs = [sample.estimate(key, value, question(value)) for value in values.ravel().tolist()]
    value, stderr = np.moveaxis(np.reshape(pairs, (*values.shape, 2)), -1, 0)
    return Estimate(value, stderr) if values.ndim else Estimate(float(value), float(stderr))
