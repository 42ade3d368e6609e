"""Host-side sines and cosines that are the same on every platform."""

import functools
import math


@functools.lru_cache(maxsize=4096)
def cosine_and_sine(angle: float) -> tuple[float, float]:
    from mpmath import libmp  # Its low level has no global precision for threads to share.

    cosine, sine = libmp.mpf_cos_sin(libmp.from_float(angle), 53, libmp.round_nearest)
    return libmp.to_float(cosine), libmp.to_float(sine)


def right_angles_of(sine: float) -> float:
    """asin(sine) over π/2."""
    from mpmath import libmp

    angle = libmp.mpf_asin(libmp.from_float(float(sine)), 53, libmp.round_nearest)
    return libmp.to_float(angle) / (math.pi / 2)
