"""Many polylines in two arrays."""

from typing import NamedTuple

import numpy as np

from ..facets import norms


def repeated(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each number of an item as often as its count says. Then 0, 1, 2 … within each item."""
    item = np.repeat(np.arange(len(counts)), counts)
    return item, np.arange(len(item)) - (np.cumsum(counts) - counts)[item]


def between(starts: np.ndarray, ends: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Exact at both ends."""
    shares = shares[:, None]
    return np.where(shares == 1, ends, starts + shares * (ends - starts))


class Polylines(NamedTuple):
    points: np.ndarray
    sizes: np.ndarray  # How many of the points each line has.

    @classmethod
    def straight(cls, starts: np.ndarray, ends: np.ndarray) -> "Polylines":
        points = np.stack([starts, ends], axis=1).reshape(-1, starts.shape[1])
        return cls(points, np.full(len(starts), 2))

    @property
    def firsts(self) -> np.ndarray:
        return np.cumsum(self.sizes) - self.sizes

    @property
    def lasts(self) -> np.ndarray:
        return np.cumsum(self.sizes) - 1

    def segments(self) -> tuple[np.ndarray, np.ndarray]:
        """The line of each, and the number of its first point."""
        line, place = repeated(self.sizes - 1)
        return line, self.firsts[line] + place

    def segment_ends(self) -> tuple[np.ndarray, np.ndarray]:
        first = self.segments()[1]
        return self.points[first], self.points[first + 1]

    def lengths(self) -> np.ndarray:
        """Of the segments."""
        starts, ends = self.segment_ends()
        return norms(ends - starts)

    def arcs(self) -> np.ndarray:
        """How far along its line each point is."""
        steps = np.zeros(len(self.points))
        steps[self.segments()[1] + 1] = self.lengths()
        total = np.cumsum(steps)
        return total - np.repeat(total[self.firsts], self.sizes)

    def only(self, kept: np.ndarray) -> "Polylines":
        return Polylines(self.points[np.repeat(kept, self.sizes)], self.sizes[kept])

    def turned(self, which: np.ndarray) -> "Polylines":
        line, place = repeated(self.sizes)
        order = np.where(which[line], self.lasts[line] - place, self.firsts[line] + place)
        return Polylines(self.points[order], self.sizes)

    def without_repeats(self) -> "Polylines":
        """Less each point that is the same as the one before."""
        is_new = np.ones(len(self.points), bool)
        is_new[self.segments()[1] + 1] = self.lengths() > 0
        sizes = np.bincount(repeated(self.sizes)[0][is_new], minlength=len(self.sizes))
        return Polylines(self.points[is_new], sizes)


class Parts(NamedTuple):
    """Of segments, between two shares of the way along them."""

    segment: np.ndarray
    low: np.ndarray
    high: np.ndarray

    def ends(self, starts: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        own = starts[self.segment], ends[self.segment]
        return between(*own, self.low), between(*own, self.high)


def split(lengths: np.ndarray, longest: float) -> Parts:
    """Each segment in equal parts."""
    counts = np.maximum(np.ceil(lengths / longest), 1).astype(int)
    segment, place = repeated(counts)
    return Parts(segment, place / counts[segment], (place + 1) / counts[segment])
