"""What meshes and outlines share: their measures, their labels, and where a point is in them."""

import functools
import hashlib
import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, Self, TypeVar

import numpy as np

from ..._geometry import facets
from ..._geometry.boundary import Boundary
from ..._geometry.cutting.outlines import as_rings
from ..._geometry.facets import norms
from ..._geometry.rooms import Rooms, rooms_of
from ..._geometry.topology import members
from ..._wording import counted
from ..checks import set_frozen
from .base import Shape
from .labels import Groups, Labels
from .masks import Voxels

if TYPE_CHECKING:
    from scipy.spatial import KDTree

T = TypeVar("T")


class Faceted(Shape):
    """A shape of flat facets. It is equal to another with the same facets and labels."""

    _may_obstruct = True
    vertices: Any
    groups: Any
    mended: tuple[str, ...] = ()
    _faces: np.ndarray  # The vertices of each facet, wound so that its normal points out.
    _names: tuple[str, ...]  # The labels in order, among which "" stands for none.
    _label_numbers: np.ndarray  # Of each facet.
    _reshaped = False  # Whether earlier releases would have made another shape of its input.
    _voxels: Voxels | None = None  # Of one that was made from a mask in this process.
    _objection: str | None = None  # Why it may be an obstacle, but no cell.

    def _settle(self, boundary: Boundary, names: tuple[str, ...], groups: Groups | None) -> None:
        names, numbers = Labels(names, boundary.tags).in_order()
        for array in (boundary.points, boundary.faces, numbers):
            array.flags.writeable = False
        vars(self).pop("_given_labels", None)
        groups = {
            name: own
            for name, of in (groups or {}).items()
            if (own := tuple(n for n in of if n in names))
        }
        set_frozen(self, vertices=boundary.points, _faces=boundary.faces, groups=groups or None)
        set_frozen(self, _names=names, _label_numbers=numbers)

    def _require_inside(self) -> None:
        if not len(self._faces) or not self.volume > 1e-12 * self._extent**self.dimension:
            raise ValueError(
                f"This {type(self).__name__} encloses nothing. Give one with an inside."
            )

    def _stored(self) -> dict[str, Any]:
        """As plain data, from which `_restored` makes it again without any mending."""
        stored = {"vertices": self.vertices.tolist(), "mended": list(self.mended)}
        if self._names != ("",):
            stored |= {"label_names": list(self._names), "labels": self._label_numbers.tolist()}
        if self._reshaped:
            stored["reshaped"] = True
        if self.groups:
            stored["groups"] = {name: list(labels) for name, labels in self.groups.items()}
        return stored

    @classmethod
    def _restored(cls, stored: Mapping[str, Any]) -> Self:
        shape = object.__new__(cls)
        points = np.array(stored["vertices"], float)
        faces = shape._restore_faces(points, stored)
        tags = np.array(stored.get("labels", np.zeros(len(faces))), np.int64)
        names = tuple(stored.get("label_names", [""]))
        shape._settle(Boundary(points, faces, tags), names, stored.get("groups"))
        set_frozen(shape, mended=tuple(stored["mended"]), _reshaped="reshaped" in stored)
        return shape

    @classmethod
    def _of_sound(
        cls,
        boundary: Boundary,
        names: tuple[str, ...],
        groups: Groups | None,
        notes: tuple[str, ...],
    ) -> Self:
        """Of a boundary that is known to need no mending."""
        stored: dict[str, Any] = {"label_names": names, "groups": groups, "mended": notes}
        if cls.dimension == 2:
            boundary, sizes = as_rings(boundary)
            stored["rings"] = sizes if len(sizes) > 1 else ()
        points, faces, tags = boundary
        return cls._restored(stored | {"vertices": points, "faces": faces, "labels": tags})

    def _restore_faces(self, points: np.ndarray, stored: Mapping[str, Any]) -> np.ndarray:
        raise NotImplementedError

    @property
    def _boundary(self) -> Boundary:
        return Boundary(self.vertices, self._faces, self._label_numbers)

    @functools.cached_property
    def _rooms(self) -> Rooms:
        return rooms_of(self._boundary)

    def _each_room(self) -> list[Boundary]:
        room, volumes = self._rooms
        faces = members(room)
        order = np.argsort(-volumes, kind="stable")
        return [self._boundary.only(faces[number]).without_spare_points() for number in order]

    @functools.cached_property
    def _digest(self) -> bytes:
        # A group that is no label too only lets more targets be named.
        widened = sorted(item for item in (self.groups or {}).items() if item[0] in self._names)
        digest = hashlib.sha256(repr((self._names, widened)).encode())
        for array in self._boundary:
            digest.update(array.tobytes())
        return digest.digest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Faceted) and self._digest == other._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    def __repr__(self) -> str:
        noun = "face" if self.dimension == 3 else "edge"
        return f"{type(self).__name__}(<{counted(len(self._faces), noun)}>)"

    def __getstate__(self) -> dict[str, Any]:
        large = "_corners", "_corner_tree", "_each_label", "_voxels"
        return {name: value for name, value in vars(self).items() if name not in large}

    @functools.cached_property
    def _center(self) -> np.ndarray:  # type: ignore[override]
        return (self.vertices.min(axis=0) + self.vertices.max(axis=0)) / 2

    @functools.cached_property
    def _half(self) -> np.ndarray:  # type: ignore[override]
        return np.ptp(self.vertices, axis=0) / 2

    @functools.cached_property
    def _extent(self) -> float:  # type: ignore[override]
        return float(norms(self.vertices - self._center).max())

    @functools.cached_property
    def _corners(self) -> np.ndarray:
        return (self.vertices - self._center)[self._faces]

    @functools.cached_property
    def _areas(self) -> np.ndarray:
        return norms(facets.area_vectors(self._corners))

    @functools.cached_property
    def volume(self) -> float:  # type: ignore[override]
        """In two dimensions, the area within it."""
        return math.fsum(facets.cone_volumes(self._corners))

    @functools.cached_property
    def area(self) -> float:  # type: ignore[override]
        """Of its surface. In two dimensions, its perimeter."""
        return math.fsum(self._areas)

    @functools.cached_property
    def _thickness(self) -> float:  # type: ignore[override]
        return min(self.dimension * self.volume / self.area, float(self._half.min()))

    @property
    def _labels(self) -> tuple[str, ...]:
        return tuple(filter(None, dict.fromkeys([*self._names, *(self.groups or ())])))

    def _numbers_of(self, label: str) -> list[int]:
        """Of that label, and of those in the group of that name, in ascending order."""
        names = {label, *(self.groups or {}).get(label, ())}
        return [number for number, name in enumerate(self._names) if name in names]

    def _with_label(self, label: str | None) -> np.ndarray:
        if label is None:
            return np.arange(len(self._faces))
        return np.flatnonzero(np.isin(self._label_numbers, self._numbers_of(label)))

    def _side_box(self, label: str | None) -> tuple[np.ndarray, np.ndarray]:
        if label is None:
            return np.zeros(self.dimension), self._half
        points = self._corners[self._with_label(label)].reshape(-1, self.dimension)
        return (points.min(axis=0) + points.max(axis=0)) / 2, np.ptp(points, axis=0) / 2

    def _near(self, point: np.ndarray, distance: float | None = None) -> np.ndarray:
        """Facets among which are all within ``distance``, or else the nearest."""
        among = self._around(point, distance)
        if isinstance(among, slice):
            away = norms(self.vertices - self._center - point)[self._faces].min(axis=1)
        else:
            away = norms(self._corners[among] - point).min(axis=1)
        reach = away.min() if distance is None else distance
        return np.arange(len(self._faces))[among][away - self._spans[among] <= reach]

    def _around(self, point: np.ndarray, distance: float | None) -> np.ndarray | slice:
        """Facets among which are all of `_near`. A tree pays only if many points are asked for."""
        vars(self)["_asked"] = asked = vars(self).get("_asked", 0) + 1
        if asked < 10 or len(self._faces) < 2000:
            return slice(None)
        tree, longest = self._corner_tree
        reach = (tree.query(point)[0] if distance is None else distance) + 2.001 * longest
        return np.array(tree.query_ball_point(point, reach, return_sorted=True), int)

    @functools.cached_property
    def _corner_tree(self) -> tuple["KDTree", float]:
        """Of each facet's first corner. Then the longest edge."""
        from scipy.spatial import KDTree

        return KDTree(self._corners[:, 0], balanced_tree=False), float(self._spans.max())

    def _within(self, point: np.ndarray, distance: float) -> np.ndarray:
        """The facets that come nearer than ``distance``."""
        near = self._near(point, distance)
        return near[norms(facets.nearest_points(self._corners[near], point) - point) < distance]

    @functools.cached_property
    def _spans(self) -> np.ndarray:
        return norms(self._corners - np.roll(self._corners, 1, axis=1)).max(axis=1)

    def _nearest(
        self, point: np.ndarray, among: np.ndarray | None = None
    ) -> tuple[int, np.ndarray]:
        """The nearest facet, and its nearest point."""
        if among is None:
            return self._remembered(self._nearest_of_all, point)
        points = facets.nearest_points(self._corners[among], point)
        best = norms(points - point).argmin()
        return int(among[best]), points[best]

    def _nearest_of_all(self, point: np.ndarray) -> tuple[int, np.ndarray]:
        return self._nearest(point, self._near(point))

    @functools.cached_property
    def _answers(self) -> dict[tuple[str, bytes], Any]:
        return {}

    def _remembered(self, ask: Callable[[np.ndarray], T], point: np.ndarray) -> T:
        """These take a look at every face, and each point of a sweep asks the same again."""
        if (key := (ask.__name__, np.asarray(point, float).tobytes())) not in self._answers:
            self._answers[key] = ask(point)
        return self._answers[key]

    def _distance(self, point: np.ndarray) -> float:
        return float(norms(self._nearest(point)[1] - point))

    def _holds(self, point: np.ndarray) -> bool:
        return self._remembered(self._winds_around, point)

    def _winds_around(self, point: np.ndarray) -> bool:
        return bool(
            (np.abs(point) < self._half).all() and facets.windings(self._corners, point).sum() > 0.5
        )

    def _each(self, function: Callable[[np.ndarray], Any], points: np.ndarray) -> np.ndarray:
        return np.apply_along_axis(function, -1, points) if points.size else np.zeros(0)

    def _depth(self, points: np.ndarray) -> np.ndarray:
        return self._each(lambda p: self._distance(p) * (1 if self._holds(p) else -1), points)

    def _side_depth(self, points: np.ndarray, label: str) -> np.ndarray:
        among = self._with_label(label)
        return self._each(lambda point: norms(self._nearest(point, among)[1] - point), points)

    def _normal(self, points: np.ndarray) -> np.ndarray:
        return self._each(
            lambda p: facets.area_vectors(self._corners[[self._nearest(p)[0]]])[0], points
        )
