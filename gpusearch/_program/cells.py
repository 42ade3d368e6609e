"""A cell and its obstacles as kernels take them: about its centre, in units of its size."""

import functools

import numpy as np

from .._analysis.resolution import round_floors
from .._geometry import facets
from .._kernels.bodies import FIRST_FACET, FIRST_OBSTACLE, Contact
from .._kernels.cell import Cell
from .._model.layout import Layout
from .._model.shapes.base import Shape
from .._model.shapes.faceted import Faceted
from .._tracing.kinds import real
from .packer import Packer, as_vector
from .voxel_grid import Bound, Grid, build_grid, voxel_grid_of
from .walls import wall_of


def to_cell(layout: Layout, point: np.ndarray | tuple[float, ...]) -> np.ndarray:
    return (point - layout.cell._center) / layout.scale


@functools.lru_cache(maxsize=4)
def _obstacle_grid(cell: Shape, obstacles: tuple[Shape, ...]) -> Grid:
    def gap(index: int, points: np.ndarray) -> np.ndarray:
        local = points * cell._extent + (cell._center - obstacles[index]._center)
        return np.maximum(-obstacles[index]._depth(local), 0) / cell._extent

    bounds = [
        Bound(
            (o._center - cell._center) / cell._extent,
            o._extent / cell._extent,
            o._thickness / o._extent,
        )
        for o in obstacles
    ]
    return build_grid(cell._half / cell._extent, bounds, gap)


def cell_of(layout: Layout, floor: float, numbers: Packer, indices: Packer) -> Cell:
    rows = []
    for obstacle, least_step in zip(layout.rounds, round_floors(layout, floor), strict=True):
        half = obstacle._half / layout.scale
        rows.append(
            [*to_cell(layout, obstacle._center), *1 / half, half.min(), least_step * least_step]
        )
    grid = functools.partial(_obstacle_grid, layout.cell, layout.rounds)
    return Cell(
        wall_of(layout.cell), voxel_grid_of(rows, layout.dimension, grid, numbers, indices), ()
    )


def first_surface(layout: Layout, shape: Shape) -> float:
    """The number of the first surface of the cell or of an obstacle."""
    if not isinstance(shape, Faceted):
        return 0 if shape is layout.cell else FIRST_OBSTACLE + layout.rank(shape)
    before = layout.meshes[: layout.rank(shape)]
    return FIRST_FACET + sum(len(mesh._names) for mesh in before)


def start_at(
    layout: Layout, point: tuple[float, ...], margin: float
) -> tuple[np.ndarray, Contact | None]:
    """A start, and its contact if it is on a surface. From a mesh it keeps ``margin`` away."""
    position = to_cell(layout, point)
    for shape in (layout.cell, *layout.obstacles):
        local, sign, first = (
            point - shape._center,
            1 if shape is layout.cell else -1,
            first_surface(layout, shape),
        )
        if isinstance(shape := layout.exposed(shape), Faceted):
            if not len(shape._faces):
                continue
            facet, nearest = shape._nearest(local)
            if facets.norms(nearest - local) < margin * layout.scale:
                corners = shape._corners[facet]
                normal, inward = (
                    sign * facets.unit_normals(corners[None])[0],
                    corners.mean(axis=0) - nearest,
                )
                # Off its edges too, where another facet may lean over it.
                inward *= min(50 * margin * layout.scale / (facets.norms(inward) or 1), 1)
                position = to_cell(layout, shape._center + nearest + inward) - margin * normal
                return position, Contact(
                    as_vector(normal), real(first + shape._label_numbers[facet])
                )
        elif abs(shape._depth(local)) <= 2e-12 * layout.scale:
            normal = sign * shape._normal(local) / facets.norms(shape._normal(local))
            depths = [shape._side_depth(local, label) for label in shape._labels]
            return position, Contact(
                as_vector(normal), real(first + int(np.argmin(depths or [np.zeros(())])))
            )
    return position, None
