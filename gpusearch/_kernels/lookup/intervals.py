"""Find a number among ascending nodes."""

from collections.abc import Callable

from ..._tracing.kinds import Mask, Real, Word
from ..._tracing.primitives import like, maximum, minimum, repeat, select


def interval_of(node: Callable[[Word], Real], size: Word, x: Real) -> tuple[Word, Real]:
    """The interval that holds ``x``, and how far along it, from 0 to 1."""

    def bisect(_: Word, bounds: tuple[Word, Word]) -> tuple[tuple[Word, Word], Mask]:
        low, high = bounds
        middle = (low + high) >> 1
        above = node(middle) <= x
        low, high = select(above, middle, low), select(above, high, middle)
        return (low, high), high - low > 1

    index, _ = repeat(bisect, (like(size, 0), size - 1))
    left, right = node(index), node(index + 1)
    fraction = select(right > left, (x - left) / (right - left), 0.0)
    return index, minimum(maximum(fraction, 0.0), 1.0)
