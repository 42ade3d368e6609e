"""A grid that spares each step a look at every target.

Each cell lists the targets near it, and holds a clearance: a lower bound on the distance from
anywhere in the cell to all the others. A step needs no more than a lower bound to be exact.
"""

import functools
import math
from types import SimpleNamespace

import numpy as np

from .._kernels.sphere_targets import GRID_CELLS, SphereTarget

_HALF_DIAGONAL = 1.001 * math.sqrt(3) / GRID_CELLS  # With room for rounding at cell faces.
_LISTED_WITHIN = 1.5 * _HALF_DIAGONAL


def _distances(row: tuple[float, ...], x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
    """From points to a target. Unlike in the kernels, points may lie outside the sphere."""
    target = SimpleNamespace(**dict(zip(SphereTarget._fields, row, strict=True)))
    if target.is_ball:
        dx, dy, dz = x - target.x, y - target.y, z - target.z
        return np.sqrt(dx * dx + dy * dy + dz * dz) - target.size
    square = x * x + y * y + z * z
    height = x * target.x + y * target.y + z * target.z
    offset = np.sqrt(np.maximum(square - height * height, 0))
    across, along = offset - target.size, height - target.height
    beneath = height * target.size >= offset * target.height
    return np.where(beneath, np.abs(1 - np.sqrt(square)), np.sqrt(across * across + along * along))


@functools.lru_cache(maxsize=4)
def target_grid(targets: tuple[tuple[float, ...], ...]) -> tuple[np.ndarray, np.ndarray]:
    """The squared clearances, and the lists: where each cell's starts, then their entries."""
    middles = (2 * np.arange(GRID_CELLS) + 1) / GRID_CELLS - 1
    x, y, z = (axis.ravel() for axis in np.meshgrid(middles, middles, middles, indexing="ij"))
    (cells,) = np.nonzero(np.sqrt(x * x + y * y + z * z) <= 1 + _HALF_DIAGONAL)
    x, y, z = x[cells], y[cells], z[cells]

    nearest, listed = np.full(len(cells), 2.0), []
    for target in targets:
        distances = _distances(target, x, y, z)
        near = distances < _LISTED_WITHIN
        listed.append(cells[near].astype(np.int32))
        np.minimum(nearest, distances, out=nearest, where=~near)
    clearances = np.zeros(GRID_CELLS**3)
    clearances[cells] = np.square(nearest - _HALF_DIAGONAL)

    cell_of_entry = np.concatenate(listed)
    entries = np.repeat(np.arange(len(targets), dtype=np.uint32), [len(part) for part in listed])
    counts = np.bincount(cell_of_entry, minlength=GRID_CELLS**3)
    starts = (GRID_CELLS**3 + 1 + np.concatenate([[0], np.cumsum(counts)])).astype(np.uint32)
    return clearances, np.concatenate([starts, entries[np.argsort(cell_of_entry, kind="stable")]])
