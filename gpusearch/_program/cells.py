"""A cell and its obstacles as kernels take them: about its centre, in units of its size."""

import functools

import numpy as np

from .._analysis.resolution import round_floors
from .._kernels.bodies import FIRST_FACET, FIRST_OBSTACLE
from .._kernels.cell import Cell
from .._kernels.shapes.ellipsoid import EllipsoidWall, Obstacle
from .._model.layout import Layout
from .._model.shapes.base import Shape
from .._model.shapes.faceted import Faceted
from .._tracing.kinds import real
from .packer import Packer, as_vector
from .voxel_grid import Bound, Grid, build_grid, voxel_grid_of
from .walls import wall_of

OUT_OF_REACH = 16.0  # No step from within the unit sphere gets so far.


def to_cell(layout: Layout, point: np.ndarray | tuple[float, ...]) -> np.ndarray:
    return (point - layout.cell._center) / layout.scale


@functools.lru_cache(maxsize=4)
def obstacle_grid(cell: Shape, obstacles: tuple[Shape, ...]) -> Grid:
    def gap(index: int, points: np.ndarray) -> np.ndarray:
        local = points * cell._extent + (cell._center - obstacles[index]._center)
        return np.maximum(-obstacles[index]._depth(local), 0) / cell._extent

    def bound(obstacle: Shape) -> Bound:
        middle = (obstacle._center - cell._center) / cell._extent
        return Bound(
            middle, obstacle._extent / cell._extent, obstacle._thickness / obstacle._extent
        )

    bounds = [bound(obstacle) for obstacle in obstacles]
    return build_grid(cell._half / cell._extent, bounds, gap)


def cell_of(layout: Layout, floor: float, numbers: Packer, indices: Packer) -> Cell:
    rows = [
        Obstacle(
            center=as_vector(to_cell(layout, obstacle._center)),
            per_axes=as_vector(1 / (obstacle._half / layout.scale)),
            least_axis=real(obstacle._thickness / layout.scale),
            squared_floor=real(least_step * least_step),
        )
        for obstacle, least_step in zip(layout.rounds, round_floors(layout, floor), strict=True)
    ]
    grid = functools.partial(obstacle_grid, layout.cell, layout.rounds)
    wall = wall_of(layout.cell)
    if layout.is_open:
        wall = EllipsoidWall(as_vector([1 / OUT_OF_REACH] * 3), real(0))
    return Cell(wall, voxel_grid_of(rows, layout.dimension, grid, numbers, indices), ())


def first_surface(layout: Layout, shape: Shape) -> float:
    """The number of the first surface of the cell or of an obstacle."""
    if not isinstance(shape, Faceted):
        return 0 if shape is layout.cell else FIRST_OBSTACLE + layout.rank(shape)
    before = layout.meshes[: layout.rank(shape)]
    return FIRST_FACET + sum(len(mesh._names) for mesh in before)
