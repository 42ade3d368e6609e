"""Find a number among ascending nodes."""

from collections.abc import Callable

from ..._tracing.kinds import Mask, Real, Word
from ..._tracing.primitives import like, maximum, minimum, repeat, select


def bisected(node: Callable[[Word], Real], low: Word, high: Word, x: Real) -> Word:
    """The last node from ``low`` on, and before ``high``, that is not above ``x``; or ``low``."""

    def bisect(_: Word, bounds: tuple[Word, Word]) -> tuple[tuple[Word, Word], Mask]:
        low, high = bounds
        middle = (low + high) >> 1
        above = node(middle) <= x
        low, high = select(above, middle, low), select(above, high, middle)
        return (low, high), high - low > 1

    return repeat(bisect, (low, high))[0]


def share_of(left: Real, right: Real, x: Real) -> Real:
    """How far along an interval ``x`` is, from 0 to 1."""
    return minimum(maximum(select(right > left, (x - left) / (right - left), 0.0), 0.0), 1.0)


def interval_of(node: Callable[[Word], Real], size: Word, x: Real) -> tuple[Word, Real]:
    """The interval that holds ``x``, and how far along it, from 0 to 1."""
    index = bisected(node, like(size, 0), size - 1, x)
    return index, share_of(node(index), node(index + 1), x)
