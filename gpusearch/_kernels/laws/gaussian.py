"""Flights that lean outward, with cos α = 1 - |σN|."""

import math
from collections.abc import Callable
from typing import NamedTuple

from ..._tracing.kinds import Flag, Mask, Real, Word
from ..._tracing.primitives import floor, fma, minimum, repeat, select, sqrt, when
from ..numerics.elementary import angle, half_sine
from ..numerics.random import HEADING, Stream, draw, exponential, uniform
from ..tables import Tables
from .takeoff import Takeoff


class GaussianLaw(NamedTuple):
    used: Flag
    spread: Real  # σ at the wall.

    def cosine(self, tables: Tables, takeoff: Takeoff) -> Real:
        sample = gaussian_cosine if len(takeoff.position) == 3 else planar_gaussian_cosine
        return sample(
            takeoff.stream,
            self.spread * takeoff.relative_radius,
            takeoff.must_leave,
            takeoff.least_depth,
        )


def gaussian_cosine(stream: Stream, sigma: Real, must_leave: Mask, least_depth: Real) -> Real:
    """1 - |σN|, within [-1, 1]. A plain normal usually is.

    If ``must_leave``, it is also below 1 - ``least_depth``.
    """
    size, phase, _, _ = draw(stream, HEADING)
    sine = half_sine(0.5 * uniform(phase, sigma.dtype))
    depth = sigma * sine * sqrt(2.0 * exponential(size, sigma.dtype))
    missed = (depth > 2.0) | (must_leave & (depth < least_depth))
    return when(
        missed, lambda: _cut_gaussian_cosine(stream, sigma, must_leave, least_depth), 1.0 - depth
    )


def planar_gaussian_cosine(
    stream: Stream, sigma: Real, must_leave: Mask, least_depth: Real
) -> Real:
    """The same function of cos α as a density per angle, by rejection from a uniform angle."""
    dtype = sigma.dtype
    variance = sigma * sigma
    least_depth = select(must_leave, least_depth, 0.0)
    deepest = minimum(
        sqrt(fma(variance, 48.0, least_depth * least_depth)), 2.0
    )  # All but 1e-11 is above.
    first, last = (
        angle(sqrt(d * (2.0 - d)), 1.0 - d) * (0.5 / math.pi) for d in (least_depth, deepest)
    )

    def propose(place: Word, test: Word) -> tuple[Real, Mask]:
        sine = half_sine(fma(uniform(place, dtype), last - first, first))
        depth = 2.0 * sine * sine
        excess = (depth - least_depth) * (depth + least_depth)
        return depth, (excess > 2.0 * variance * exponential(test, dtype)) & (last > first)

    return 1.0 - _by_rejection(stream, propose, sigma)


def _by_rejection(
    stream: Stream, propose: Callable[[Word, Word], tuple[Real, Mask]], model: Real
) -> Real:
    def attempt(count: Word, _: Real) -> tuple[Real, Mask]:
        words = draw(stream, HEADING, count + 1)
        first = propose(*words[:2])
        return when(first[1], lambda: propose(*words[2:]), first)

    return repeat(attempt, model)


def _cut_gaussian_cosine(stream: Stream, sigma: Real, must_leave: Mask, least_depth: Real) -> Real:
    """The same law, by rejection that passes three times in four however far out the tail lies.

    The proposal is an exponential tangent to the density (Robert, 1995), wrapped into the
    interval, or uniform for a wide law.
    """
    dtype = sigma.dtype
    variance = sigma * sigma
    least_depth = select(must_leave, least_depth, 0.0)
    width, half = 2.0 - least_depth, 0.5 * least_depth
    per_width = 1.0 / width
    scale = when(must_leave, lambda: variance / (half + sqrt(variance + half * half)), sigma)
    wide = sigma > 1.5

    def propose(place: Word, test: Word) -> tuple[Real, Mask]:
        unwrapped = scale * exponential(place, dtype)
        wrapped = fma(floor(unwrapped * per_width), -width, unwrapped)
        depth = select(wide, width * uniform(place, dtype), wrapped)
        misfit = select(
            wide, depth * fma(least_depth, 2.0, depth), (depth - scale) * (depth - scale)
        )
        return depth, misfit > 2.0 * variance * exponential(test, dtype)

    return (1.0 - least_depth) - _by_rejection(stream, propose, sigma)
