"""Vectors, directions and rays in the unit ball."""

import math
from typing import NamedTuple

from .._tracing.kinds import Mask, Precision, Real, Word
from .._tracing.primitives import fma, like, maximum, select, sqrt
from .elementary import circle, half_sine, tiny
from .random import angles, centred, exponential


class Vector(NamedTuple):
    x: Real
    y: Real
    z: Real


class Body(NamedTuple):
    """Where a particle is. ``on_wall`` spares a comparison that rounding would spoil."""

    position: Vector
    on_wall: Mask


def dot(a: Vector, b: Vector) -> Real:
    return fma(a.x, b.x, fma(a.y, b.y, a.z * b.z))


def norm(a: Vector) -> Real:
    return sqrt(dot(a, a))


def scaled(a: Vector, factor: Real | float) -> Vector:
    return Vector(a.x * factor, a.y * factor, a.z * factor)


def difference(a: Vector, b: Vector) -> Vector:
    return Vector(a.x - b.x, a.y - b.y, a.z - b.z)


def moved(point: Vector, direction: Vector, distance: Real) -> Vector:
    return Vector(
        fma(direction.x, distance, point.x),
        fma(direction.y, distance, point.y),
        fma(direction.z, distance, point.z),
    )


def unit(a: Vector, length: Real) -> Vector:
    """``a`` over its known ``length``; the north pole if that is 0."""
    pole = Vector(*(like(length, x) for x in (0.0, 0.0, 1.0)))
    return select(length > tiny(length), scaled(a, 1.0 / maximum(length, tiny(length))), pole)


def from_polar(cosine: Real, azimuth: Word) -> Vector:
    """The unit vector with a given polar cosine and a random azimuth."""
    sine = sqrt(maximum(fma(-cosine, cosine, 1.0), 0.0))
    along, across = circle(centred(azimuth, cosine.dtype))
    return Vector(sine * along, sine * across, cosine)


def isotropic(polar: Word, azimuth: Word, dtype: Precision) -> Vector:
    return from_polar(2.0 * centred(polar, dtype), azimuth)


def gaussian(words: tuple[Word, ...], dtype: Precision) -> Vector:
    """Three normal variates of variance 1/2 from three words, by Box and Muller's method."""
    first, second = angles(words[2], dtype)
    planar, axial = (sqrt(exponential(word, dtype)) for word in words[:2])
    cosine, sine = circle(first)
    return Vector(planar * cosine, planar * sine, axial * half_sine(second))


def tilted(a: Vector, axis: Vector) -> Vector:
    """``a`` under a reflection that takes the north pole to the unit vector ``axis``."""
    sign = select(axis.z < 0.0, like(axis.z, -1.0), 1.0)
    # The mirror lies between the axis and the far pole, so that nothing cancels.
    mirror = Vector(axis.x, axis.y, axis.z + sign)
    image = Vector(a.x, a.y, -sign * a.z)
    return moved(image, mirror, -dot(image, mirror) / (sign * mirror.z))


def wall_root(position: Vector, outward: Real, square: Real | float) -> Real:
    """|v| times the distance to the wall along v, given v·position and v·v.

    A point just outside the wall is led back onto it.
    """
    discriminant = fma(outward, outward, (1.0 - dot(position, position)) * square)
    return maximum(sqrt(maximum(discriminant, 0.0)) - outward, 0.0)


def wall_distance(position: Vector, direction: Vector) -> Real:
    return wall_root(position, dot(position, direction), 1.0)


def entry_distance(position: Vector, direction: Vector, radius: Real) -> Real:
    """How far a ray from outside travels to a central sphere; infinite if it misses."""
    outward = dot(position, direction)
    discriminant = fma(outward, outward, fma(radius, radius, -dot(position, position)))
    distance = maximum(-outward - sqrt(maximum(discriminant, 0.0)), 0.0)
    return select((outward < 0.0) & (discriminant > 0.0) & (radius > 0.0), distance, math.inf)
