"""Cells and obstacles from the microscope: meshes of triangles, and traced outlines."""

import functools
import os
from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np

from .._geometry import facets
from .._geometry.triangulation import cut_into_triangles
from .._wording import counted, place
from . import checks
from .checks import optional, refusal, settle
from .crossings import first_crossing
from .faceted import Faceted
from .mending import Mender
from .tangles import Tangles, tangles_of, without_traps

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
