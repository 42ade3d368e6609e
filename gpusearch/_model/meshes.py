"""Cells and obstacles from the microscope: meshes of triangles, and traced outlines."""

import functools
import hashlib
import math
import os
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar, Self, TypeVar

import numpy as np

from . import checks, facets
from .checks import optional, refusal, settle
from .crossings import first_crossing
from .mending import Mender, edges_of, groups, members, place
from .shapes import Shape, norms
from .tangles import Tangles, tangles_of, without_traps
from .triangulation import cut_into_triangles
from .wording import counted

T = TypeVar("T")
MAX_FACES = 2_000_000
MAX_OUTLINE = 200_000


def require_few(count: int, most: int = MAX_FACES, noun: str = "faces") -> None:
    if count > most:
        raise ValueError(f"It has {count:,} {noun}: use at most {most:,}. Simplify it first.")


def _vertices(given: Any, dimension: int) -> np.ndarray:
    vertices = checks.reals("vertices", given)
    if vertices.ndim != 2 or vertices.shape[1] != dimension or len(vertices) <= dimension:
        raise refusal(
            "vertices", given, f"give {dimension + 1} or more rows of {dimension} numbers."
        )
    if len(bad := np.flatnonzero(~np.isfinite(vertices).all(axis=1))):
        raise ValueError(
            f"vertices[{bad[0]}] = {place(vertices[bad[0]])} is not finite. Remove or mend it."
        )
    return vertices


def _labels(given: Any, count: int, noun: str) -> np.ndarray:
    if given is None:
        return np.full(count, "")
    if isinstance(given, str) or not hasattr(given, "__len__") or len(given) != count:
        raise refusal("labels", given, f"give one for each {noun}, {count:,} in all.")
    if getattr(given, "dtype", np.dtype(object)).kind == "U":
        return np.asarray(given)
    return np.array(["" if label is None else checks.label("labels", label) for label in given])


def _triangles(faces: Any, vertices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Faces of any number of corners as triangles, and the face that each came from."""
    try:
        sizes = (
            np.full(len(faces), faces.shape[1])
            if hasattr(faces, "shape")
            else np.array([*map(len, faces)])
        )
        flat = checks.reals(
            "faces", np.ravel(faces) if hasattr(faces, "shape") else [i for f in faces for i in f]
        )
    except (TypeError, IndexError):
        raise refusal("faces", faces, "give a list of vertex numbers for each face.") from None
    if not len(flat) or (flat % 1).any() or not 0 <= flat.min() <= flat.max() < len(vertices):
        raise refusal("faces", faces, f"give vertex numbers from 0 to {len(vertices) - 1}.")
    require_few(np.maximum(sizes - 2, 0).sum())
    return cut_into_triangles(vertices, flat.astype(np.int64), sizes)


class Faceted(Shape):
    """A shape of flat facets. It is equal to another with the same facets and labels."""

    _may_obstruct = True
    _read: ClassVar[Callable[..., Any]]  # `_files` supplies it.
    vertices: Any
    labels: Any
    _faces: np.ndarray  # The vertices of each facet, wound so that its normal points out.
    mended: tuple[str, ...]

    def _settle(self, labels: np.ndarray, **arrays: np.ndarray) -> None:
        for array in (labels, *arrays.values()):
            array.flags.writeable = False
        settle(self, labels=labels if (labels != "").any() else None, **arrays)
        if not self.volume > 1e-12 * self._extent**self.dimension:
            raise ValueError(
                f"This {type(self).__name__} encloses nothing. Give one with an inside."
            )

    @functools.cached_property
    def _digest(self) -> bytes:
        parts = (self.vertices, self._faces, self._label_numbers)
        return hashlib.sha256(
            b"".join([*(p.tobytes() for p in parts), repr(self._names).encode()])
        ).digest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Faceted) and self._digest == other._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    def __repr__(self) -> str:
        noun = "face" if self.dimension == 3 else "edge"
        return f"{type(self).__name__}(<{counted(len(self._faces), noun)}>)"

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_corners"}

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
    def area(self) -> float:
        """Of its surface. In two dimensions, its perimeter."""
        return math.fsum(self._areas)

    @property
    def _thickness(self) -> float:
        return min(self.dimension * self.volume / self.area, float(self._half.min()))

    @functools.cached_property
    def _names(self) -> tuple[str, ...]:
        """The labels, among which "" stands for none."""
        return ("",) if self.labels is None else tuple(np.unique(self.labels).tolist())

    @functools.cached_property
    def _label_numbers(self) -> np.ndarray:
        if self.labels is None:
            return np.zeros(len(self._faces), np.int64)
        return np.searchsorted(self._names, self.labels)

    @property
    def _labels(self) -> tuple[str, ...]:
        return tuple(filter(None, self._names))

    def _walked(self, as_cell: bool) -> np.ndarray:
        """The vertices that walkers meet: smoothed where they would be trapped."""
        return self.vertices

    def _with_label(self, label: str | None) -> np.ndarray:
        return (
            np.arange(len(self._faces)) if label is None else np.flatnonzero(self.labels == label)
        )

    def _side_box(self, label: str | None) -> tuple[np.ndarray, np.ndarray]:
        if label is None:
            return np.zeros(self.dimension), self._half
        points = self._corners[self._with_label(label)].reshape(-1, self.dimension)
        return (points.min(axis=0) + points.max(axis=0)) / 2, np.ptp(points, axis=0) / 2

    def _near(self, point: np.ndarray, distance: float | None = None) -> np.ndarray:
        """Facets among which are all within ``distance``, or else the nearest."""
        away = norms(self.vertices - self._center - point)[self._faces].min(axis=1)
        return np.flatnonzero(away - self._spans <= (away.min() if distance is None else distance))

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
        return bool(
            (np.abs(point) < self._half).all() and facets.windings(self._corners, point).sum() > 0.5
        )

    def _each(self, function: Callable[[np.ndarray], Any], points: np.ndarray) -> np.ndarray:
        return np.apply_along_axis(function, -1, points) if points.size else np.zeros(0)

    def _depth(self, points: np.ndarray) -> np.ndarray:
        return self._each(
            lambda p: self._distance(p) * (1 if self._remembered(self._holds, p) else -1), points
        )

    def _side_depth(self, points: np.ndarray, label: str) -> np.ndarray:
        among = self._with_label(label)
        return self._each(lambda point: norms(self._nearest(point, among)[1] - point), points)

    def _normal(self, points: np.ndarray) -> np.ndarray:
        return self._each(
            lambda p: facets.area_vectors(self._corners[[self._nearest(p)[0]]])[0], points
        )

    @functools.cached_property
    def _parts(self) -> list[np.ndarray]:
        """The facets of each closed surface that it consists of, if there are several."""
        if self.dimension == 2:
            return []
        edges = edges_of(self._faces)
        parts = groups(
            len(self._faces),
            edges.sides // 3,
            np.repeat(edges.sides[edges.first], edges.counts) // 3,
        )
        return members(parts) if parts.any() else []


@dataclass(frozen=True, eq=False, repr=False)
class Mesh(Faceted):
    """A closed surface of triangles, as a cell or an obstacle.

    Ordinary defects are mended, and ``mended`` lists what was done. ``volume`` and ``area`` are
    there to check against your own figures.

    Parameters
    ----------
    vertices
        Rows of x, y and z. Or a ``trimesh.Trimesh``, with ``faces`` left out.
    faces
        For each face, the numbers of its three or more vertices, counted from 0.
    labels
        One for each face, for `Surface` to pick by.
    close_holes
        A label for new faces that close any holes, or True for ``"hole"``. Otherwise a hole is
        refused.
    """

    vertices: Any
    faces: Any = None
    labels: Any = None
    _: KW_ONLY
    close_holes: bool | str = optional(False)

    def __post_init__(self) -> None:
        given, faces = self.vertices, self.faces
        if faces is None and hasattr(given, "to_mesh"):  # What trimesh.load gives for some files.
            given = given.to_mesh()
        if faces is None and isinstance(given, str | os.PathLike):
            raise refusal("vertices", given, "to read a file, call Mesh.read.")
        if faces is None and hasattr(given, "faces"):
            faces, given = given.faces, np.asarray(given.vertices)
        if not hasattr(faces, "__len__"):
            raise refusal("faces", faces, "give a list of vertex numbers for each face.")
        require_few(len(faces))
        vertices = _vertices(given, 3)
        fans, source = _triangles(faces, vertices)
        mender = Mender(vertices, fans, _labels(self.labels, len(faces), "face")[source])
        if split := int((np.bincount(source) > 1).sum()):
            mender.notes.append(f"cut {counted(split, 'polygon')} into triangles")
        mender.weld()
        hole = self.close_holes
        mender.close(
            hole if isinstance(hole, str) else "hole" if checks.flag("close_holes", hole) else None
        )
        mender.orient()
        mender.compact()
        settle(self, close_holes=False, mended=tuple(mender.notes))
        self._settle(
            mender.labels, vertices=mender.vertices, faces=mender.faces, _faces=mender.faces
        )

    @functools.cached_property
    def _tangles(self) -> Tangles:
        return tangles_of(self.vertices - self._center, self._faces)

    def _walked(self, as_cell: bool) -> np.ndarray:
        tangles, known = self._tangles, vars(self).setdefault("_untangled", {})
        if not len(tangles.pairs):
            return self.vertices
        if as_cell not in known:
            given = self.vertices - self._center
            if (points := without_traps(given, self._faces, tangles, doubled=as_cell)) is None:
                spot = tangles.places[(tangles.doubled == as_cell).argmax()] + self._center
                raise ValueError(
                    f"The {'cell' if as_cell else 'obstacle'} passes through itself near "
                    f"{place(spot)}, too far or too often to be smoothed away, and walkers would "
                    "be trapped there. Unite its parts or repair it in a mesh editor."
                )
            known[as_cell] = self.vertices + (points - given)
        return known[as_cell]

    @classmethod
    def read(
        cls,
        path: Any,
        scale: Any = 1,
        *,
        object: str | None = None,
        close_holes: bool | str = False,
        labels_from: str | None = None,
    ) -> Self:
        """Read an OBJ, STL, PLY or OFF file.

        Parameters
        ----------
        scale
            Multiplies the coordinates, such as a pixel's size. It may be one for each axis.
        object
            The name of the one to take, if the file has several.
        labels_from
            For OBJ, ``"groups"`` or ``"materials"``. By default groups, if they tell faces apart.
        """
        return cls._read(path, scale, object, close_holes, labels_from)


@dataclass(frozen=True, eq=False, repr=False)
class Polygon(Faceted):
    """A closed outline, as a cell or an obstacle in two dimensions.

    Parameters
    ----------
    vertices
        Rows of x and y, in order around it either way.
    labels
        Label i belongs to the edge from vertex i to the next.
    """

    vertices: Any
    labels: Any = None
    dimension = 2

    def __post_init__(self) -> None:
        vertices = _vertices(self.vertices, 2)
        require_few(len(vertices), MAX_OUTLINE, "vertices")
        kept, given = (vertices != np.roll(vertices, -1, axis=0)).any(axis=1), self.labels
        if not kept[-1] and hasattr(given, "__len__") and len(given) == len(vertices) - 1:
            given = [*given, None]
        labels, vertices = _labels(given, len(vertices), "edge")[kept], vertices[kept]
        if len(vertices) < 3:
            raise refusal("vertices", self.vertices, "give three or more different points.")
        edges = (np.arange(len(vertices))[:, None] + [0, 1]) % len(vertices)
        corners = (vertices - vertices[0])[edges]
        if (crossing := first_crossing(corners)) is not None:
            raise ValueError(
                f"The outline crosses or touches itself near {place(crossing + vertices[0])}. Put "
                "its points in order around the cell, or trace that part again."
            )
        repeats = int((~kept).sum())
        settle(self, mended=(f"removed {counted(repeats, 'repeated point')}",) * bool(repeats))
        clockwise = facets.cone_volumes(corners).sum() < 0
        self._settle(
            labels, vertices=vertices, _faces=edges[:, ::-1].copy() if clockwise else edges
        )

    @classmethod
    def read(cls, path: Any, scale: Any = 1, *, labels: Any = None) -> Self:
        """Read a table of points, as ImageJ and spreadsheets save them.

        ``scale`` multiplies the coordinates. It may be one for each axis.
        """
        return cls._read(path, scale, labels)
