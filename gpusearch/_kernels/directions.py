"""The direction laws. Each draws cos α, the cosine between a flight and the outward radius."""

import math
from typing import NamedTuple

import numpy as np

from .._tracing.kinds import Flag, Mask, Real, Time, Word
from .._tracing.primitives import floor, fma, like, maximum, repeat, select, sqrt, when
from .attachment import Switch
from .elementary import half_sine
from .geometry import Vector, dot, entry_distance, from_polar, norm, tilted, unit
from .random import HEADING, Stream, centred, draw, exponential, uniform
from .tables import Axis, Tables, locate


class DirectionTable(NamedTuple):
    """For each radius and time, a row of cumulative probabilities, then a row of slopes.

    A slope is the density at a cell's left end over the sum of both ends.
    """

    rows: Word  # Where they start in ``Tables.numbers``.
    equator: Word  # The node at cos α = 0.
    radius: Axis
    time: Axis
    cosine: Axis


class Law(NamedTuple):
    """With no flag set, it is isotropic."""

    gaussian: Flag
    peripheral: Flag
    tabulated: Flag
    spread: Real  # Gaussian: σ at the wall.
    outward: Real  # Radial-peripheral: p.
    core: Real  # Radial-peripheral: 1 - Δ. Other laws: 0.
    table: DirectionTable


def gaussian_cosine(stream: Stream, sigma: Real, inward: Mask) -> Real:
    """1 - |σN|, cut to [-1, 1], or to [-1, 0] if ``inward``. A plain normal usually lands there."""
    size, phase, _, _ = draw(stream, HEADING)
    sine = half_sine(0.5 * uniform(phase, sigma.dtype))
    depth = sigma * sine * sqrt(2.0 * exponential(size, sigma.dtype))
    missed = (depth > 2.0) | (inward & (depth < 1.0))
    return when(missed, lambda: _cut_gaussian_cosine(stream, sigma, inward), 1.0 - depth)


def _cut_gaussian_cosine(stream: Stream, sigma: Real, inward: Mask) -> Real:
    """The same law, by rejection that passes three times in four however far out the tail lies.

    The proposal is an exponential tangent to the density (Robert, 1995), wrapped into the
    interval, or uniform for a wide law.
    """
    dtype, variance = sigma.dtype, sigma * sigma
    lowest = select(inward, like(sigma, 1.0), 0.0)
    width, per_width = 2.0 - lowest, select(inward, like(sigma, 1.0), 0.5)
    scale = when(inward, lambda: variance / (0.5 + sqrt(variance + 0.25)), sigma)
    wide = sigma > 1.5

    def propose(place: Word, test: Word) -> tuple[Real, Mask]:
        unwrapped = scale * exponential(place, dtype)
        wrapped = fma(floor(unwrapped * per_width), -width, unwrapped)
        depth = select(wide, width * uniform(place, dtype), wrapped)
        misfit = select(wide, depth * fma(lowest, 2.0, depth), (depth - scale) * (depth - scale))
        return depth, misfit > 2.0 * variance * exponential(test, dtype)

    def attempt(count: Word, _: Real) -> tuple[Real, Mask]:
        words = draw(stream, HEADING, count + 1)
        first = propose(*words[:2])
        return when(first[1], lambda: propose(*words[2:]), first)

    return (1.0 - lowest) - repeat(attempt, sigma)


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


def heading(
    law: Law,
    tables: Tables,
    stream: Stream,
    switch: Switch,
    position: Vector,
    time: Time,
    inward: Mask,
) -> tuple[Vector, Real]:
    """A flight's direction, and the distance at which the law itself stops it."""
    dtype = position.x.dtype
    polar, azimuth = switch.polar, switch.azimuth
    uniform_cosine = 2.0 * centred(polar, dtype)
    endless = like(uniform_cosine, math.inf)

    def isotropic() -> tuple[Vector, Real]:
        direction = from_polar(uniform_cosine, azimuth)

        def turn_inward() -> Vector:
            return select(
                dot(position, direction) > 0.0, Vector(*(-x for x in direction)), direction
            )

        return when(inward, turn_inward, direction), endless

    def about_radius() -> tuple[Vector, Real]:
        radius = norm(position)
        in_core, outward = law.peripheral & (radius < law.core), uniform(polar, dtype) < law.outward
        cosine = select(in_core, select(outward, like(radius, 1.0), -1.0), uniform_cosine)
        cosine = when(
            law.gaussian,
            lambda: gaussian_cosine(stream, law.spread * radius, inward),
            cosine,
        )
        cosine = when(
            law.tabulated,
            lambda: tabulated_cosine(law.table, tables, stream, radius, time, inward),
            cosine,
        )
        at_centre = radius == 0.0
        cosine = select(at_centre, uniform_cosine, cosine)
        direction = tilted(from_polar(cosine, azimuth), unit(position, radius))

        def stop() -> Real:
            radial = select(outward | at_centre, law.core - radius, radius)
            return select(in_core, radial, entry_distance(position, direction, law.core))

        return direction, when(law.peripheral, stop, endless)

    leans = law.gaussian | law.peripheral | law.tabulated
    chosen = when(~leans, isotropic, (position, endless))
    return when(leans, about_radius, chosen)
