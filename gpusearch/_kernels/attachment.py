"""When a diffusing particle attaches. Rates that vary are thinned from their maximum."""

import math
from typing import Any, NamedTuple

from .._tracing.kinds import Flag, Real, Time, Word
from .._tracing.primitives import fma, like, maximum, when
from .numerics.elementary import angle
from .numerics.random import SWITCH, Stream, draw, waiting_time
from .numerics.vectors import Vector, norm, vector
from .tables import Axis, Tables, locate


class Attachment(NamedTuple):
    flies: Flag
    instant: Flag  # The random velocity model.
    varies: Flag
    mean_wait: Real  # At the highest rate.
    shares: Word  # Where rate / highest rate starts in ``Tables.numbers``.
    radius: Axis
    polar: Axis
    time: Axis


class Switch(NamedTuple):
    """The next candidate for attachment, and the random words of the flight it would start."""

    wait: Real
    polar: Word
    azimuth: Word
    length: Word
    grip: Any = ()  # With motors, the `Grip` that the step has ended in.


def next_switch(attachment: Attachment, stream: Stream) -> Switch:
    """The wait has no memory, so every step draws it anew."""
    mean, unused = attachment.mean_wait, attachment.shares

    def candidate() -> Switch:
        word, *flight = draw(stream, SWITCH)
        return Switch(mean * waiting_time(word, mean.dtype), *flight)

    return when(attachment.flies, candidate, Switch(like(mean, math.inf), unused, unused, unused))


def rate_share(
    attachment: Attachment, tables: Tables, position: Vector, radius: Real, time: Time
) -> Real:
    """The local rate over the highest, linear along each axis of the table."""
    *across, north = position
    aside = norm(vector(across)) if len(across) == 2 else maximum(across[0], -across[0])
    axes = (attachment.radius, attachment.polar, attachment.time)
    point = (radius, angle(aside, north), time.astype(north.dtype))
    places = [
        locate(tables.numbers, axis.start, axis.size, coordinate)
        for axis, coordinate in zip(axes, point, strict=True)
    ]

    def interpolate(offset: Word, level: int) -> Real:
        if level == len(axes):
            return tables.numbers[offset]
        (index, fraction), stride = places[level], axes[level].stride
        low = interpolate(offset + index * stride, level + 1)
        high = interpolate(offset + (index + 1) * stride, level + 1)
        return fma(fraction, high - low, low)

    return interpolate(attachment.shares, 0)
