"""Shapes that live in files of their own."""

import inspect
from pathlib import Path
from typing import Any

from .._model import checks
from .._model.meshes import Mesh, Polygon
from .._model.written import leaf
from .mesh_files import SUFFIXES, read_mesh
from .outline_files import read_outline

Mesh._read, Polygon._read = staticmethod(read_mesh), staticmethod(read_outline)


def read_shape(key: str, table: Any, folder: Path) -> Any:
    """The shape that a table names by ``file``, relative to ``folder``. Other tables stay."""
    if isinstance(table, list):
        return [read_shape(f"{key}[{index}]", entry, folder) for index, entry in enumerate(table)]
    if not isinstance(table, dict) or "file" not in table:
        return table
    options = dict(table)
    path = folder / checks.path(f"{key}.file", options.pop("file"))
    kind = options.pop("kind", "mesh" if path.suffix.lower() in SUFFIXES else "polygon")
    is_mesh = checks.choice(f"{key}.kind", kind, ("mesh", "polygon")) == "mesh"
    read: Any = Mesh.read if is_mesh else Polygon.read
    known = list(inspect.signature(read).parameters)[1:]
    for name in options.keys() - known:
        raise checks.refusal(
            f"{key}.{name}", options[name], f"unknown key. {checks.suggestion(name, known)}"
        )
    return read(path, leaf("scale", options.pop("scale", 1)), **options)
