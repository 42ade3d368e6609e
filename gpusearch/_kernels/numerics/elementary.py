"""Elementary functions from ``+ - * /`` and ``fma``, so that no platform's libm decides a bit."""

import math

import numpy as np

from ..._tracing.kinds import Real
from ..._tracing.primitives import floor, fma, like, maximum, minimum, select
from ..._tracing.registers import abreast
from . import polynomials

_LN2 = 0.6931471805599453


def tiny(x: Real) -> float:
    """A positive number that is negligible, yet safe to square, in ``x``'s precision."""
    return 1e-18 if x.dtype.itemsize == 4 else 1e-100


def _polynomial(coefficients: dict[int, tuple[float, ...]], x: Real) -> Real:
    highest, *terms = coefficients[x.dtype.itemsize]
    total = like(x, highest)
    for term in terms:
        total = abreast(fma(total, x, term))
    return total


def _bits(number: float, dtype: np.dtype) -> int:
    return int(dtype.type(number).view(f"u{dtype.itemsize}"))


def minus_log(x: Real) -> Real:
    """-ln x, for a positive normal number."""
    dtype, info = x.dtype, np.finfo(x.dtype)
    lowest = _bits(math.sqrt(0.5), dtype)
    # The offset makes the exponent step at sqrt(2), which centres the mantissa on 1.
    bits = x.view(f"u{dtype.itemsize}") + (_bits(1.0, dtype) - lowest)
    mantissa = ((bits & (2**info.nmant - 1)) + lowest).view(dtype)
    shifted = ((bits >> info.nmant) | _bits(2.0**info.nmant, dtype)).view(dtype)
    exponent = shifted - float(2**info.nmant + info.maxexp - 1)
    ratio = (1.0 - mantissa) / (1.0 + mantissa)
    return fma(ratio, _polynomial(polynomials.LOG, ratio * ratio), exponent * -_LN2)


def exp(x: Real) -> Real:
    """The exponential of x <= 80. Below -80 it stays at exp(-80), which counts as nothing."""
    dtype, mantissa = x.dtype, np.finfo(x.dtype).nmant
    unsigned, rounder = f"u{dtype.itemsize}", 1.5 * 2.0**mantissa
    x = maximum(x, -80.0)
    shifted = fma(x, 1 / _LN2, rounder)  # Its lowest bits hold the nearest integer.
    power = shifted - rounder
    rest = fma(power, -_LN2, x)
    scaled = _polynomial(polynomials.EXP, rest).view(unsigned)
    return (scaled + (shifted.view(unsigned) << mantissa)).view(dtype)


def half_sine(a: Real) -> Real:
    """sin(πa) for |a| <= 1/2."""
    return a * _polynomial(polynomials.SINE, a * a)


def circle(turns: Real) -> tuple[Real, Real]:
    """The cosine and sine of 2π·turns, for |turns| <= 1/2."""
    sine = half_sine(turns)
    twice = 2.0 * sine
    return fma(-twice, sine, 1.0), twice * _polynomial(polynomials.COSINE, turns * turns)


def wrap(turns: Real) -> Real:
    """The same angle between -1/2 and 1/2 turns."""
    fraction = turns - floor(turns)
    return select(fraction > 0.5, fraction - 1.0, fraction)


def angle(y: Real, x: Real) -> Real:
    """atan2(y, x) for y >= 0."""
    width = maximum(x, -x)
    ratio = minimum(y, width) / maximum(maximum(y, width), tiny(x))
    small = ratio * _polynomial(polynomials.ARCTANGENT, ratio * ratio)
    acute = select(y > width, math.pi / 2 - small, small)
    return select(x < 0.0, math.pi - acute, acute)
