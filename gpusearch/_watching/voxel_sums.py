"""From the notes of a `Census` to maps with errors. See docs/method.md.

Walkers fall into groups by their number. Each group's sums are integers, so no order of adding
changes them, and the errors come from the spread between the groups.
"""

import operator
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .._backends.base import to_host

GROUPS = 32
UNIT = 2.0**20  # Of a weight of 1.
NOTES_AT_ONCE = 2**16  # On a CPU, so that they stay in its cache.


class GroupSums(NamedTuple):
    """Of some walkers of one group. Voxels are numbered as in `Census.write`."""

    walkers: np.int64
    weights: np.ndarray
    times_left: np.ndarray  # Weighted, in spans.


def group_slices(first: int, count: int, walkers: int) -> Iterator[slice]:
    """The parts, one for each group, of ``count`` walkers from ``first`` on."""
    ends = {walkers * group // GROUPS - first for group in range(GROUPS)}
    cuts = [0, *sorted(end for end in ends if 0 < end < count), count]
    return map(slice, cuts, cuts[1:])


def sums_of(xp: Any, codes: Any, phases: Any, lives: Any, voxels: int) -> GroupSums:
    """``codes`` has a row for each walker, and ``lives`` are their times in spans."""
    # Entry 0 takes what a card makes of the empty notes.
    weights, times_left = (xp.zeros(2 * voxels + 1, np.uint64) for _ in range(2))
    notes = codes.shape[1]
    rows = max(NOTES_AT_ONCE // notes, 1) if xp is np else len(codes)
    for first in range(0, len(codes), rows):
        own, phase, life = (part[first : first + rows] for part in (codes, phases, lives))
        if xp is np:  # Most entries are empty, and to pick the others pays on a CPU alone.
            (places,) = np.nonzero((own != 0).ravel())
            counts = np.diff(np.searchsorted(places, np.arange(len(own) + 1) * notes))
            numbers = places - np.repeat(np.arange(len(own)) * notes, counts)
            passed, life = numbers + np.repeat(phase, counts), np.repeat(life, counts)
            own = own.ravel()[places].astype(np.int64)
        else:
            passed = xp.where(own > 0, xp.arange(notes, dtype=np.float64) + phase[:, None], 0.0)
            own, life = own.astype(np.int64), life[:, None]
        stretch = notes / (notes - passed)
        weight = stretch * stretch * UNIT
        left = (life + 1.0 - stretch) * weight  # A note is taken after stretch - 1 spans.
        for total, terms in ((weights, weight), (times_left, left)):
            xp.add.at(total, own, (terms + 0.5).astype(np.int64).view(np.uint64))
    both = (own if xp is np else to_host(own) for own in (weights, times_left))
    return GroupSums(np.int64(len(codes)), *(own[1:].view(np.int64) for own in both))


class Maps:
    """The sums over all groups, to which `GroupSums` are added in the walkers' order."""

    def __init__(self, voxels: int, walkers: int) -> None:
        self._voxels, self._walkers = voxels, walkers
        self._sizes = [own.stop - own.start for own in group_slices(0, walkers, walkers)]
        self._open: GroupSums | None = None
        self._totals: list[float] = []  # Of each closed group, over all voxels.
        # Of time t, time diffusing d and time left r. Products are over each group's size.
        names = "t", "tt", "d", "dd", "r", "rr", "dr", "groups"
        self._sums = {name: np.zeros(voxels) for name in names}

    def add(self, part: GroupSums) -> None:
        if self._open is not None:
            part = GroupSums._make(map(operator.add, part, self._open))
        self._open = part if part.walkers < (size := self._sizes[len(self._totals)]) else None
        if self._open is not None:
            return
        diffusing, blind = part.weights.reshape(2, -1)
        self._totals.append(float(part.weights.sum()))
        for first in range(0, self._voxels, 2**14):
            span = slice(first, min(first + 2**14, self._voxels))
            d, r = diffusing[span].astype(float), part.times_left[span].astype(float)
            t, mean_d = d + blind[span], d / size
            terms = t, t * t / size, d, d * mean_d, r, r * r / size, mean_d * r, d > 0
            for total, term in zip(self._sums.values(), terms, strict=True):
                total[span] += term

    @np.errstate(invalid="ignore", divide="ignore")
    def means(self, interval: float, span: float) -> dict[str, np.ndarray]:
        """In the unit of ``span``, and of the ``interval`` that a weight of 1 stands for."""
        walkers, (t, tt, d, dd, r, rr, dr, groups) = self._walkers, self._sums.values()

        def with_error(name: str, total: Any, squares: Any) -> dict[str, np.ndarray]:
            spread = np.maximum(squares - total * total / walkers, 0)
            variance = spread / (len(self._sizes) - 1 or np.nan)
            both = total / walkers, np.sqrt(variance / walkers)
            return {
                name: both[0] * (interval / UNIT),
                f"{name}_stderr": both[1] * (interval / UNIT),
            }

        totals, sizes = np.array(self._totals), np.array(self._sizes)
        ratio = r / d
        spread = np.maximum(rr - ratio * (2 * dr - ratio * dd), 0) * (walkers / len(sizes))
        error = np.sqrt(spread * groups / np.where(groups > 1, groups - 1, np.nan)) / d
        return {
            **with_error("residence", t, tt),
            "remaining": ratio * span,
            "remaining_stderr": error * span,
            **with_error("mfpt", sum(totals.tolist()), sum((totals * totals / sizes).tolist())),
        }
