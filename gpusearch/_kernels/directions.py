"""The direction laws. Each draws cos α, the cosine between a flight and the outward radius."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._tracing.kinds import Flag, Mask, Real, Time, Word
from .._tracing.primitives import floor, fma, maximum, minimum, repeat, select, sqrt, when
from .numerics.elementary import angle, half_sine
from .numerics.random import HEADING, Stream, draw, exponential, uniform
from .tables import Axis, Tables, locate


class DirectionTable(NamedTuple):
    """For each radius and time, a row of cumulative probabilities, then a row of slopes.

    A slope is the density at a cell's left end over the sum of both ends.
    """

    rows: Word  # Where they start in ``Tables.numbers``.
    equator: Word  # The node at cos α = 0.
    radius: Axis
    time: Axis
    cosine: Axis  # In two dimensions, of 1 - 2α/π instead.


class Law(NamedTuple):
    """With no flag set, it is isotropic."""

    gaussian: Flag
    peripheral: Flag
    tabulated: Flag
    spread: Real  # Gaussian: σ at the wall.
    outward: Real  # Radial-peripheral: p.
    core: Real  # Radial-peripheral: 1 - Δ. Other laws: 0.
    table: DirectionTable


def gaussian_cosine(stream: Stream, sigma: Real, cut: Mask, lowest: Real) -> Real:
    """1 - |σN|, within [-1, 1], and if ``cut`` below 1 - ``lowest``. A plain normal usually is."""
    size, phase, _, _ = draw(stream, HEADING)
    sine = half_sine(0.5 * uniform(phase, sigma.dtype))
    depth = sigma * sine * sqrt(2.0 * exponential(size, sigma.dtype))
    missed = (depth > 2.0) | (cut & (depth < lowest))
    return when(missed, lambda: _cut_gaussian_cosine(stream, sigma, cut, lowest), 1.0 - depth)


def planar_gaussian_cosine(stream: Stream, sigma: Real, cut: Mask, lowest: Real) -> Real:
    """The same function of cos α as a density per angle, by rejection from a uniform angle."""
    dtype, variance, lowest = sigma.dtype, sigma * sigma, select(cut, lowest, 0.0)
    deepest = minimum(sqrt(fma(variance, 48.0, lowest * lowest)), 2.0)  # All but 1e-11 is above.
    first, last = (angle(sqrt(d * (2.0 - d)), 1.0 - d) * (0.5 / math.pi) for d in (lowest, deepest))

    def propose(place: Word, test: Word) -> tuple[Real, Mask]:
        sine = half_sine(fma(uniform(place, dtype), last - first, first))
        depth = 2.0 * sine * sine
        excess = (depth - lowest) * (depth + lowest)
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


def _cut_gaussian_cosine(stream: Stream, sigma: Real, cut: Mask, lowest: Real) -> Real:
    """The same law, by rejection that passes three times in four however far out the tail lies.

    The proposal is an exponential tangent to the density (Robert, 1995), wrapped into the
    interval, or uniform for a wide law.
    """
    dtype, variance, lowest = sigma.dtype, sigma * sigma, select(cut, lowest, 0.0)
    width, half = 2.0 - lowest, 0.5 * lowest
    per_width = 1.0 / width
    scale = when(cut, lambda: variance / (half + sqrt(variance + half * half)), sigma)
    wide = sigma > 1.5

    def propose(place: Word, test: Word) -> tuple[Real, Mask]:
        unwrapped = scale * exponential(place, dtype)
        wrapped = fma(floor(unwrapped * per_width), -width, unwrapped)
        depth = select(wide, width * uniform(place, dtype), wrapped)
        misfit = select(wide, depth * fma(lowest, 2.0, depth), (depth - scale) * (depth - scale))
        return depth, misfit > 2.0 * variance * exponential(test, dtype)

    return (1.0 - lowest) - _by_rejection(stream, propose, sigma)


def tabulated_cosine(
    table: DirectionTable, tables: Tables, stream: Stream, radius: Real, time: Time, inward: Mask
) -> Real:
    """Inversion of a piecewise linear density. Picking a neighbouring row interpolates."""
    numbers, dtype, size = tables.numbers, radius.dtype, table.cosine.size
    words = draw(stream, HEADING)
    row = table.rows
    for axis, x, word in ((table.radius, radius, words[0]), (table.time, time, words[1])):
        index, fraction = locate(numbers, axis.start, axis.size, x.astype(dtype))
        row = row + (index + (uniform(word, dtype) < fraction).astype(np.uint32)) * axis.stride

    mass = uniform(words[2], dtype) * select(inward, numbers[row + table.equator], 1.0)
    cell, share = locate(numbers, row, size, mass)
    slope = numbers[row + size + cell]
    root = sqrt(maximum(fma(share, fma(slope, -2.0, 1.0), slope * slope), 0.0))
    along = select(share > 0.0, share / (slope + root), 0.0)
    left, right = (numbers[table.cosine.start + cell + side] for side in (0, 1))
    return fma(along, right - left, left)
