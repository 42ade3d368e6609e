"""Meshes from OBJ, STL, PLY and OFF files."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from .._model import checks
from .._model.shapes.meshes import Mesh, require_few
from .contents import Contents, Key, key_of
from .meshes.obj import read_obj
from .meshes.objects import Objects
from .meshes.off import read_off
from .meshes.ply import read_ply
from .meshes.stl import read_stl
from .recognition import mesh_suffix

_READERS = {".obj": read_obj, ".stl": read_stl, ".ply": read_ply, ".off": read_off}
SUFFIXES = tuple(_READERS)


def mesh_format(path: Path, data: bytes) -> str | None:
    """By its content, or else by its name."""
    return mesh_suffix(data) or (path.suffix.lower() if path.suffix.lower() in SUFFIXES else None)


def mesh_contents(
    data: bytes, suffix: str, factors: np.ndarray, repair: bool, close_holes: Any, labels_from: Any
) -> Contents:
    source = labels_from and checks.choice("labels_from", labels_from, ("groups", "materials"))
    objects = Objects(_READERS[suffix](data))

    def build(chosen: np.ndarray) -> Mesh:
        require_few(len(chosen))
        vertices, faces, labels, groups = objects.piece(chosen, source or None)
        holes = False if close_holes is None else close_holes
        return Mesh(
            vertices * factors, faces, labels, close_holes=holes, repair=repair, groups=groups
        )

    def builders(faces: dict[str, np.ndarray]) -> dict[Key, Callable[[], Mesh]]:
        return {name: functools.partial(build, own) for name, own in faces.items()}

    whole = functools.partial(build, np.arange(len(objects.file.faces)))
    return Contents(
        lambda: {key_of(str(name or 1)): own for name, own in builders(objects.shapes).items()},
        lambda: builders(objects.others),
        whole if len(objects.wholes) == 1 else None,
    )
