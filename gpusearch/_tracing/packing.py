"""A tree of numbers as one array. Numba takes far longer to compile a function of the tree."""

import itertools
from typing import TypeVar

import numpy as np

from .kinds import Array, Count
from .primitives import recast
from .tree import leaves, map_leaves

T = TypeVar("T")


def packed(tree: object) -> np.ndarray:
    return np.frombuffer(bytearray().join(x.tobytes().ljust(8) for x in leaves(tree)), np.uint64)


def unpacked(array: Array[Count], example: T) -> T:
    """The tree in ``array``, which has the shape and types of ``example``."""
    slot = itertools.count()
    return map_leaves(lambda leaf: recast(array, next(slot), leaf.dtype)[0], example)
