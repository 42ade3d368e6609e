"""Vectors and random directions, in two or three dimensions."""

from collections.abc import Iterable
from typing import NamedTuple, cast

from ..._tracing.kinds import Precision, Real, Word
from ..._tracing.primitives import fma, like, maximum, select, sqrt
from .elementary import circle, half_sine, tiny
from .random import angles, centred, exponential


class Vector(NamedTuple):
    x: Real
    y: Real
    z: Real


class Planar(NamedTuple):
    """It stands in for a `Vector` in two dimensions."""

    x: Real
    y: Real


def vector(components: Iterable[Real]) -> Vector:
    parts = tuple(components)
    return Vector(*parts) if len(parts) == 3 else cast(Vector, Planar(*parts))


def dot(a: Vector, b: Vector) -> Real:
    total = a[-1] * b[-1]
    for first, second in zip(a[-2::-1], b[-2::-1], strict=True):
        total = fma(first, second, total)
    return total


def cross(a: Vector, b: Vector) -> Vector:
    return Vector(a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x)


def norm(a: Vector) -> Real:
    return sqrt(dot(a, a))


def scaled(a: Vector, factor: Real | float) -> Vector:
    return vector(x * factor for x in a)


def opposite(a: Vector) -> Vector:
    return vector(-x for x in a)


def stretched(a: Vector, factors: Vector) -> Vector:
    return vector(x * factor for x, factor in zip(a, factors, strict=True))


def difference(a: Vector, b: Vector) -> Vector:
    return vector(x - y for x, y in zip(a, b, strict=True))


def moved(point: Vector, direction: Vector, distance: Real) -> Vector:
    return vector(fma(d, distance, x) for x, d in zip(point, direction, strict=True))


def unit(a: Vector, length: Real) -> Vector:
    """``a`` over its known ``length``; the north pole if that is 0."""
    pole = vector(like(length, x) for x in (0.0, 0.0, 1.0)[-len(a) :])
    return select(length > tiny(length), scaled(a, 1.0 / maximum(length, tiny(length))), pole)


def signed_square(x: Real) -> Real:
    return x * maximum(x, -x)


def uniform_cosine(word: Word, dtype: Precision, dimension: int) -> Real:
    """The cosine between an isotropic direction and any axis."""
    return 2.0 * centred(word, dtype) if dimension == 3 else half_sine(centred(word, dtype))


def from_polar(cosine: Real, azimuth: Word, dimension: int = 3) -> Vector:
    """The unit vector with a given polar cosine and a random azimuth, or side."""
    sine = sqrt(maximum(fma(-cosine, cosine, 1.0), 0.0))
    if dimension == 2:
        return vector((select(azimuth < 2**31, sine, -sine), cosine))
    along, across = circle(centred(azimuth, cosine.dtype))
    return Vector(sine * along, sine * across, cosine)


def isotropic(polar: Word, azimuth: Word, dtype: Precision, dimension: int = 3) -> Vector:
    if dimension == 2:
        return vector(circle(centred(azimuth, dtype)))
    return from_polar(uniform_cosine(polar, dtype, dimension), azimuth)


def gaussian(words: tuple[Word, ...], dtype: Precision, dimension: int = 3) -> Vector:
    """Normal variates of variance 1/2 from three words, by Box and Muller's method."""
    if dimension == 2:
        return scaled(isotropic(words[1], words[2], dtype, 2), sqrt(exponential(words[0], dtype)))
    first, second = angles(words[2], dtype)
    planar, axial = (sqrt(exponential(word, dtype)) for word in words[:2])
    cosine, sine = circle(first)
    return Vector(planar * cosine, planar * sine, axial * half_sine(second))


def tilted(a: Vector, axis: Vector) -> Vector:
    """``a`` under a rotation or reflection that takes the north pole to the unit ``axis``."""
    if len(a) == 2:
        return moved(scaled(axis, a.y), vector((axis.y, -axis.x)), a.x)
    sign = select(axis.z < 0.0, like(axis.z, -1.0), 1.0)
    # The mirror lies between the axis and the far pole, so that nothing cancels.
    mirror = Vector(axis.x, axis.y, axis.z + sign)
    image = Vector(a.x, a.y, -sign * a.z)
    return moved(image, mirror, -dot(image, mirror) / (sign * mirror.z))


def wall_root(position: Vector, outward: Real, square: Real | float) -> Real:
    """v·v times how many v it is to the unit sphere, given v·position and v·v.

    A point just outside the sphere is led back onto it.
    """
    discriminant = fma(outward, outward, (1.0 - dot(position, position)) * square)
    return maximum(sqrt(maximum(discriminant, 0.0)) - outward, 0.0)
