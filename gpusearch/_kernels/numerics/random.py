"""Counter-based random numbers: Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011).

The key is the seed. The counter holds the walker (64 bits), its event (44 bits), the attempt of
a rejection loop (8 bits), the particle (1 bit) and the purpose of the draw (11 bits). A new kind
of draw takes the next free purpose, and so changes no other. Imperfect targets take attempt 1 of
`STEP`, which rejects nothing.
"""

from typing import NamedTuple

import numpy as np

from ..._tracing.kinds import Count, Precision, Real, Word
from ..._tracing.primitives import fma, select
from ..._tracing.registers import abreast, crossed, high_product
from .elementary import minus_log

STEP, SWITCH, THINNING, HEADING, EXIT, RADIUS, START, TARGET = range(8)  # Purposes.
AIM, BIND, RUN, PAUSE, PHASE, CROSS, RETURN = range(8, 15)
SEARCHER, PARTNER = 0, 8  # Particles.

Words = tuple[Word, Word, Word, Word]


class Stream(NamedTuple):
    """The random numbers of one particle during one event."""

    key: tuple[Word, Word]
    walker: Count
    event: Count
    particle: Word


def philox(counter: Words, key: tuple[Word, Word]) -> Words:
    first, second, third, fourth = counter
    low_key, high_key = key
    # The lanes of the second and fourth word are always crossed against those of the other two.
    second, fourth = crossed(second), crossed(fourth)
    for _ in range(10):
        first, second, third, fourth = (
            crossed(high_product(third, 0xCD9E8D57)) ^ second ^ low_key,
            third * 0xCD9E8D57,
            crossed(high_product(first, 0xD2511F53)) ^ fourth ^ high_key,
            first * 0xD2511F53,
        )
        first, third = abreast((first, third))
        low_key, high_key = low_key + 0x9E3779B9, high_key + 0xBB67AE85
    return first, crossed(second), third, crossed(fourth)


def draw(stream: Stream, purpose: int, attempt: Word | int = 0) -> Words:
    # The purpose has the lowest 3 bits of this word, and the highest 8.
    slot = stream.particle | (attempt << 4) | (purpose & 7) | (purpose >> 3 << 24)
    counter = (
        stream.event.astype(np.uint32),
        ((stream.event >> 32).astype(np.uint32) << 12) | slot,
        stream.walker.astype(np.uint32),
        (stream.walker >> 32).astype(np.uint32),
    )
    return philox(counter, stream.key)


def centred(word: Word, dtype: Precision) -> Real:
    """Uniform on (-1/2, 1/2), at the midpoints of 2^32 cells (2^23 in float32)."""
    if np.dtype(dtype).itemsize == 4:
        return uniform(word, dtype) - 0.5
    return fma(word.view(np.int32).astype(dtype), 2.0**-32, 2.0**-33)


def uniform(word: Word, dtype: Precision) -> Real:
    """Uniform on (0, 1). It is never 0 or 1."""
    if np.dtype(dtype).itemsize == 4:
        return ((word >> 9) | 0x3F800000).view(dtype) - (1 - 2.0**-24)
    return fma(word.view(np.int32).astype(dtype), 2.0**-32, 0.5 + 2.0**-33)


def fine_uniform(word: Word, dtype: Precision) -> Real:
    """Uniform on (0, 1], with 31 bits of resolution near 0 in either precision."""
    return fma((word >> 1).view(np.int32).astype(dtype), 2.0**-31, 2.0**-32)


def exponential(word: Word, dtype: Precision) -> Real:
    return minus_log(uniform(word, dtype))


def waiting_time(word: Word, dtype: Precision) -> Real:
    """Exponential, with 32 bits of resolution near 0 in either precision.

    A slow switch fires within one short step only through these smallest values.
    """
    coarse = exponential(word, dtype)
    if np.dtype(dtype).itemsize == 8:
        return coarse
    complement = word ^ 0xFFFFFFFF
    fine = fma(complement.view(np.int32).astype(dtype), 2.0**-32, 2.0**-33)
    return select(complement < 2**20, fma(0.5 * fine, fine, fine), coarse)


def angles(word: Word, dtype: Precision) -> tuple[Real, Real]:
    """Two variates on (-1/2, 1/2), at the midpoints of 2^16 cells each.

    They are for periodic functions only, whose mean over evenly spaced points is exact for all
    harmonics below the number of points.
    """
    halves = (word & 0xFFFF, word >> 16)
    low, high = (fma(h.view(np.int32).astype(dtype), 2.0**-16, 2.0**-17 - 0.5) for h in halves)
    return low, high
