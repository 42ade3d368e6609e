"""Meshes and outlines as kernels take them: rows of facets and ridges, and trees over those."""

import functools
from typing import NamedTuple

import numpy as np

from .._kernels.shapes.facet import Facet, Ridge
from .._kernels.shapes.mesh import Meshes
from .._model import facets
from .._model.layout import Layout, perfect
from .._model.mending import edges_of
from .._model.meshes import Faceted
from .._model.shapes import Shape, norms
from .._tracing.kinds import flag, real
from .cells import facets_of, surfaces_of
from .octrees import Fineness, Tree, build_tree
from .packer import Packer

MANY = 30_000
# For few items and for many. The time to build a tree grows as the cube of ``searched``.
FOR_RAYS = Fineness(12, reach=1.5, clear=1.5, searched=3), Fineness(12, 1.3, 1.3, 1.3)
FOR_GAPS = Fineness(10, reach=1.6, clear=4, searched=1e9), Fineness(12, 1.5, 1.5, 1.5)
FOR_SILHOUETTES = Fineness(32, reach=3, clear=6, searched=1e9), Fineness(24, 1.7, 2, 2)


class _Geometry(NamedTuple):
    facets: np.ndarray
    ridges: np.ndarray
    all_facets: Tree
    all_ridges: Tree
    edge: float  # About the length of one, or less where the mesh is thin.


def _ridges(
    mesh: Faceted, faces: np.ndarray, points: np.ndarray, normals: np.ndarray
) -> np.ndarray:
    """The rows of the edges that jut into the free space, or at which more than two facets meet."""
    if mesh.dimension == 2:
        one, two = np.argsort(faces[:, 1]), np.argsort(faces[:, 0])
        end, side, beyond, odd = (
            points,
            0 * points,
            points[faces[two, 1]],
            np.zeros(len(points), bool),
        )
    else:
        edges = edges_of(faces)
        first, second = (edges.sides[edges.first + k] for k in (0, 1))
        one, two, odd = first // 3, second // 3, edges.counts > 2
        end, side = points[edges.ends[first, 0]], np.diff(points[edges.ends[first]], axis=1)[:, 0]
        beyond = points[faces[two, (second + 2) % 3]]
    odd |= ~(normals[one].any(axis=1) & normals[two].any(axis=1))
    juts = facets.inner(beyond - end, normals[one]) > 1e-9 * norms(beyond - end)
    # With opposite normals, an edge is a silhouette from everywhere.
    rows = np.hstack([end, normals[one], normals[two], side])
    rows[odd, mesh.dimension : 3 * mesh.dimension] = np.repeat([1, -1], mesh.dimension)
    return rows[juts | odd]


@functools.lru_cache(maxsize=2)
def _geometry(cell: Shape, obstacles: tuple[Faceted, ...]) -> _Geometry:
    layout, n = Layout(cell, obstacles, (), "uniform"), cell.dimension
    facet_rows, ridge_rows = [], []
    for mesh in layout.meshes:
        points = (mesh.vertices - cell._center) / layout.scale
        faces = mesh._faces if mesh is cell else mesh._faces[:, ::-1]
        normals = facets.unit_normals(points[faces])
        surfaces = surfaces_of(layout, mesh)[0] + mesh._label_numbers
        facet_rows.append(np.column_stack([points[faces].reshape(-1, n * n), normals, surfaces]))
        ridge_rows.append(_ridges(mesh, faces, points, normals))
    rows, ridges = np.concatenate(facet_rows), np.concatenate(ridge_rows)
    edge = float(np.median(np.concatenate([mesh._spans for mesh in layout.meshes]))) / layout.scale
    many = len(rows) > MANY
    finest = min(edge, *(mesh._thickness / layout.scale for mesh in layout.meshes)) * (
        1.0 if many else 0.4
    )
    return _Geometry(
        rows,
        ridges,
        build_tree(Facet, rows, np.arange(len(rows)), n, FOR_RAYS[many], finest),
        build_tree(
            Ridge, ridges, np.arange(len(ridges)), n, FOR_SILHOUETTES[len(ridges) > MANY], finest
        ),
        finest,
    )


def geometry_of(layout: Layout) -> _Geometry:
    return _geometry(layout.cell, tuple(o for o in layout.obstacles if isinstance(o, Faceted)))


@functools.lru_cache(maxsize=2)
def _target_tree(layout: Layout) -> Tree:
    geometry = geometry_of(layout)
    items = np.unique(np.concatenate([facets_of(layout, target) for target in layout.targets]))
    return build_tree(
        Facet, geometry.facets, items, layout.dimension, FOR_GAPS[len(items) > MANY], geometry.edge
    )


def meshes_of(layout: Layout, floor: float, numbers: Packer, indices: Packer) -> Meshes:
    geometry = geometry_of(layout)
    places = Layout(layout.cell, layout.obstacles, tuple(map(perfect, layout.targets)), "uniform")
    least_step = floor * floor * geometry.edge  # A ridge is sharp, so the error is of lower order.
    return Meshes(
        flag(isinstance(layout.cell, Faceted)),
        numbers.add(geometry.facets),
        numbers.add(geometry.ridges),
        geometry.all_facets.packed(numbers, indices),
        geometry.all_ridges.packed(numbers, indices),
        _target_tree(places).packed(numbers, indices),
        real(least_step * least_step),
    )
