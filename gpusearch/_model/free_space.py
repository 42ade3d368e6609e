"""The space that searchers move in among meshes: the cell less the obstacles."""

import functools
import math
import weakref
from dataclasses import dataclass

import numpy as np

from .._geometry import facets, rays
from .._geometry.boundary import TOUCHING, Boundary, joined
from .._geometry.free_space import free_boundary
from .._geometry.rooms import Rooms, rooms_of
from .._geometry.tessellation import cuboid
from .checks import set_frozen
from .shapes.base import Shape
from .shapes.faceted import Faceted


class Exposed(Faceted):
    """The part of a mesh that borders the free space. It has the whole's place, size and labels."""

    def __init__(self, whole: Faceted, part: Boundary) -> None:
        points, faces, tags = part.without_spare_points()
        set_frozen(
            self, vertices=points, _faces=faces, _label_numbers=tags, dimension=whole.dimension
        )
        for name in ("_names", "groups", "_center", "_half", "_extent", "_thickness"):
            set_frozen(self, **{name: getattr(whole, name)})


@dataclass(frozen=True, eq=False)
class FreeSpace:
    """Obstacles that are given by formulas touch nothing, and are left out of it."""

    boundary: Boundary  # Normals point into the solid. Tags count the labels of mesh after mesh.
    surfaces: tuple[Faceted, ...]  # What it has of each mesh. Its faces are theirs, in this order.
    rooms: Rooms  # If the cell is no mesh, the room along its wall has the number after the last.
    is_cut: bool  # Whether any part of a mesh is missing from it.

    @functools.cached_property
    def volume(self) -> float:
        """If the cell is no mesh, what the meshes add to its volume."""
        return self.boundary.measures()[0]

    def first_face(self, surface: Faceted) -> int:
        place = next(k for k, own in enumerate(self.surfaces) if own is surface)
        return sum(len(own._faces) for own in self.surfaces[:place])

    def rooms_at(self, points: np.ndarray) -> np.ndarray:
        """The number after the last room stands for none."""
        (room, volumes), boundary = self.rooms, self.boundary
        found, walls = np.full(len(points), len(volumes)), room < len(volumes)
        if walls.any():
            local = points - boundary.middle()
            point, around = rays.enclosing(boundary.corners()[walls], room[walls], local)
            found[point] = around
        return found


def _meshes(cell: Shape, obstacles: tuple[Faceted, ...]) -> tuple[list[Faceted], np.ndarray]:
    """Then the first tag of each, and the one after their last."""
    meshes = [cell, *obstacles] if isinstance(cell, Faceted) else [*obstacles]
    return meshes, np.cumsum([0, *(len(mesh._names) for mesh in meshes)])


def _from_boundary(cell: Shape, obstacles: tuple[Faceted, ...], boundary: Boundary) -> FreeSpace:
    meshes, firsts = _meshes(cell, obstacles)
    owners = np.searchsorted(firsts, boundary.tags, "right") - 1
    boundary = boundary.only(np.argsort(owners, kind="stable"))
    ends, surfaces = np.cumsum(np.bincount(owners, minlength=len(meshes))), []
    for mesh, first, start, end in zip(meshes, firsts, [0, *ends], ends, strict=False):
        part = boundary.only(np.arange(start, end)).turned(mesh is not cell)
        surfaces.append(Exposed(mesh, part._replace(tags=part.tags - first)))
    rooms = rooms_of(boundary) if len(owners) else Rooms(owners, np.zeros(0))
    return FreeSpace(boundary, tuple(surfaces), rooms, is_cut=True)


_held: "weakref.WeakValueDictionary[object, FreeSpace]" = weakref.WeakValueDictionary()


@functools.lru_cache(maxsize=4)
def free_space(cell: Shape, obstacles: tuple[Faceted, ...], closed: tuple[int, ...]) -> FreeSpace:
    """Without the rooms whose numbers are ``closed``. It is not cut anew while a layout has it."""
    key = cell, obstacles, closed
    return _held.get(key) or _held.setdefault(key, _computed(*key))


def _computed(cell: Shape, obstacles: tuple[Faceted, ...], closed: tuple[int, ...]) -> FreeSpace:
    if closed:
        whole = free_space(cell, obstacles, ())
        kept = whole.boundary.only(~np.isin(whole.rooms.of_faces, closed))
        return _from_boundary(cell, obstacles, kept)
    meshes, firsts = _meshes(cell, obstacles)
    parts = [
        mesh._boundary._replace(tags=mesh._label_numbers + first).turned(mesh is not cell)
        for mesh, first in zip(meshes, firsts, strict=False)
    ]
    boundary = joined(parts) if obstacles else meshes[0]._boundary
    if len(parts) > 1:
        tolerance = min(TOUCHING * boundary.size(), *(10 * part.tolerance() for part in parts))
        if not isinstance(cell, Faceted):  # A box around it all stands in for its wall.
            points, faces = cuboid(3 * cell._half)
            parts.insert(0, Boundary(points + cell._center, faces, np.full(len(faces), -1)))
        cut = free_boundary(parts, tolerance)
        if cut is not None:
            return _from_boundary(cell, obstacles, cut.only(cut.tags >= 0))
    rooms = rooms_of(boundary) if obstacles else meshes[0]._rooms
    return FreeSpace(boundary, tuple(meshes), rooms, is_cut=False)


def area_of(surface: Faceted, label: str | None) -> float:
    return math.fsum(facets.areas(surface._corners[surface._with_label(label)]))
