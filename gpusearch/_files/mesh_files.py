"""Meshes from OBJ, STL, PLY and OFF files."""

import re
from typing import Any

import numpy as np

from .._model import checks
from .._model.checks import refusal, suggestion
from .._model.meshes import Mesh
from .._results.files import read_bytes
from .meshes.obj import read_obj
from .meshes.off import read_off
from .meshes.parts import CutOff, Part
from .meshes.ply import read_ply
from .meshes.stl import read_stl

_READERS = {".obj": read_obj, ".stl": read_stl, ".ply": read_ply, ".off": read_off}
SUFFIXES = tuple(_READERS)
MAX_BYTES = 2**30


def _chosen(parts: dict[str, Part], name: str | None) -> Part:
    if not parts:
        raise CutOff("no faces were found")
    if name is None and len(parts) > 1:
        raise ValueError(f"It has {len(parts)} objects. Set object to one of: {', '.join(parts)}.")
    if name is not None and name not in parts:
        hint = suggestion(name, parts) if any(parts) else "Leave it out."
        raise refusal("object", name, f"the file has none of that name. {hint}")
    return parts[next(iter(parts)) if name is None else name]


def factors(scale: Any, dimension: int) -> np.ndarray:
    given = checks.reals("scale", scale).ravel()
    if len(given) not in (1, dimension) or not (np.isfinite(given) & (given > 0)).all():
        raise refusal("scale", scale, "give a number above 0, or one for each axis.")
    return given


def read_mesh(
    path: Any, scale: Any, name: str | None, close_holes: bool | str, labels_from: str | None
) -> Mesh:
    file, factor = checks.path("path", path), factors(scale, 3)
    if (suffix := file.suffix.lower()) not in SUFFIXES:
        raise refusal("path", str(path), f"give a file that ends in one of {', '.join(SUFFIXES)}.")
    source = labels_from and checks.choice("labels_from", labels_from, ("groups", "materials"))
    data = read_bytes("path", path, MAX_BYTES)
    try:
        part = _chosen(_READERS[suffix](data), name)
        if not source:
            groups, materials = set(part.groups or ()), set(part.materials or ())
            source = (
                "groups" if len(groups) > 1 or (len(materials) < 2 and any(groups)) else "materials"
            )
        vertices = np.asarray(part.vertices, float) * factor
        return Mesh(vertices, part.faces, getattr(part, source), close_holes=close_holes)
    except ValueError as error:
        unreadable = re.match("invalid literal|could not convert|string or file", str(error))
        raise ValueError(f"'{path}': {CutOff(error) if unreadable else error}") from None
