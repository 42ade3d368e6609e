"""From the notes of a `Census` to maps with errors. See docs/method.md.

Walkers fall into groups by their number. Each group's sums are integers, so no order of adding
changes them, and the errors come from the spread between the groups.
"""

import operator
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .._kernels.watches import UNIT

GROUPS = 32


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
