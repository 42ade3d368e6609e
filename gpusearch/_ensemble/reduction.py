"""Reduce walkers to a summary, wherever their arrays are.

``xp`` is NumPy or CuPy. Floats meet only in elementwise operations, whose results are the same on
every device; all that a library adds up in an order of its own is integer.
"""

from collections import Counter
from typing import Any

import numpy as np

from .summary import BIN_SHIFT, BLOCK, Histogram, Moments, Summary


def _totals(xp: Any, cells: Any, weights: Any = None) -> np.ndarray:
    """The sum of the integer weights in each cell, or the count without them, on the host."""
    weights = xp.ones(len(cells), np.uint64) if weights is None else weights.astype(np.uint64)
    totals = xp.zeros(int(cells.max()) + 1, np.uint64)
    xp.add.at(totals, cells, weights)
    return (totals.get() if hasattr(totals, "get") else totals).astype(np.int64)


def _exact_sums(xp: Any, values: Any, groups: Any = None) -> Counter[int]:
    """The exact sum of each group's non-negative values, in units of 2^SUM_EXPONENT."""
    bits = values.view(np.int64)
    exponents = bits >> 52
    highest = int(exponents.max())
    lowest = int(xp.where(exponents > 0, exponents, highest).min())
    mantissas = xp.where(exponents > 0, (bits & (2**52 - 1)) | 2**52, 0)  # Subnormals count as 0.
    span = highest - lowest + 1
    cells = xp.maximum(exponents, lowest) - lowest
    if groups is not None:
        cells = cells + groups.astype(np.int64) * span

    sums: Counter[int] = Counter()
    for shift, part in ((0, mantissas & (2**26 - 1)), (26, mantissas >> 26)):
        totals = _totals(xp, cells, part)
        (occupied,) = np.nonzero(totals)
        for cell, total in zip(occupied.tolist(), totals[occupied].tolist(), strict=True):
            sums[cell // span] += total << (shift + lowest + cell % span)
    return sums


def _block_sums(xp: Any, values: Any) -> Any:
    """Each block's sum, by folding it in half until one number is left."""
    blocks = xp.zeros(-(-len(values) // BLOCK) * BLOCK, np.float64)
    blocks[: len(values)] = values
    blocks = blocks.reshape(-1, BLOCK)
    while (half := blocks.shape[1] // 2) > 0:
        blocks = blocks[:, :half] + blocks[:, half:]
    return blocks.ravel()


def _moments(xp: Any, times: Any) -> Moments:
    total, squares = (_exact_sums(xp, _block_sums(xp, x))[0] for x in (times, times * times))
    return Moments(len(times), total, squares)


def _histogram(xp: Any, times: Any) -> Histogram:
    bins = times.view(np.int64) >> BIN_SHIFT
    first = int(bins.min())
    counts = _totals(xp, bins - first)
    (occupied,) = np.nonzero(counts)
    return Histogram(occupied + first, counts[occupied], float(times.min()), float(times.max()))


def _hits(xp: Any, times: Any, targets: Any) -> dict[int, Moments]:
    totals, squares = (_exact_sums(xp, x, targets) for x in (times, times * times))
    counts = _totals(xp, targets).tolist()
    return {i: Moments(count, totals[i], squares[i]) for i, count in enumerate(counts) if count}


def summarise(
    xp: Any,
    times: Any,
    events: Any,
    targets: Any,
    reaction_times: Any = None,
    *,
    distribution: bool = True,
    by_target: bool = False,
) -> Summary:
    """Summarise walkers from the start of a block on. A negative target marks a censored one."""
    censored = int((targets < 0).sum())
    found_times, found_targets = (x[targets >= 0] if censored else x for x in (times, targets))
    time, histogram, stages, hits = _moments(xp, times), Histogram(), {}, {}
    if reaction_times is not None:
        stages["reaction"] = _moments(xp, reaction_times)
        stages["escape"] = _moments(xp, times - reaction_times)
    if distribution and len(found_times):
        histogram = _histogram(xp, found_times)
    if by_target and len(found_times):
        hits = _hits(xp, found_times, found_targets)
    return Summary(time, int(events.sum()), censored, histogram, stages, hits)
