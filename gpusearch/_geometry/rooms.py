"""The separate rooms within a closed surface. Two that meet along an edge or at a point are two."""

from typing import NamedTuple

import numpy as np

from . import facets, rays
from .boundary import Boundary
from .hinges import successors, wedges_of
from .topology import edges_of, groups, largest_of_each, numbered


class Rooms(NamedTuple):
    of_faces: np.ndarray  # Faces that no room's wall is around have the number after the last.
    volumes: np.ndarray


def shells_of(boundary: Boundary) -> np.ndarray:
    """A number for each face. A shell is the outer wall of a room, or that of a cavity in one."""
    points, faces, _ = boundary
    if points.shape[1] == 2:
        return numbered(groups(len(faces), np.arange(len(faces)), successors(points, faces)))
    first, second, _ = wedges_of(points, faces, edges_of(faces))
    return numbered(groups(len(faces), first // 3, second // 3))


def rooms_of(boundary: Boundary) -> Rooms:
    shell, corners = shells_of(boundary), boundary.corners()
    volumes = np.bincount(shell, facets.cone_volumes(corners))
    is_wall = volumes > 0
    room = np.where(is_wall, np.cumsum(is_wall) - 1, is_wall.sum())
    if is_wall.any() and not is_wall.all():
        (cavities,) = np.nonzero(~is_wall)
        spots = facets.inner_points(
            corners[largest_of_each(shell, facets.areas(corners))[cavities]]
        )
        walls = is_wall[shell]
        cavity, around = rays.enclosing(corners[walls], shell[walls], spots)
        nearest = largest_of_each(numbered(cavity), -volumes[around])
        room[cavities[cavity[nearest]]] = room[around[nearest]]
    return Rooms(room[shell], np.bincount(room, volumes)[: is_wall.sum()])
