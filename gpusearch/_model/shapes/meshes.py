"""Cells and obstacles from the microscope: meshes of triangles, and traced outlines."""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from ..._geometry.boundary import Boundary
from ..._geometry.cutting.outlines import as_rings, ring_edges
from ..._geometry.masks.surfaces import Crop
from ..._geometry.mending.meshes import Closure, mended_mesh
from ..._geometry.mending.outlines import mended_outline
from ..._geometry.mending.report import SMALL, Report, percent
from ..._geometry.triangulation import Polygons, cut_into_triangles
from ..._wording import counted, place
from .. import checks
from ..checks import GeometryWarning, optional, refusal, set_frozen
from .base import Shape
from .faceted import Faceted
from .labels import Labels, LabelsField, checked_groups, checked_labels
from .masks import (
    LABELS,
    MEMBRANE,
    Treatment,
    Voxels,
    boundary_of,
    checked_treatment,
    chosen_voxels,
)

MAX_FACES = 2_000_000
MAX_OUTLINE = 200_000


def require_few(count: int, most: int = MAX_FACES, noun: str = "faces") -> None:
    if count > most:
        raise ValueError(f"It has {count:,} {noun}: use at most {most:,}. Simplify it first.")


def _vertices(given: Any, dimension: int) -> np.ndarray:
    vertices = checks.reals("vertices", given)
    if vertices.ndim == 3 and 1 in vertices.shape[:2]:  # As OpenCV gives a contour.
        vertices = vertices.reshape(-1, vertices.shape[2])
    if vertices.ndim != 2 or vertices.shape[1] != dimension or len(vertices) <= dimension:
        raise refusal(
            "vertices", given, f"give {dimension + 1} or more rows of {dimension} numbers."
        )
    if len(bad := np.flatnonzero(~np.isfinite(vertices).all(axis=1))):
        raise ValueError(
            f"vertices[{bad[0]}] = {place(vertices[bad[0]])} is not finite. Remove or mend it."
        )
    return vertices


def _polygons(faces: Any, vertices: int) -> Polygons:
    if isinstance(faces, Polygons):
        return faces
    corners: object
    try:
        if getattr(faces, "ndim", 1) > 1:
            sizes = np.full(len(faces), faces.shape[1])
            corners = np.ravel(faces)
        else:
            sizes, corners = np.array([*map(len, faces)]), [i for face in faces for i in face]
    except (TypeError, IndexError):
        raise refusal("faces", faces, "give a list of vertex numbers for each face.") from None
    flat = checks.reals("faces", corners)
    if not len(flat) or (flat % 1).any() or not 0 <= flat.min() <= flat.max() < vertices:
        raise refusal("faces", faces, f"give vertex numbers from 0 to {vertices - 1}.")
    return Polygons(flat.astype(np.int64), sizes)


def _closure(given: Any, repair: bool, names: tuple[str, ...]) -> Closure:
    """The labels of lids come after ``names``."""
    if not isinstance(given, Mapping):
        label = (
            given
            if isinstance(given, str)
            else "hole"
            if checks.flag("close_holes", given)
            else None
        )
        return Closure(
            len(names) if repair or label is not None else None, (), (*names, label or "")
        )
    chosen, labels = [], [checks.label("close_holes", label) for label in given]
    for tag, (label, spots) in enumerate(zip(labels, given.values(), strict=True), len(names) + 1):
        rows = checks.reals(key := f"close_holes.{label}", spots)
        chosen += [
            (tag, checks.point(key, row, 3)) for row in (rows if rows.ndim == 2 else [spots])
        ]
    return Closure(len(names), chosen, (*names, "", *labels))


def _adopt(shape: Faceted, report: Report) -> None:
    causes = (doubt.split(". ")[0] for doubt in report.doubts)
    set_frozen(shape, repair=False, mended=(*report.notes, *causes), _reshaped=report.reshaped)
    shape._require_inside()
    for doubt in report.doubts:
        warnings.warn(
            f"In this {type(shape).__name__}, {doubt}.",
            GeometryWarning,
            stacklevel=4,
        )


def shape_of_voxels(crop: Crop, treatment: Treatment, report: Report) -> Faceted:
    kind = Mesh if crop.mask.ndim == 3 else Polygon
    voxels = Voxels(crop, treatment, tuple(report.notes))
    shape = kind._of_sound(boundary_of(crop, treatment, report), LABELS, MEMBRANE, ())
    set_frozen(shape, _voxels=voxels)
    _adopt(shape, report)
    return shape


def _formula(shape: Any, dimension: int) -> Shape:
    if not isinstance(shape, Shape) or isinstance(shape, Faceted) or shape.dimension != dimension:
        kinds = "Sphere, Ellipsoid or Box" if dimension == 3 else "Disk, Ellipse or Rectangle"
        raise refusal("shape", shape, f"give one that has a formula, such as a {kinds}.")
    return shape


@dataclass(frozen=True, eq=False, repr=False)
class Mesh(Faceted):
    """A closed surface of triangles, as a cell or an obstacle.

    Defects are mended: the shape is what the surface winds around at least once. ``vertices``,
    ``faces``, ``labels``, ``volume`` and ``area`` are those of the mended shape, which is the one
    that is run. ``mended`` says what was done.

    Parameters
    ----------
    vertices
        Rows of x, y and z, in the problem's unit of length. Or a ``trimesh.Trimesh``, with
        ``faces`` left out.
    faces
        For each face, the numbers of its three or more vertices, counted from 0.
    labels
        One for each face, for `Surface` to pick by.
    close_holes
        A label for new faces that close any holes, or True for ``"hole"``. Or points by label,
        such as ``{"exit": (0, 0, 1)}``: the hole nearest to each gets that label, and the others
        become plain wall. Otherwise a hole is refused.
    repair
        Mend whatever it takes, and close holes as plain wall. Without it, mending may change the
        volume by under 1%.
    groups
        Further names for `Surface`, each for a list of labels.

    Examples
    --------
    A tetrahedron with one face left open, which becomes the exit:

    >>> corners = [(0, 0, 0), (3, 0, 0), (0, 3, 0), (0, 0, 3)]
    >>> cell = gs.Mesh(corners, [(0, 2, 1), (0, 1, 3), (0, 3, 2)], close_holes="exit")
    >>> round(cell.volume, 6), cell.mended
    (4.5, ("closed 1 hole with the label 'exit'",))
    """

    vertices: Any
    faces: Any = None
    labels: Any = LabelsField()
    _: KW_ONLY
    close_holes: bool | str | Mapping[str, Any] = optional(False)
    repair: bool = optional(False)
    groups: Mapping[str, Sequence[str]] | None = None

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
        repair = checks.flag("repair", self.repair)
        report = Report()
        polygons = _polygons(faces, len(vertices))
        require_few(np.maximum(polygons.sizes - 2, 0).sum())
        triangles, source = cut_into_triangles(vertices, polygons)
        names, numbers = checked_labels(self.labels, len(faces), "face")
        closure = _closure(self.close_holes, repair, names)
        groups = checked_groups(self.groups, tuple(closure.names))
        if split := int((np.bincount(source) > 1).sum()):
            report.notes.append(f"cut {counted(split, 'polygon')} into triangles")

        mended = mended_mesh(
            Boundary(vertices, triangles, numbers[source]), closure, repair, report
        )
        self._settle(mended, tuple(closure.names), groups)
        set_frozen(self, faces=self._faces, close_holes=False)
        if abs(report.gain) >= SMALL and len(mended.faces) and not (repair or checks.is_reviving()):
            self._object(report)
        _adopt(self, report)

    def _object(self, report: Report) -> None:
        """Parts that overlap are one obstacle in any case, so that needs no asking."""
        assert report.spot is not None
        objection = (
            f"passes through itself near {place(report.spot)}, and mending that changes its volume "
            f"by {percent(report.gain)}. Set repair to true to "
        )
        if report.gain > 0:
            raise ValueError(f"The mesh {objection}cut off the part that is inside out.")
        remedy = "unite its parts. If one is an organelle, give that as an obstacle instead."
        set_frozen(self, _objection=f"The cell {objection}{remedy}")

    def rooms(self) -> list[Self]:
        """Its separate rooms, each as a mesh of its own, the largest first."""
        return [
            type(self)(part.points, part.faces, Labels(self._names, part.tags), groups=self.groups)
            for part in self._each_room()
        ]

    def _stored(self) -> dict[str, Any]:
        return super()._stored() | {"faces": self._faces.tolist()}

    def _restore_faces(self, points: np.ndarray, stored: Mapping[str, Any]) -> np.ndarray:
        set_frozen(self, faces=np.array(stored["faces"], np.int64))
        return self.faces

    @classmethod
    def from_shape(cls, shape: Shape, faces: int = 5000) -> Self:
        """A `Sphere`, `Box` or the like as a mesh, which may touch other meshes.

        A curved one gets about so many ``faces``, and keeps its volume. Labels stay.
        """
        count = checks.whole("faces", faces, 20, MAX_FACES // 4)
        points, triangles, labels = _formula(shape, 3)._facets(count)
        mesh = cls(points + shape._center, triangles, labels)
        set_frozen(mesh, mended=())
        return mesh

    @classmethod
    def from_mask(
        cls,
        array: ArrayLike,
        scale: ArrayLike = 1,
        label: int | Iterable[int] | None = None,
        *,
        smooth: bool = True,
        fill_holes: bool = False,
        repair: bool = False,
    ) -> Self:
        """The surface of a cell in a segmented stack. It encloses the volume of the cell's voxels.

        Faces where the image's border cuts the cell have the label ``"border"``, and those around
        a cavity ``"hole"``. ``"membrane"`` names all others. The centre of voxel 0 is the origin.

        Parameters
        ----------
        array
            Whole numbers or booleans, indexed z, y, x.
        scale
            A voxel's side in the problem's unit of length, or its sides in the order x, y, z.
        label
            The value of the cell's voxels, or a list of values. By default, all that are not 0.
        smooth
            Whether to smooth the voxels' steps away. They add up to half to the area.
        fill_holes
            Whether cavities count as part of the cell.
        repair
            Whether to drop stray pieces that are tiny beside the largest.

        Examples
        --------
        >>> import numpy as np
        >>> z, y, x = np.ogrid[-3.3:3.4:0.3, -3.3:3.4:0.1, -3.3:3.4:0.1]
        >>> ball = gs.Mesh.from_mask(x * x + y * y + z * z < 9, scale=(0.1, 0.1, 0.3))
        >>> round(ball.volume), round(ball.area)  # Both are 113 for a ball of radius 3.
        (113, 114)
        """
        treatment = checked_treatment(checks.scale(scale, 3), smooth, fill_holes, repair)
        return cast(Self, shape_of_voxels(chosen_voxels(array, label, 3), treatment, Report()))

    @classmethod
    def read(
        cls,
        path: Any,
        scale: ArrayLike | None = None,
        *,
        object: str | int | Sequence[str | int] | None = None,
        close_holes: bool | str | Mapping[str, Any] = False,
        labels_from: str | None = None,
        repair: bool = False,
        **options: str | int | None,
    ) -> Self:
        """Read an OBJ, STL, PLY or OFF file, or a cell of a segmented stack.

        Parameters
        ----------
        scale
            Multiplies the coordinates, such as a pixel's size. It may be one for each axis.
            Left out, a mask's own voxel size is used, in µm.
        object
            Which to take, if the file has several: a key of `read_shapes`. A list of a mask's
            labels takes them together.
        close_holes, repair
            As in `Mesh`. Points are in the units after scaling.
        labels_from
            For OBJ, ``"groups"`` or ``"materials"``. By default groups, if they tell faces apart.
        **options
            Those that `read_shapes` has for masks.
        """
        from ..._files.shape_files import read_one

        of_meshes = {"close_holes": close_holes, "labels_from": labels_from}
        return cast(Self, read_one(path, Mesh, scale, object, repair, **of_meshes, **options))


@dataclass(frozen=True, eq=False, repr=False)
class Polygon(Faceted):
    """A closed outline, as a cell or an obstacle in two dimensions.

    Spurs, loops and corners that touch are mended. ``vertices``, ``rings`` and ``labels`` are
    those of the mended shape, ``volume`` is the area within it and ``area`` its perimeter.
    ``mended`` says what was done.

    Parameters
    ----------
    vertices
        Rows of x and y in the problem's unit of length, in order around it either way.
    labels
        Label i belongs to the edge from vertex i to the next.
    rings
        For a shape with holes or in pieces: how many of the vertices each closed line has.
    repair
        Mend whatever it takes. Without it, mending may change the area within by under 1%.
    groups
        Further names for `Surface`, each for a list of labels.

    Examples
    --------
    >>> cell = gs.Polygon([(0, 0), (4, 0), (4, 3)], labels=["floor", "wall", "wall"])
    >>> cell.volume, cell.area  # The area within, and the perimeter.
    (6.0, 12.0)
    """

    vertices: Any
    labels: Any = LabelsField()
    _: KW_ONLY
    rings: Sequence[int] | None = None
    repair: bool = optional(False)
    groups: Mapping[str, Sequence[str]] | None = None

    dimension = 2

    def __post_init__(self) -> None:
        vertices = _vertices(self.vertices, 2)
        given = self.labels
        report = Report()
        require_few(len(vertices), MAX_OUTLINE, "vertices")
        sizes = self._checked_rings(len(vertices))
        repair = checks.flag("repair", self.repair)
        repeats_first = (vertices[0] == vertices[-1]).all() and not isinstance(given, Labels)
        if repeats_first and hasattr(given, "__len__") and len(given) == len(vertices) - 1:
            given = [*given, None]
        names, numbers = checked_labels(given, len(vertices), "edge")
        if (vertices != np.roll(vertices, -1, axis=0)).any(axis=1).sum() < 3:
            raise refusal("vertices", self.vertices, "give three or more different points.")

        mended, sizes = mended_outline(vertices, numbers, sizes, repair, report)
        if report.spot is not None and abs(report.gain) >= SMALL and not repair:
            raise ValueError(
                f"The outline crosses or touches itself near {place(report.spot)}, and mending "
                f"that changes the area within by {percent(report.gain)}. Put its points in order "
                "around the cell, or set repair to true to take all that it winds around."
            )
        self._settle(mended, names, checked_groups(self.groups, names))
        set_frozen(self, rings=tuple(sizes) if len(sizes) > 1 else None)
        _adopt(self, report)

    def _checked_rings(self, count: int) -> list[int]:
        if self.rings is None:
            return [count]
        sizes = [checks.whole("rings", n, 3, count) for n in checks.reals("rings", self.rings).flat]
        if sum(sizes) != count:
            raise refusal(
                "rings", self.rings, f"give numbers that add up to the {count:,} vertices."
            )
        return sizes

    def rooms(self) -> list[Self]:
        """Its separate rooms, each as an outline of its own, the largest first."""
        return [
            type(self)(part.points, Labels(self._names, part.tags), rings=sizes, groups=self.groups)
            for part, sizes in map(as_rings, self._each_room())
        ]

    def _stored(self) -> dict[str, Any]:
        return super()._stored() | ({"rings": list(self.rings)} if self.rings else {})

    def _restore_faces(self, points: np.ndarray, stored: Mapping[str, Any]) -> np.ndarray:
        """Several rings all run with the inside on their left. A single one may not."""
        set_frozen(self, rings=tuple(stored.get("rings", ())) or None)
        given = Boundary(points, ring_edges(list(self.rings or [len(points)])), np.zeros(0))
        return given.turned(given.measures()[0] < 0).faces

    @classmethod
    def from_shape(cls, shape: Shape, edges: int = 400) -> Self:
        """A `Disk`, `Ellipse` or `Rectangle` as an outline, which may touch other outlines.

        A curved one gets so many ``edges``, and keeps the area within it. Labels stay.
        """
        count = checks.whole("edges", edges, 3, MAX_OUTLINE)
        points, _, labels = _formula(shape, 2)._facets(count)
        return cls(points + shape._center, labels)

    @classmethod
    def from_mask(
        cls,
        array: ArrayLike,
        scale: ArrayLike = 1,
        label: int | Iterable[int] | None = None,
        *,
        smooth: bool = True,
        fill_holes: bool = False,
        repair: bool = False,
    ) -> Self:
        """The outline of a cell in a segmented image. It encloses the area of the cell's pixels.

        ``array`` is indexed y, x, and ``scale`` is in the order x, y. All else is as in
        `Mesh.from_mask`.
        """
        treatment = checked_treatment(checks.scale(scale, 2), smooth, fill_holes, repair)
        return cast(Self, shape_of_voxels(chosen_voxels(array, label, 2), treatment, Report()))

    @classmethod
    def read(
        cls,
        path: Any,
        scale: ArrayLike | None = None,
        *,
        labels: Any = None,
        object: str | int | Sequence[str | int] | None = None,
        columns: Sequence[str | int] | None = None,
        repair: bool = False,
        **options: str | int | None,
    ) -> Self:
        """Read a table of points, Cellpose's outlines, ImageJ's ROIs, GeoJSON or a label image.

        Parameters
        ----------
        scale, object
            As in `Mesh.read`.
        columns
            Those of x and y, and if you like of the cell's id, where the table leaves doubt. Give
            their headings, or their numbers counted from 1.
        labels, repair
            As in `Polygon`.
        **options
            Those that `read_shapes` has for masks and GeoJSON.
        """
        from ..._files.shape_files import read_one

        of_tables = {"labels": labels, "columns": columns}
        return cast(Self, read_one(path, Polygon, scale, object, repair, **of_tables, **options))
