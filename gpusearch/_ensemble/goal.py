"""When a run is done.

A run by relative error stops at the first rung of a fixed ladder where the error is small
enough. So it ends on the same walker whatever the threads, batches and restarts.
"""

import bisect
import math
from dataclasses import dataclass
from typing import Any

from .._model import checks
from .._results.summary import BLOCK, Summary

MAX_WALKERS = 10**15
DEFAULT_WALKERS = 100_000

RUNGS = [4 * BLOCK]  # No error estimate is trusted from fewer walkers than this.
while RUNGS[-1] < 2**62:
    RUNGS.append(RUNGS[-1] + max(RUNGS[-1] // (8 * BLOCK), 1) * BLOCK)
# What the scores leave of a time is a sum of many small parts, whose spread shows sooner.
SCORED_RUNGS = [*range(BLOCK, RUNGS[0], BLOCK), *RUNGS]


def rung_from(walkers: float, scored: bool = False) -> int:
    rungs = SCORED_RUNGS if scored else RUNGS
    return rungs[min(bisect.bisect_left(rungs, walkers), len(rungs) - 1)]


@dataclass(frozen=True)
class Goal:
    """Exactly one of the two is set."""

    walkers: int | None = None
    rel_error: float | None = None

    def reached(self, summary: Summary) -> bool:
        if self.rel_error is None:
            return summary.walkers == self.walkers
        on_rung = summary.walkers == rung_from(summary.walkers, summary.is_reduced)
        return on_rung and summary.stderr <= self.rel_error * summary.best.value

    def expected_walkers(self, summary: Summary, trusted_from: int = 0) -> int:
        if self.walkers is not None:
            return self.walkers
        assert self.rel_error is not None
        known = summary.walkers >= BLOCK and summary.time.mean > 0
        spread = summary.best.std / summary.best.value if known else 1.0
        least = max((spread / self.rel_error) ** 2, summary.walkers + 1, trusted_from)
        return rung_from(least, summary.is_reduced)

    def horizon(self, summary: Summary, expected: int, at_least: int) -> int:
        """Up to which walker work is worth starting now."""
        if self.walkers is not None:
            return expected
        return min(expected, rung_from(max(64 * summary.walkers, at_least)))

    def cuts(self, start: int, stop: int) -> list[int]:
        """Where a summary of the walkers from ``start`` to ``stop`` must be split, and ``stop``."""
        cuts = {stop // BLOCK * BLOCK, stop, *(SCORED_RUNGS if self.rel_error else ())}
        return sorted(cut for cut in cuts if start < cut <= stop)


def goal_from(walkers: Any, rel_error: Any, default: Goal = Goal(DEFAULT_WALKERS)) -> Goal:
    if walkers is not None and rel_error is not None:
        raise ValueError(f"walkers = {walkers} and rel_error = {rel_error}: give only one of them.")
    if walkers is not None:
        return Goal(walkers=checks.whole("walkers", walkers, 1, MAX_WALKERS))
    if rel_error is None:
        return default
    if not 1 / math.sqrt(MAX_WALKERS) <= (share := checks.real("rel_error", rel_error)) < 1:
        raise checks.refusal(
            "rel_error", rel_error, "give a fraction from 1e-7 to below 1, such as 1e-3."
        )
    return Goal(rel_error=share)
