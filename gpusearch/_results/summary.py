"""What is kept of many walkers. Summaries merge exactly, so grouping never changes a bit."""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from .._version import REVISION
from .scores import SUM_EXPONENT, Mean, ScoreSums

BLOCK = 256  # Walkers whose times are summed in floating point, in a fixed order.
LEAST_GAIN = 1.1  # In variance. Below it, the plain mean is kept.
BIN_SHIFT = 44  # A time's bin is its leading bits: 256 bins to each factor of two.


@dataclass(frozen=True)
class Moments:
    count: int = 0
    total: int = 0
    squares: int = 0

    def __add__(self, other: "Moments") -> "Moments":
        return Moments(
            self.count + other.count, self.total + other.total, self.squares + other.squares
        )

    @functools.cached_property
    def mean(self) -> float:
        return self.total / (self.count << -SUM_EXPONENT) if self.count else math.nan

    @functools.cached_property
    def std(self) -> float:
        if self.count < 2:
            return math.inf if self.count else math.nan
        total, squares = (Fraction(x, 1 << -SUM_EXPONENT) for x in (self.total, self.squares))
        return math.sqrt(max(squares - total * total / self.count, Fraction(0)) / (self.count - 1))

    @property
    def stderr(self) -> float:
        return self.std / math.sqrt(self.count) if self.count else math.nan


@dataclass(frozen=True, eq=False)
class Histogram:
    """Counts of the occupied bins, in ascending order."""

    bins: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int64))
    counts: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int64))
    shortest: float = math.inf
    longest: float = 0.0

    def __add__(self, other: "Histogram") -> "Histogram":
        if not len(other.bins):
            return self
        bins, slots = np.unique(np.concatenate([self.bins, other.bins]), return_inverse=True)
        counts = np.zeros(len(bins), np.int64)
        np.add.at(counts, slots, np.concatenate([self.counts, other.counts]))
        extremes = min(self.shortest, other.shortest), max(self.longest, other.longest)
        return Histogram(bins, counts, *extremes)

    def edges(self) -> tuple[np.ndarray, np.ndarray]:
        """Where each bin starts and ends, within the times seen. Bin 0 holds only zeros."""
        low, high = ((bins << BIN_SHIFT).view(np.float64) for bins in (self.bins, self.bins + 1))
        high[self.bins == 0] = 0.0
        return np.maximum(low, self.shortest), np.minimum(high, self.longest)


@dataclass(frozen=True, eq=False)
class Summary:
    """Censored walkers enter ``time`` with their limit, and neither the histogram nor the hits."""

    time: Moments = Moments()
    events: int = 0
    censored: int = 0
    histogram: Histogram = field(default_factory=Histogram)
    stages: dict[str, Moments] = field(default_factory=dict)
    hits: dict[int, Moments] = field(default_factory=dict)  # By target.
    cubes: int | None = 0  # The exact sum of the cubed times. Some stored files lack it.
    scores: ScoreSums | None = None

    @property
    def walkers(self) -> int:
        return self.time.count

    @property
    def _reduced(self) -> Mean | None:
        """Of several targets, one may be too rare to show. Its error is that of one more hit."""
        if not (mean := self.scores and self.scores.mean) or not self.hits:
            return mean or None
        unseen = mean.value * mean.value / self.walkers
        return mean._replace(std=math.sqrt(mean.std * mean.std + unseen))

    @property
    def is_reduced(self) -> bool:
        """Whether the scores give a better estimate than the plain mean."""
        mean = self._reduced
        return bool(mean and mean.value > 0 and 0 < LEAST_GAIN * mean.std**2 < self.time.std**2)

    @property
    def best(self) -> Mean:
        """The estimate of the mean time."""
        if self.is_reduced and self._reduced:
            return self._reduced
        return Mean(self.time.mean, self.time.std)

    @property
    def variance_gain(self) -> float:
        """That of the plain mean over that of `best`."""
        if not self.is_reduced:
            return 1.0
        return (self.time.std / self.best.std) ** 2

    @property
    def stderr(self) -> float:
        """Of `best`."""
        return self.best.std / math.sqrt(self.walkers) if self.walkers else math.nan

    @functools.cached_property
    def skewness(self) -> float:
        """Of the times. Without ``cubes``, that of rare exponential times with this spread."""
        time = self.time
        if not 1e-6 * time.mean < time.std < math.inf:
            return 0.0
        if self.cubes is None:
            return 1.5 * time.std / time.mean
        unit = time.count << -SUM_EXPONENT
        mean, square, cube = (Fraction(x, unit) for x in (time.total, time.squares, self.cubes))
        return float((cube - 3 * mean * square + 2 * mean**3) / Fraction(time.std) ** 3)

    def __add__(self, other: "Summary") -> "Summary":
        return Summary(
            self.time + other.time,
            self.events + other.events,
            self.censored + other.censored,
            self.histogram + other.histogram,
            _merged(self.stages, other.stages),
            _merged(self.hits, other.hits),
            None if self.cubes is None or other.cubes is None else self.cubes + other.cubes,
            self.scores + other.scores if self.scores and other.scores else None,
        )


def _merged(first: dict, second: dict) -> dict:
    return first | {key: first.get(key, Moments()) + value for key, value in second.items()}


@dataclass(frozen=True, eq=False)
class PartialResult:
    """A summary of consecutive walkers, with any arrays that hold an entry for each of them."""

    summary: Summary = field(default_factory=Summary)
    arrays: Mapping[str, tuple[np.ndarray, ...]] = field(default_factory=dict)  # In chunks.
    backends: frozenset[str] = frozenset()
    revision: int = REVISION  # The oldest that any of its walkers are from.

    @property
    def walkers(self) -> int:
        return self.summary.walkers

    def __add__(self, later: "PartialResult") -> "PartialResult":
        """An array survives only if both sides have it."""
        if not self.walkers:
            return later
        arrays = {
            k: self.arrays[k] + chunks for k, chunks in later.arrays.items() if k in self.arrays
        }
        backends = self.backends | later.backends
        revision = min(self.revision, later.revision)
        return PartialResult(self.summary + later.summary, arrays, backends, revision)
