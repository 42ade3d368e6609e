"""The mean time less the part that the walkers' luck explains. See docs/method.md.

Walkers fall into folds by their number. Each fold is corrected with slopes that were fitted on the
others, so the estimate has no bias, and its error is measured on walkers that the fit has not seen.
"""

import functools
import itertools
import math
from dataclasses import dataclass
from typing import NamedTuple

FOLDS = 8
FEWEST = 2 * FOLDS  # Walkers.
SUM_EXPONENT = -1075  # Exact sums are integers, in units of 2 to this power.

Matrix = list[list[float]]  # Sums of the products of 1, the time and each score.


class Mean(NamedTuple):
    value: float
    std: float  # Of what one walker adds to it.


def pairs(size: int) -> list[tuple[int, int]]:
    """The order in which the products of so many numbers are listed."""
    return list(itertools.combinations_with_replacement(range(size), 2))


def _slopes(sums: Matrix) -> list[float]:
    """Of the time on each score, by elimination. A score that adds nothing gets 0.

    Only ``+ - * /`` are used, so a run stops at the same walker on every platform.
    """
    rows, used = [row[:] for row in sums], []
    for pivot in (0, *range(2, len(sums))):
        if rows[pivot][pivot] > 1e-9 * sums[pivot][pivot]:
            used.append(pivot)
            unit = rows[pivot] = [entry / rows[pivot][pivot] for entry in rows[pivot]]
            for other, row in enumerate(rows):
                if other != pivot:
                    rows[other] = [a - row[pivot] * b for a, b in zip(row, unit, strict=True)]
    return [rows[score][1] if score in used else 0.0 for score in range(2, len(sums))]


@dataclass(frozen=True)
class ScoreSums:
    """For each fold, the exact sums of the products of 1, the time and the scores, by `pairs`."""

    folds: tuple[tuple[int, ...], ...]

    def __add__(self, other: "ScoreSums") -> "ScoreSums":
        both = zip(self.folds, other.folds, strict=True)
        return ScoreSums(tuple(tuple(map(sum, zip(*own, strict=True))) for own in both))

    def _matrix(self, sums: tuple[int, ...]) -> Matrix:
        size = math.isqrt(2 * len(sums))
        matrix = [[0.0] * size for _ in range(size)]
        for (row, column), exact in zip(pairs(size), sums, strict=True):
            matrix[row][column] = matrix[column][row] = exact / (1 << -SUM_EXPONENT)
        return matrix

    @functools.cached_property
    def mean(self) -> Mean | None:
        """None if the walkers are too few, or a score is not finite."""
        everyone = tuple(map(sum, zip(*self.folds, strict=True)))
        if (walkers := everyone[0] >> -SUM_EXPONENT) < FEWEST:
            return None
        if any(abs(exact) >> -SUM_EXPONENT >> 1000 for fold in self.folds for exact in fold):
            return None
        totals, squares = [], []
        for fold in self.folds:
            others = tuple(a - b for a, b in zip(everyone, fold, strict=True))
            weights = [0.0, 1.0, *(-slope for slope in _slopes(self._matrix(others)))]
            sums = [math.fsum(map(float.__mul__, row, weights)) for row in self._matrix(fold)]
            totals.append(sums[0])
            squares.append(math.fsum(map(float.__mul__, sums, weights)))
        mean = math.fsum(totals) / walkers
        variance = (math.fsum(squares) - walkers * mean * mean) / (walkers - 1)
        return Mean(mean, math.sqrt(max(variance, 0.0)))
