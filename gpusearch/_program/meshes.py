"""Meshes and outlines as kernels take them: rows of facets and ridges, and trees over those."""

import dataclasses
import functools
from typing import NamedTuple

import numpy as np

from .._analysis.narrow_gaps import ridges_of
from .._analysis.resolution import ridge_floor
from .._geometry import facets
from .._geometry.boundary import joined
from .._geometry.ridges import Ridges
from .._kernels.bodies import FIRST_FACET
from .._kernels.lookup.bvh import Bvh
from .._kernels.lookup.octree import Octree
from .._kernels.shapes.facet import Facet, Ridge
from .._kernels.shapes.mesh import Meshes
from .._kernels.tables import Trees
from .._model.free_space import FreeSpace
from .._model.layout import Layout
from .._model.shapes.base import Shape
from .._model.shapes.faceted import Faceted
from .._tracing.kinds import flag, real, word
from .bundles import Bundles, bundled
from .bvh import build_bvh
from .octree import Fineness, build_octree

# By the most bundles that each is for. A finer tree allows longer steps, but takes longer to build.
FOR_GAPS = {
    5_000: Fineness(4, reach=2, clear=4, searched=1e9, finest=0.2),
    50_000: Fineness(4, reach=1.5, clear=2, searched=2, finest=0.5),
    np.inf: Fineness(4, reach=1.5, clear=1.5, searched=1.5, finest=1),
}
FOR_SILHOUETTES = {
    5_000: Fineness(8, reach=4, clear=6, searched=1e9, finest=0.17),
    50_000: Fineness(8, reach=3, clear=4, searched=4, finest=0.35),
    np.inf: Fineness(8, reach=2, clear=2.5, searched=2.5, finest=0.7),
}


class _Surfaces(NamedTuple):
    """All meshes as one, in the kernel's units and with their normals into the solid."""

    points: np.ndarray
    faces: np.ndarray
    numbers: np.ndarray  # Of the surface that each face belongs to.


class _Geometry(NamedTuple):
    facets: Bvh
    first_leaf: int
    ridges: Octree
    bundles: Bundles  # Of the facets.


def _joined(space: FreeSpace, cell: Shape) -> _Surfaces:
    points, faces, tags = space.boundary
    return _Surfaces((points - cell._center) / cell._extent, faces, FIRST_FACET + tags)


def _factors(sides: np.ndarray) -> np.ndarray:
    return -1 / np.maximum(facets.inner(sides, sides), 1e-30)


def _facet_bundles(points: np.ndarray, faces: np.ndarray, numbers: np.ndarray) -> Bundles:
    def rows_of(chosen: np.ndarray) -> np.ndarray:
        corners = points[faces[chosen]]
        return Facet.columns(points.shape[1]).rows(
            corners=corners,
            normal=facets.unit_normals(corners),
            factors=_factors(np.roll(corners, -1, axis=1) - corners),
            surface=numbers[chosen],
        )

    return bundled(points, faces, Facet.columns(points.shape[1]).width, rows_of)


def _ridge_bundles(points: np.ndarray, ridges: Ridges) -> Bundles:
    """The edges that jut into the free space, or at which more than two facets meet."""
    n = points.shape[1]
    ends, normals, irregular = ridges

    def rows_of(chosen: np.ndarray) -> np.ndarray:
        end, other = points[ends[chosen].T]
        first, second = normals[chosen].transpose(1, 0, 2)
        # With opposite normals, it is a silhouette from everywhere.
        first[irregular[chosen]], second[irregular[chosen]] = 1, -1
        side = other - end
        return Ridge.columns(n).rows(
            end=end, first_normal=first, second_normal=second, side=side, factor=_factors(side)
        )

    return bundled(points, ends, Ridge.columns(n).width, rows_of)


def _fineness(choices: dict[float, Fineness], bundles: Bundles) -> Fineness:
    return next(choice for most, choice in choices.items() if len(bundles.sizes) <= most)


@functools.lru_cache(maxsize=2)
def _geometry(layout: Layout, dtype: np.dtype) -> _Geometry:
    surfaces, n = _joined(layout.free_space, layout.cell), layout.dimension
    bundles = _ridge_bundles(surfaces.points, ridges_of(layout.free_space, layout.cell))
    ridges = build_octree(Ridge, bundles, n, _fineness(FOR_SILHOUETTES, bundles), dtype)
    bundles = _facet_bundles(*surfaces)
    return _Geometry(*build_bvh(bundles.numbers, n, dtype), ridges, bundles)


def geometry_of(layout: Layout, dtype: np.dtype) -> _Geometry:
    obstacles = tuple(shape for shape in layout.obstacles if isinstance(shape, Faceted))
    return _geometry(Layout(layout.cell, obstacles, (), "uniform", layout.closed_rooms), dtype)


@functools.lru_cache(maxsize=2)
def _target_tree(layout: Layout, dtype: np.dtype) -> Octree:
    items = np.unique(np.concatenate([np.zeros(0, int), *map(layout.faces_of, layout.targets)]))
    if len(items) < len((bundles := geometry_of(layout, dtype).bundles).places):
        points, faces, numbers = _joined(layout.free_space, layout.cell)
        bundles = _facet_bundles(points, faces[items], numbers[items])
    return build_octree(Facet, bundles, layout.dimension, _fineness(FOR_GAPS, bundles), dtype)


def meshes_of(layout: Layout, floor: float, dtype: np.dtype) -> tuple[Meshes, Trees]:
    geometry = geometry_of(layout, dtype)
    places = dataclasses.replace(layout, targets=layout.places, start="uniform")
    least_step = ridge_floor(layout, floor)
    encloses = flag(isinstance(layout.cell, Faceted))
    meshes = Meshes(encloses, word(geometry.first_leaf), real(least_step * least_step))
    return meshes, Trees(geometry.facets, geometry.ridges, _target_tree(places, dtype))


@functools.lru_cache(maxsize=2)
def membrane_meshes(
    cell: Shape, by_room: tuple[tuple[int, Faceted], ...], dtype: np.dtype
) -> tuple[Meshes, Trees]:
    """They are not cut: what lies beyond the wall or in an obstacle is never reached."""
    parts = [mesh._boundary._replace(tags=np.full(len(mesh._faces), k)) for k, mesh in by_room]
    points, faces, rooms = joined(parts)
    points, n = (points - cell._center) / cell._extent, cell.dimension
    bundles = _facet_bundles(points, faces, rooms)
    near = build_octree(Facet, bundles, n, _fineness(FOR_GAPS, bundles), dtype, two_sided=True)
    bundles = _facet_bundles(points, np.vstack([faces, faces[:, ::-1]]), np.append(rooms, -rooms))
    hierarchy, first_leaf = build_bvh(bundles.numbers, n, dtype)
    return Meshes(flag(False), word(first_leaf), real(0)), Trees(hierarchy, near, near)
