"""The samplers of the paper's appendix, for first-passage codes of your own.

Both describe a particle that starts at the centre of an absorbing sphere, or at the apex of a
reflecting cone. Its direction is uniform and independent of either result. Sample ``i`` depends
on the seed and ``i`` alone, and the two samplers are independent even with one seed.
"""

import secrets
from typing import Any

import numpy as np

from ._model import checks as _checks

__all__ = ["exit_time", "no_exit_radius"]


def _seed(seed: _checks.Seed) -> int:
    return secrets.randbits(64) if seed is None else _checks.seed(seed)


def _shape(size: Any) -> tuple[int, ...]:
    lengths = np.atleast_1d(_checks.reals("size", size)).tolist()
    return tuple(_checks.whole("size", length, 0, 2**40) for length in lengths)


def exit_time(
    size: Any, *, radius: float = 1.0, diffusivity: float = 1.0, seed: _checks.Seed = None
) -> np.ndarray:
    """An array of shape ``size`` with times of first reaching ``radius``."""
    from ._backends.sampling import fill_exit_times

    scale = _checks.positive("radius", radius) ** 2 / _checks.positive("diffusivity", diffusivity)
    times = np.empty(_shape(size))
    fill_exit_times(times.reshape(-1), _seed(seed))
    return np.multiply(times, scale, out=times)


def no_exit_radius(
    time: Any,
    size: Any = None,
    *,
    radius: float = 1.0,
    diffusivity: float = 1.0,
    seed: _checks.Seed = None,
) -> np.ndarray:
    """Distances from the centre at ``time``, given that ``radius`` has not been reached.

    ``time`` is a number or an array. It is broadcast to the shape ``size`` if that is given.
    """
    from ._backends.sampling import replace_times_by_radii

    scale = _checks.positive("radius", radius) ** 2 / _checks.positive("diffusivity", diffusivity)
    times = _checks.reals("time", time) / scale
    if not (times >= 0).all():
        raise _checks.refusal("time", time, "give times of 0 or above.")
    radii = np.array(times if size is None else np.broadcast_to(times, _shape(size)), order="C")
    replace_times_by_radii(radii.reshape(-1), _seed(seed))
    return np.multiply(radii, _checks.real("radius", radius), out=radii)
