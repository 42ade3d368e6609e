"""Shapes that live in files of their own."""

import inspect
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._geometry.mending.report import SMALL
from .._model import checks
from .._model.checks import GeometryWarning, refusal
from .._model.expressions import leaf
from .._model.shapes.faceted import Faceted
from .._model.shapes.meshes import Mesh, Polygon
from .._results.files import read_bytes
from .._wording import quoted
from .contents import Key, Shapes, naming
from .mesh_files import SUFFIXES, mesh_contents, mesh_format
from .outline_files import outline_contents
from .recognition import refuse_other_formats

MAX_BYTES = 2**31


def _factors(scale: Any, dimension: int) -> np.ndarray:
    given = checks.reals("scale", scale).ravel()
    if len(given) not in (1, dimension) or not (np.isfinite(given) & (given > 0)).all():
        raise refusal(
            "scale", scale, f"give a number above 0, or one for each of the {dimension} axes."
        )
    return given


def _opened(
    path: Any, kind: type[Faceted] | None, scale: Any, repair: Any, **options: Any
) -> Shapes:
    """``kind`` is what the caller expects. ``options`` are those of either kind."""
    data = read_bytes("path", path, MAX_BYTES)
    repair = checks.flag("repair", repair)
    with naming(path):
        refuse_other_formats(data)
        suffix = mesh_format(checks.path("path", path), data)
        if kind is Mesh and not suffix:
            raise ValueError(
                f"It is no mesh of a known format. Give a file that ends in one of "
                f"{', '.join(SUFFIXES)}, or read a table of points with Polygon.read."
            )
        if kind is Polygon and suffix:
            raise ValueError("It is a mesh, and no outline. Read it with Mesh.read.")
        own = ("close_holes", "labels_from") if suffix else ("labels", "columns")
        for name, value in options.items():
            if name not in own and value is not None and value is not False:
                raise refusal(
                    name,
                    value,
                    f"this is not for {'a mesh' if suffix else 'an outline'}. Leave it out.",
                )
        given = [options.get(name) for name in own]
        if suffix:
            return Shapes(path, mesh_contents(data, suffix, _factors(scale, 3), repair, *given))
        return Shapes(path, outline_contents(data, str(path), _factors(scale, 2), repair, *given))


def read_shapes(
    path: Any,
    scale: Any = 1,
    repair: bool = False,
    *,
    close_holes: bool | str | Mapping[str, Any] = False,
    labels_from: str | None = None,
    columns: Sequence[str | int] | None = None,
) -> Mapping[Key, Any]:
    """All meshes or outlines of a file, by their names, or by numbers that count from 1.

    Each is built when it is asked for, so one that is refused spoils no other. A key is what
    ``object`` takes in `Mesh.read` and `Polygon.read`, and the options are theirs.
    """
    return _opened(
        path, None, scale, repair, close_holes=close_holes, labels_from=labels_from, columns=columns
    )


def _one_of(shapes: Shapes, name: object) -> Faceted:
    shape = shapes._chosen(name)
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


def read_mesh(
    path: Any, scale: Any, name: object, close_holes: Any, labels_from: Any, repair: Any
) -> Faceted:
    return _one_of(
        _opened(path, Mesh, scale, repair, close_holes=close_holes, labels_from=labels_from), name
    )


def read_outline(
    path: Any, scale: Any, labels: Any, name: object, columns: Any, repair: Any
) -> Faceted:
    return _one_of(_opened(path, Polygon, scale, repair, labels=labels, columns=columns), name)


def shapes_in(key: str, table: Mapping[str, Any], folder: Path) -> Shapes:
    """Those of the ``file`` that a table of a scenario names, relative to ``folder``."""
    options, kinds = dict(table), {"mesh": Mesh, "polygon": Polygon}
    path = folder / checks.path(f"{key}.file", options.pop("file"))
    kind = (
        kinds[checks.choice(f"{key}.kind", options.pop("kind"), kinds)]
        if "kind" in options
        else None
    )
    readers: list[Any] = [own.read for own in ([kind] if kind else kinds.values())]  # type: ignore[attr-defined]
    known = dict.fromkeys(
        name for read in readers for name in list(inspect.signature(read).parameters)[1:]
    )
    for name in options.keys() - known:
        raise refusal(
            f"{key}.{name}", options[name], f"unknown key. {checks.suggestion(name, known)}"
        )
    options.pop("object", None)
    scale = leaf("scale", options.pop("scale", 1))
    repair = leaf("repair", options.pop("repair", False))
    holes = leaf("close_holes", options.pop("close_holes", False))
    return _opened(path, kind, scale, repair, close_holes=holes, **options)


def read_shape(key: str, table: Any, folder: Path) -> Any:
    """The one shape that such a table names. Other tables stay."""
    if isinstance(table, list):
        return [read_shape(f"{key}[{index}]", entry, folder) for index, entry in enumerate(table)]
    if not isinstance(table, dict) or "file" not in table:
        return table
    return _one_of(shapes_in(key, table, folder), table.get("object"))
