"""Lay a scenario's tables end to end, in the one array that a kernel takes."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .._kernels.numerics.vectors import Vector, vector
from .._kernels.tables import Axis
from .._tracing.kinds import Word, real, word
from .._tracing.tree import leaves

NO_AXIS = Axis(word(0), word(0), word(0))


def as_vector(numbers: Sequence[float] | np.ndarray) -> Vector:
    return vector(map(real, numbers))


def aligned_zeros(shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    """They start on a cache line, so that no vector straddles two."""
    size = int(np.prod(shape))
    memory = np.zeros(size + 64, dtype)
    return memory[-memory.ctypes.data % 64 // dtype.itemsize :][:size].reshape(shape)


class Packer:
    def __init__(self) -> None:
        self._parts: list[np.ndarray] = []
        self.size = 0

    def add(self, values: ArrayLike) -> Word:
        """Returns where they start."""
        start = self.size
        self._parts.append(np.ravel(values))
        self.size += self._parts[-1].size
        return word(start)

    def add_rows(self, rows: Iterable[tuple[object, ...]]) -> Word:
        """Named tuples, for `read_row` to read. Returns where they start."""
        return self.add(np.array([list(leaves(row)) for row in rows], float))

    def axis(self, nodes: np.ndarray | None, stride: int, unit: float = 1.0) -> Axis:
        if nodes is None:
            return Axis(self.add([0.0, 1.0]), word(2), word(0))
        return Axis(self.add(np.minimum(nodes / unit, 1e37)), word(len(nodes)), word(stride))

    def joined(self, dtype: DTypeLike) -> np.ndarray:
        return np.concatenate(self._parts or [np.zeros(1)], dtype=dtype, casting="unsafe")
