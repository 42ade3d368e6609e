"""Reduce walkers to a summary, wherever their arrays are.

``xp`` is NumPy or CuPy. Floats meet only in elementwise operations, whose results are the same on
every device; all that a library adds up in an order of its own is integer. CuPy's ``sum``, ``any``
and boolean indexing are not used, since each takes seconds to compile. Which kernels run does not
depend on the data, so that a short trial proves them all.
"""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._backends.base import to_host
from .._results.scores import FOLDS, ScoreSums, pairs
from .._results.summary import BIN_SHIFT, BLOCK, Histogram, Moments, Summary

_FEW = 2**16  # So many numbers are cheap to bring to the host.


def extreme(xp: Any, which: str, values: Any) -> int:
    """The ``"minimum"`` or ``"maximum"`` of integers. A card halves them until few remain."""
    while xp is not np:
        half = (len(values) + 1) // 2
        values = getattr(xp, which)(values[:half], values[-half:])
        if half <= _FEW:
            values, xp = to_host(values), np
    return int(getattr(np, which).reduce(values))


def _totals(xp: Any, cells: Any, count: int, weights: Any) -> np.ndarray:
    """The sum of the non-negative int64 weights in each of ``count`` cells, on the host."""
    totals = xp.zeros(count, np.uint64)
    xp.add.at(totals, cells, weights.view(np.uint64))
    return to_host(totals).view(np.int64)


def _exact_sums(xp: Any, values: Any, groups: Any = 0, count: int = 1) -> Counter[int]:
    """The exact sum of each group's non-negative values, in units of 2^SUM_EXPONENT."""
    bits = values.view(np.int64)
    exponents = bits >> 52
    normal, highest = exponents > 0, extreme(xp, "maximum", exponents)
    lowest = extreme(xp, "minimum", xp.where(normal, exponents, highest))
    mantissas = xp.where(normal, (bits & (2**52 - 1)) + 2**52, 0)  # Subnormals count as 0.
    span = highest - lowest + 1
    cells = xp.where(normal, exponents, lowest) + (groups * span + -lowest)

    sums: Counter[int] = Counter()
    for shift, part in ((0, mantissas & (2**26 - 1)), (26, mantissas >> 26)):
        totals = _totals(xp, cells, count * span, part)
        (occupied,) = np.nonzero(totals)
        for cell, total in zip(occupied.tolist(), totals[occupied].tolist(), strict=True):
            sums[cell // span] += total << (shift + lowest + cell % span)
    return sums


def _block_sums(xp: Any, values: Any, parts: int = 1) -> np.ndarray:
    """Each block's sum, by folding it in half until one number is left, or so many ``parts``."""
    blocks = xp.zeros(max(-(-len(values) // BLOCK), 2) * BLOCK, values.dtype)
    blocks[: len(values)] = values
    blocks = blocks.reshape(-1, BLOCK)
    while (half := blocks.shape[1] // 2) >= parts:
        blocks = blocks[:, :half] + blocks[:, half:]
        if half == 8:
            blocks = to_host(blocks)
    return blocks.ravel()


def _moments(xp: Any, times: Any) -> Moments:
    total, squares = (_exact_sums(np, _block_sums(xp, x))[0] for x in (times, times * times))
    return Moments(len(times), total, squares)


def _score_sums(xp: Any, times: Any, scores: Sequence[Any]) -> ScoreSums:
    """Folding a block in half keeps each walker's number modulo `FOLDS`."""
    factors = [xp.full(len(times), 1, np.float64), times, *scores]
    products = pairs(len(factors))
    parts = np.array([_block_sums(xp, factors[i] * factors[j], FOLDS) for i, j in products])
    product, place = np.indices(parts.shape)
    groups = 2 * (FOLDS * product + place % FOLDS) + np.signbit(parts)
    sums = _exact_sums(np, np.abs(parts).ravel(), groups.ravel(), 2 * FOLDS * len(products))
    signed = [sums[2 * group] - sums[2 * group + 1] for group in range(FOLDS * len(products))]
    return ScoreSums(tuple(tuple(signed[fold::FOLDS]) for fold in range(FOLDS)))


def _histogram(xp: Any, times: Any, found: Any) -> Histogram:
    """The bits of non-negative floats sort as the floats do."""
    bits = times.view(np.int64)
    longest = extreme(xp, "maximum", bits * found)
    bits = xp.where(found > 0, bits, longest)
    shortest = extreme(xp, "minimum", bits)
    first, last = shortest >> BIN_SHIFT, longest >> BIN_SHIFT
    counts = _totals(xp, (bits >> BIN_SHIFT) + -first, last - first + 1, found)
    if not len(occupied := np.flatnonzero(counts)):
        return Histogram()
    extremes = np.array([shortest, longest]).view(np.float64).tolist()
    return Histogram(occupied + first, counts[occupied], *extremes)


def _hits(xp: Any, times: Any, targets: Any) -> dict[int, Moments]:
    groups = targets + 1  # Censored walkers make up group 0.
    count = extreme(xp, "maximum", groups) + 1
    totals, squares = (_exact_sums(xp, x, groups, count) for x in (times, times * times))
    counts = _totals(xp, groups, count, xp.full(len(groups), 1, np.int64)).tolist()
    return {i - 1: Moments(n, totals[i], squares[i]) for i, n in enumerate(counts) if i and n}


def summarise(
    xp: Any,
    times: Any,
    events: Any,
    targets: Any,
    reaction_times: Any = None,
    *,
    distribution: bool = True,
    by_target: bool = False,
    scores: Sequence[Any] = (),
) -> Summary:
    """Summarise walkers from the start of a block on. A negative target marks a censored one."""
    targets = targets.astype(np.int64)
    found = (targets >> 63) + 1
    censored = len(times) - int(_block_sums(xp, found).sum())
    stages = {}
    if reaction_times is not None:
        stages["reaction"] = _moments(xp, reaction_times)
        stages["escape"] = _moments(xp, times - reaction_times)
    return Summary(
        _moments(xp, times),
        int(_block_sums(xp, events).sum()),
        censored,
        _histogram(xp, times, found) if distribution else Histogram(),
        stages,
        _hits(xp, times, targets) if by_target else {},
        _exact_sums(np, _block_sums(xp, times * times * times))[0],
        _score_sums(xp, times, scores) if scores else None,
    )
