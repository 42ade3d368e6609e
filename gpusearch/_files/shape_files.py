"""Shapes that live in files of their own."""

import functools
import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from .._geometry.mending.report import SMALL
from .._model import checks
from .._model.checks import GeometryWarning, refusal
from .._model.expressions import FLAG_KEYS, leaf
from .._model.shapes.faceted import Faceted
from .._model.shapes.meshes import Mesh, Polygon
from .._results.files import read_bytes
from .._wording import quoted
from .contents import Contents, Key, Shapes, naming
from .drawing_files import geojson_contents, roi_contents
from .mask_files import OPTIONS as MASK_OPTIONS
from .mask_files import mask_contents, mask_format
from .mesh_files import SUFFIXES, mesh_contents, mesh_format
from .outline_files import outline_contents
from .outlines.geojson import is_geojson
from .outlines.rois import is_rois
from .recognition import refuse_other_formats

MAX_BYTES = 2**31
# Options that hold numbers or flags, which a scenario file may give as text.
_PARSED = {"scale", "close_holes", "time", "channel", "series", *FLAG_KEYS}


class _Format(NamedTuple):
    noun: str
    options: tuple[str, ...]  # Beside scale and repair.
    read: Callable[[object, bool, Mapping[str, object]], Contents]


def _format_of(path: Path, kind: type[Faceted] | None) -> _Format:
    """A mask is read from its file, of which only a part may be needed."""
    if os.path.isfile(path) and (name := mask_format(read_bytes("path", path, first=8))):
        return _Format("a mask", MASK_OPTIONS, functools.partial(mask_contents, path, name))
    data = read_bytes("path", path, MAX_BYTES)
    if is_rois(data):
        return _Format("a ROI", (), lambda scale, repair, _: roi_contents(data, scale, repair))
    if is_geojson(data):
        return _Format(
            "GeoJSON",
            ("part",),
            lambda scale, repair, given: geojson_contents(data, scale, repair, given.get("part")),
        )
    with naming(path):
        refuse_other_formats(data)
        suffix = mesh_format(path, data)
        if kind is Mesh and not suffix:
            raise ValueError(
                f"It is no mesh of a known format. Give a file that ends in one of "
                f"{', '.join(SUFFIXES)}, or read a table of points with Polygon.read."
            )
        if kind is Polygon and suffix:
            raise ValueError("It is a mesh, and no outline. Read it with Mesh.read.")
    own = ("close_holes", "labels_from") if suffix else ("labels", "columns")

    def read(scale: object, repair: bool, given: Mapping[str, object]) -> Contents:
        factors = checks.scale(1 if scale is None else scale, 3 if suffix else 2)
        if suffix:
            return mesh_contents(data, suffix, factors, repair, *map(given.get, own))
        return outline_contents(data, str(path), factors, repair, *map(given.get, own))

    return _Format("a mesh" if suffix else "an outline", own, read)


def _opened(
    path: Any, kind: type[Faceted] | None, scale: object, repair: object, **options: object
) -> Shapes:
    """``kind`` is what the caller expects. ``options`` are those of any format."""
    noun, known, read = _format_of(checks.path("path", path), kind)
    given = {
        name: value
        for name, value in options.items()
        if value is not None and value is not _DEFAULTS.get(name)
    }
    with naming(path):
        for name in given.keys() - known:
            unknown = f"unknown option. {checks.suggestion(name, _DEFAULTS)}"
            remedy = f"this is not for {noun}. Leave it out." if name in _DEFAULTS else unknown
            raise refusal(name, given[name], remedy)
        contents = read(scale, checks.flag("repair", repair), given)
        if kind and kind.dimension != contents.dimension:
            other = "Polygon" if kind is Mesh else "Mesh"
            raise ValueError(
                f"It has {contents.dimension} dimensions. Read it with {other}.read, or as "
                f'kind = "{other.lower()}" in a scenario file.'
            )
    for doubt in contents.doubts:
        warnings.warn(f"{quoted(path)}: {doubt}", GeometryWarning, stacklevel=4)
    return Shapes(path, contents)


def read_shapes(
    path: Any,
    scale: ArrayLike | None = None,
    repair: bool = False,
    *,
    close_holes: bool | str | Mapping[str, Any] = False,
    labels_from: str | None = None,
    columns: Sequence[str | int] | None = None,
    axes: str | None = None,
    time: int | None = None,
    channel: int | None = None,
    series: int | None = None,
    background: int | str | None = None,
    split: bool = False,
    smooth: bool = True,
    fill_holes: bool = False,
    part: str | None = None,
) -> Mapping[Key, Any]:
    """All cells of a file of meshes, of outlines or of labelled voxels.

    It reads OBJ, STL, PLY and OFF; tables of points, ImageJ's ROIs and GeoJSON; and masks as TIFF,
    PNG or ``.npy``.

    Parameters
    ----------
    scale
        Multiplies the coordinates, and may be one for each of x, y and z. For a mask it is a
        voxel's size. Left out, a mask's own is used, in µm.
    repair, close_holes, labels_from, columns
        As in `Mesh.read` and `Polygon.read`.
    axes
        A letter for each axis of a mask, such as ``"tzyx"``, where its file does not say or is
        wrong: t is time, c the channel, and s the red, green and blue of a colour.
    time, channel, series
        Which to take, counted from 0, if a mask has several. A series is one of a TIFF's images.
    background
        The value or colour of a mask that is no cell, such as ``255`` or ``"#ffffff"``.
    split
        Whether each separate piece of a label is a cell of its own, as in a thresholded image.
    smooth, fill_holes
        As in `Mesh.from_mask`.
    part
        ``"nucleus"`` gives the nuclei of QuPath's cells in GeoJSON, under their cells' keys.

    Returns
    -------
    Mapping
        A `Mesh` or a `Polygon` for each key, which is a label's value, a name from the file, or a
        number from 1. A key is what ``object`` takes in `Mesh.read` and `Polygon.read`. Each shape
        is built when it is asked for, so one that is refused spoils no other.
    """
    of_tables = {"close_holes": close_holes, "labels_from": labels_from, "columns": columns}
    of_frames = {"axes": axes, "time": time, "channel": channel, "series": series}
    of_labels = {
        "background": background,
        "split": split,
        "smooth": smooth,
        "fill_holes": fill_holes,
    }
    return _opened(path, None, scale, repair, **of_tables, **of_frames, **of_labels, part=part)


# Of every option of a format.
_DEFAULTS: dict[str, object] = {"labels": None, **(read_shapes.__kwdefaults__ or {})}


def _one_of(shapes: Shapes, name: object) -> Faceted:
    shape = shapes._chosen(name)
    if shapes._contents.backdrop:  # It has said so where a label may be several cells.
        return shape
    volumes = shape._rooms.volumes
    if name is None and len(shapes) > 1:
        count, choice = len(shapes), "Set object to take one"
    else:
        count = int((volumes > 5 * SMALL * volumes.max()).sum())
        choice = "Its method rooms gives each alone"
    if count > 1:
        warnings.warn(
            f"{quoted(shapes._path)} has {count:,} separate parts, which are taken as one shape. "
            f"{choice}, if they are cells of their own.",
            GeometryWarning,
            stacklevel=4,
        )
    return shape


def read_one(
    path: Any, kind: type[Faceted], scale: object, name: object, repair: object, **options: object
) -> Faceted:
    return _one_of(_opened(path, kind, scale, repair, **options), name)


def shapes_in(key: str, table: Mapping[str, Any], folder: Path) -> Shapes:
    """Those of the ``file`` that a table of a scenario names, relative to ``folder``."""
    options, kinds = dict(table), {"mesh": Mesh, "polygon": Polygon}
    path = folder / checks.path(f"{key}.file", options.pop("file"))
    kind = (
        kinds[checks.choice(f"{key}.kind", options.pop("kind"), kinds)]
        if "kind" in options
        else None
    )
    known = ["scale", "object", "repair", *_DEFAULTS]
    for name in options.keys() - known:
        raise refusal(
            f"{key}.{name}", options[name], f"unknown key. {checks.suggestion(name, known)}"
        )
    options.pop("object", None)
    for name in options.keys() & _PARSED:
        options[name] = leaf(name, options[name])
    return _opened(path, kind, options.pop("scale", None), options.pop("repair", False), **options)


def read_shape(key: str, table: Any, folder: Path) -> Any:
    """The one shape that such a table names. Other tables stay."""
    if isinstance(table, list):
        return [read_shape(f"{key}[{index}]", entry, folder) for index, entry in enumerate(table)]
    if isinstance(table, dict) and "shape" in table and "permeability" in table:
        return table | {"shape": read_shape(f"{key}.shape", table["shape"], folder)}
    if not isinstance(table, dict) or "file" not in table:
        return table
    return _one_of(shapes_in(key, table, folder), table.get("object"))
