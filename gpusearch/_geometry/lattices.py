"""Evenly spread points and directions, which are the same on every platform."""

import functools
import itertools

import numpy as np

from .facets import unit


@functools.cache
def lattice(dimension: int, count: int) -> np.ndarray:
    """Points in the cube from -1 to 1."""
    return np.array([*itertools.product(np.linspace(-1, 1, count), repeat=dimension)])


def directions(dimension: int, count: int) -> np.ndarray:
    """Unit vectors through the lattice points on a cube's faces, ``count`` along each edge."""
    points = lattice(dimension, count)
    return unit(points[np.abs(points).max(axis=1) == 1])
