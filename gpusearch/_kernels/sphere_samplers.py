"""Diffusion from the centre of an absorbing unit sphere, with D = 1: the paper's appendix.

Both samplers reject from envelopes that are constant on cells of equal mass. A table lists that
mass, then each cell's left edge and squeeze (a lower bound of density / envelope), then the last
edge. ``scripts/build_envelopes.py`` builds them.
"""

import math

import numpy as np

from .._tracing.kinds import Array, Mask, Precision, Real, Word
from .._tracing.primitives import fma, like, repeat, select, sqrt, when
from .._tracing.registers import high_product
from .numerics.elementary import circle, exp, wrap
from .numerics.random import EXIT, RADIUS, Stream, draw, uniform
from .numerics.vectors import dot, gaussian

EXIT_CELLS = 332  # The last is the tail, mass / (1 + τ - edge)².
RADIUS_CELLS = 200
BANDS = (0.054, 0.057, 0.061, 0.066, 0.072, 0.08, 0.091, 0.108, 0.15)  # Where each starts, in τ.
BAND_LENGTH = 2 * RADIUS_CELLS + 2


def exit_density(time: Real) -> Real:
    """The density of the exit time, by whichever series converges faster."""
    early = time < 0.25
    base = exp(select(early, -0.25 / time, -(math.pi * math.pi) * time))
    square = base * base
    fourth = square * square
    eighth = fourth * fourth
    twice = 2.0 * time
    images = fma(eighth, fma(eighth * eighth, 25.0 - twice, 9.0 - twice), 1.0 - twice)
    modes = fma(
        square * base, fma(fourth * base, fma(fourth * square * base, -16.0, 9.0), -4.0), 1.0
    )
    images = images / (twice * time * sqrt(math.pi * time))
    return base * select(early, images, (2 * math.pi * math.pi) * modes)


def radius_density(radius: Real, time: Real) -> Real:
    """The density of the radius at ``time`` >= 0.054, given no exit so far."""
    cosine, sine = circle(wrap(0.5 * radius))
    base = exp(-(math.pi * math.pi) * time)
    weight = like(time, 1.0)
    ratio = base
    following = 2.0 * cosine * sine
    density, survival = sine, weight
    for n in range(2, 9):
        ratio = ratio * base * base
        weight = select(weight > 1e-15, weight * ratio, 0.0)  # base^(n² - 1)
        sine, following = following, fma(2.0 * cosine, following, -sine)
        density = fma(weight * float(n), sine, density)
        survival = survival + weight if n % 2 else survival - weight
    return math.pi * radius * density / survival


def _candidate(
    table: Array[Real], start: Word | int, cell: Word, along: Real
) -> tuple[Real, Real, Real]:
    """A point of a cell, the envelope's height there, and the cell's squeeze."""
    left, squeeze, right = (table[start + 2 * cell + column] for column in (1, 2, 3))
    return fma(along, right - left, left), table[start] / (right - left), squeeze


def exit_time(table: Array[Real], stream: Stream, dtype: Precision) -> Real:
    def attempt(count: Word, _: Real) -> tuple[Real, Mask]:
        pick, place, test, _spare = draw(stream, EXIT, count)
        cell = high_product(pick, EXIT_CELLS)
        along, level = uniform(place, dtype), uniform(test, dtype)
        time, height, squeeze = _candidate(table, 0, cell, along)

        def tail() -> tuple[Real, Real]:
            return table[2 * EXIT_CELLS - 1] + (1.0 / along - 1.0), table[0] * along * along

        time, height = when(cell == EXIT_CELLS - 1, tail, (time, height))
        unsure = level > squeeze
        return time, when(unsure, lambda: level * height > exit_density(time), unsure)

    return repeat(attempt, like(stream.event, 0).astype(dtype))


def _early_radius(stream: Stream, time: Real) -> Real:
    """Free diffusion, thinned by the chance of having touched the sphere on the way."""

    def attempt(count: Word, _: Real) -> tuple[Real, Mask]:
        words = draw(stream, RADIUS, count)
        free = gaussian(words, time.dtype)
        radius = sqrt(4.0 * time * dot(free, free))
        level = uniform(words[3], time.dtype)

        def touched() -> Mask:
            # Further images add less than 3e-16.
            near = (2.0 - radius) * exp((radius - 1.0) / time)
            far = (2.0 + radius) * exp((-1.0 - radius) / time)
            return (1.0 - level) * radius < near - far

        squeeze = select(radius < 0.75, 0.98, select(radius < 0.85, like(time, 0.91), 0.0))
        outside = radius >= 1.0
        return radius, when((level > squeeze) & ~outside, touched, outside)

    return repeat(attempt, time)


def _late_radius(table: Array[Real], stream: Stream, time: Real) -> Real:
    start = sum((time >= edge).astype(np.uint32) for edge in BANDS[1:]) * BAND_LENGTH

    def attempt(count: Word, _: Real) -> tuple[Real, Mask]:
        pick, place, test, _spare = draw(stream, RADIUS, count)
        cell = high_product(pick, RADIUS_CELLS)
        radius, height, squeeze = _candidate(table, start, cell, uniform(place, time.dtype))
        level, outside = uniform(test, time.dtype), radius >= 1.0
        unsure = (level > squeeze) & ~outside
        return radius, when(unsure, lambda: level * height > radius_density(radius, time), outside)

    return repeat(attempt, time)


def no_exit_radius(table: Array[Real], stream: Stream, time: Real) -> Real:
    """The distance from the centre at ``time``, given that the sphere has not been reached."""
    radius = when(time < BANDS[0], lambda: _early_radius(stream, time), time)
    return when(time >= BANDS[0], lambda: _late_radius(table, stream, time), radius)
