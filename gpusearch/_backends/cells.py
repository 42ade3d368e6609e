"""A cell and its obstacles as kernels take them: about its centre, in units of its size."""

import functools

import numpy as np

from .._geometry import facets
from .._kernels.bodies import FIRST_FACET, FIRST_OBSTACLE, Contact
from .._kernels.cell import Cell, Wall
from .._kernels.shapes.box import Box
from .._kernels.shapes.capsule import Capsule
from .._kernels.shapes.cylinder import Cylinder
from .._kernels.shapes.ellipsoid import Ellipsoid
from .._model import shapes
from .._model.faceted import Faceted
from .._model.layout import Layout
from .._model.resolution import round_floors
from .._model.shapes import Shape
from .._tracing.kinds import real
from .packer import Packer
from .voxels import Bound, Grid, as_vector, build_grid, listing_of


def to_cell(layout: Layout, point: np.ndarray | tuple[float, ...]) -> np.ndarray:
    return (point - layout.cell._center) / layout.scale


def _wall(cell: Shape) -> Wall:
    half = cell._half / cell._extent
    if isinstance(cell, shapes.Round):
        return Ellipsoid(as_vector(1 / half), real(0.5 / (half.min() * half.min())))
    if isinstance(cell, shapes.Cylinder):
        return Cylinder(real(half[0]), real(1 / half[0]), real(half[2]))
    if isinstance(cell, shapes.Capsule):
        return Capsule(real(half[0]), real(1 / half[0]), real(half[2] - half[0]))
    return Box(as_vector(half + 0.03 * isinstance(cell, Faceted)))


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
    return Cell(_wall(layout.cell), listing_of(rows, layout.dimension, grid, numbers, indices), ())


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
