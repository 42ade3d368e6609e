"""The targets of the plain sphere as kernels take them, with a grid if there are many.

Each cell of the grid lists the targets near it, and holds a clearance: a lower bound on the
distance from anywhere in the cell to all the others. A step needs no more to be exact.

The clearances set the lengths of steps, down to their last bit. That is why this grid, and its
distance to a cap, stand beside those of `voxel_grid` and `Cap`.
"""

import functools
import math

import numpy as np

from .._kernels.sphere_targets import GRID_CELLS, SphereTarget, SphereTargets
from .._model.scenario import Scenario
from .._model.targets import Ball, Cap, Target
from .._tracing.kinds import flag, real, word
from .packer import Packer, as_vector
from .voxel_grid import lists_by_voxel

MOST_WITHOUT_GRID = 8
_HALF_DIAGONAL = 1.001 * math.sqrt(3) / GRID_CELLS  # With room for rounding at cell faces.
_LISTED_WITHIN = 1.5 * _HALF_DIAGONAL


@functools.singledispatch
def _row(target: Target, radius: float) -> SphereTarget:
    raise NotImplementedError(
        f"The plain sphere has no target of the kind {type(target).__name__}."
    )


@_row.register
def _(ball: Ball, radius: float) -> SphereTarget:
    center = as_vector(np.divide(ball.center, radius))
    return SphereTarget(center, size=real(ball.distance / radius), height=real(0), is_ball=real(1))


@_row.register
def _(cap: Cap, radius: float) -> SphereTarget:
    height, size = cap._rim
    return SphereTarget(as_vector(cap._axis), size=real(size), height=real(height), is_ball=real(0))


def _distances(target: SphereTarget, x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
    """From points to a target. Unlike in the kernels, points may lie outside the sphere."""
    point = np.array(target.point)
    size, rim_height, is_ball = np.array([target.size, target.height, target.is_ball])
    if is_ball:
        dx = x - point[0]
        dy = y - point[1]
        dz = z - point[2]
        return np.sqrt(dx * dx + dy * dy + dz * dz) - size
    square = x * x + y * y + z * z
    height = x * point[0] + y * point[1] + z * point[2]
    offset = np.sqrt(np.maximum(square - height * height, 0))
    across, along = offset - size, height - rim_height
    beneath = height * size >= offset * rim_height
    return np.where(beneath, np.abs(1 - np.sqrt(square)), np.sqrt(across * across + along * along))


@functools.lru_cache(maxsize=4)
def target_grid(targets: tuple[SphereTarget, ...]) -> tuple[np.ndarray, np.ndarray]:
    """The squared clearances, and the lists: where each cell's starts, then their entries."""
    middles = (2 * np.arange(GRID_CELLS) + 1) / GRID_CELLS - 1
    x, y, z = (axis.ravel() for axis in np.meshgrid(middles, middles, middles, indexing="ij"))
    (cells,) = np.nonzero(np.sqrt(x * x + y * y + z * z) <= 1 + _HALF_DIAGONAL)
    x = x[cells]
    y = y[cells]
    z = z[cells]

    nearest, listed = np.full(len(cells), 2.0), []
    for target in targets:
        distances = _distances(target, x, y, z)
        near = distances < _LISTED_WITHIN
        listed.append(cells[near].astype(np.int32))
        np.minimum(nearest, distances, out=nearest, where=~near)
    clearances = np.zeros(GRID_CELLS**3)
    clearances[cells] = np.square(nearest - _HALF_DIAGONAL)

    counts, entries = lists_by_voxel(listed, GRID_CELLS**3)
    starts = (GRID_CELLS**3 + 1 + np.append(0, np.cumsum(counts))).astype(np.uint32)
    return clearances, np.concatenate([starts, entries])


def sphere_targets_of(scenario: Scenario, numbers: Packer, indices: Packer) -> SphereTargets:
    """They must be the first that is packed."""
    layout = scenario.layout
    rows = tuple(_row(target, layout.scale) for target in layout.targets)
    numbers.add_rows(rows)
    clearances = word(0)
    if gridded := len(rows) > MOST_WITHOUT_GRID:
        squares, lists = target_grid(rows)
        clearances = numbers.add(squares)
        indices.add(lists)
    tolerance = scenario.tolerance(min(layout.sizes))
    return SphereTargets(
        caps=flag(not all(row.is_ball for row in rows)),
        balls=flag(any(row.is_ball for row in rows)),
        several=flag(len(rows) > 1),
        gridded=flag(gridded),
        total=word(len(rows)),
        squared_tolerance=real(tolerance * tolerance),
        clearances=clearances,
    )
