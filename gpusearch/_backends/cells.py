"""A cell and its obstacles as kernels take them: about its centre, in units of its size."""

import functools

import numpy as np

from .._kernels.bodies import FIRST_OBSTACLE, Contact
from .._kernels.cell import Cell, Wall
from .._kernels.shapes.box import Box
from .._kernels.shapes.capsule import Capsule
from .._kernels.shapes.cylinder import Cylinder
from .._kernels.shapes.ellipsoid import Ellipsoid
from .._model import shapes
from .._model.layout import Layout
from .._model.shapes import Shape
from .._tracing.kinds import real
from .packer import Packer
from .voxels import Grid, as_vector, build_grid, listing_of


def to_cell(layout: Layout, point: np.ndarray | tuple[float, ...]) -> np.ndarray:
    return (point - layout.cell._center) / layout.scale


def curvature_radius(shape: Shape) -> float:
    """The least one, or the thickness of what is flat."""
    least, most = float(shape._half.min()), float(shape._half.max())
    return least * least / most if isinstance(shape, shapes.Round) else least


def _wall(cell: Shape) -> Wall:
    half = cell._half / cell._extent
    if isinstance(cell, shapes.Round):
        return Ellipsoid(as_vector(1 / half), real(0.5 / (half.min() * half.min())))
    if isinstance(cell, shapes.Cylinder):
        return Cylinder(real(half[0]), real(1 / half[0]), real(half[2]))
    if isinstance(cell, shapes.Capsule):
        return Capsule(real(half[0]), real(1 / half[0]), real(half[2] - half[0]))
    return Box(as_vector(half))


@functools.lru_cache(maxsize=4)
def _obstacle_grid(cell: Shape, obstacles: tuple[Shape, ...]) -> Grid:
    def gap(index: int, points: np.ndarray) -> np.ndarray:
        local = points * cell._extent + (cell._center - obstacles[index]._center)
        return np.maximum(-obstacles[index]._depth(local), 0) / cell._extent

    return build_grid(cell._half / cell._extent, len(obstacles), gap)


def cell_of(layout: Layout, floor: float, numbers: Packer, indices: Packer) -> Cell:
    rows = []
    for obstacle in layout.obstacles:
        half, least_step = (
            obstacle._half / layout.scale,
            floor * curvature_radius(obstacle) / layout.scale,
        )
        rows.append(
            [*to_cell(layout, obstacle._center), *1 / half, half.min(), least_step * least_step]
        )
    grid = functools.partial(_obstacle_grid, layout.cell, layout.obstacles)
    return Cell(_wall(layout.cell), listing_of(rows, layout.dimension, grid, numbers, indices))


def contact_at(layout: Layout, point: tuple[float, ...]) -> Contact | None:
    """With the surface that a start is on, if any."""
    for number, shape in enumerate((layout.cell, *layout.obstacles)):
        local = point - shape._center
        if abs(shape._depth(local)) <= 2e-12 * layout.scale:
            normal = shape._normal(local) / shapes.norms(shape._normal(local))
            if number:
                return Contact(as_vector(-normal), real(FIRST_OBSTACLE + number - 1))
            depths = [shape._side_depth(local, label) for label in shape._labels]
            return Contact(as_vector(normal), real(int(np.argmin(depths or [np.zeros(())]))))
    return None
