"""The pieces and holes of a mesh or an outline, and whether another shape lies in one."""

import functools
from typing import NamedTuple

import numpy as np

from ..._geometry import facets, rays
from ..._geometry.rooms import shells_of
from .faceted import Faceted

LEAST_SHARE = 0.25  # Of a nucleus that a cell must hold, or of its surface that it must border on.
_PROBES = {2: 24, 3: 10}  # Along each side of the box around a nucleus.


class Shells(NamedTuple):
    """Of a shape: the outer wall of each piece, and that of each cavity."""

    of_faces: np.ndarray
    volumes: np.ndarray  # Negative for cavities.


def shells_in(shape: Faceted) -> Shells:
    shell = shells_of(shape._boundary)
    return Shells(shell, np.bincount(shell, facets.cone_volumes(shape._corners)))


def encloses(shape: Faceted, faces: np.ndarray, points: np.ndarray) -> np.ndarray:
    return rays.windings(shape._corners[faces], points - shape._center) != 0


def walls_of(shape: Faceted) -> np.ndarray:
    """Its faces but those of cavities."""
    shell, volumes = shells_in(shape)
    return volumes[shell] > 0


def points_in(shape: Faceted) -> np.ndarray:
    """On a lattice that lines up with no voxels. A thin shape gives its vertices."""
    count, dimension = _PROBES[shape.dimension], shape.dimension
    steps = (
        np.indices((count,) * dimension).reshape(dimension, -1).T + [0.47, 0.52, 0.54][:dimension]
    )
    points = shape._center + shape._half * (2 * steps / count - 1)
    inside = points[encloses(shape, walls_of(shape), points)]
    return inside if len(inside) >= count else shape.vertices


def cavities_taken(cell: Faceted, shells: Shells, nuclei: list[Faceted]) -> list[int]:
    if not (cavities := np.flatnonzero(shells.volumes < 0).tolist()):
        return []
    probes = [points_in(nucleus) for nucleus in nuclei]
    return [
        cavity
        for cavity in cavities
        if any(
            encloses(cell, shells.of_faces == cavity, own).mean() >= LEAST_SHARE for own in probes
        )
    ]


@functools.lru_cache(maxsize=8)
def lies_in_hole(cell: Faceted, nucleus: Faceted) -> bool:
    return bool(cavities_taken(cell, shells_in(cell), [nucleus]))


@functools.lru_cache(maxsize=8)
def share_within(cell: Faceted, nucleus: Faceted) -> float:
    return float(encloses(cell, np.ones(len(cell._faces), bool), points_in(nucleus)).mean())
