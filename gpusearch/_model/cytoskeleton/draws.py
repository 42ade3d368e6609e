"""Random points and directions whose bits depend on the seed alone, and not on NumPy's version."""

from collections.abc import Callable

import numpy as np

from ..._geometry.facets import norms

MOST_CANDIDATES = 10**8
BATCH = 2**19


def drawn(
    seed: int, stream: int, count: int, dimension: int, accept: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray | None:
    """The first so many points of the cube from -1 to 1 that it accepts. None if too few are."""
    source = np.random.PCG64([seed, stream])
    found, tried, wanted = [], 0, count
    while wanted > 0:
        if tried * count > MOST_CANDIDATES * (count - wanted + 1):
            return None
        size = min(max(4 * wanted, tried), BATCH)
        points = (source.random_raw((size, dimension)) >> np.uint64(11)) * 2.0**-52 - 1
        found.append(points[accept(points)])
        tried, wanted = tried + size, wanted - len(found[-1])
    return np.concatenate(found)[:count]


def random_directions(seed: int, count: int, dimension: int) -> np.ndarray:
    points = drawn(seed, 0, count, dimension, lambda own: np.abs(norms(own) - 0.55) < 0.45)
    assert points is not None
    return points / norms(points)[:, None]
