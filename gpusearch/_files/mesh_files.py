"""Meshes from OBJ, STL, PLY and OFF files."""

import io
import re
from typing import Any, NamedTuple

import numpy as np

from .._model import checks
from .._model.checks import refusal, suggestion
from .._model.meshes import Mesh, require_few
from .._results.files import read_bytes
from .text import decode

SUFFIXES = (".obj", ".stl", ".ply", ".off")
MAX_BYTES = 2**30
_UNNAMED = ("", "(null)", "default", "None", "off")


class _Part(NamedTuple):
    vertices: np.ndarray
    faces: Any
    groups: list[str] | None = None
    materials: list[str] | None = None


class _CutOff(ValueError):
    def __init__(self, detail: object) -> None:
        super().__init__(f"It is cut off or damaged ({detail}). Export or copy it again.")


def _text(data: bytes) -> str:
    return decode(data)[0].lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def _obj(data: bytes) -> dict[str, _Part]:
    """By hand, since trimesh splits and reorders faces by group or material, but not by both."""
    text = _text(data).replace("\\\n", " ")
    require_few(text.count("\nf "))
    points: list[list[str]] = []
    parts: dict[str, tuple[list[list[int]], list[str], list[str]]] = {}
    names = {"o": "", "g": "", "usemtl": ""}
    for number, line in enumerate(text.split("\n"), 1):
        key, *words = line.split() or [""]
        if key in names:
            name = " ".join(words)
            names |= {"g": ""} if key == "o" else {}
            names[key] = "" if name in _UNNAMED else name
        elif key in ("v", "f"):
            words = line.partition("#")[0].split()[1:]
            if len(words) < 3:
                raise _CutOff(f"line {number} is too short")
            if key == "v":
                points.append(words[:3])
                continue
            given = [int(word.partition("/")[0]) for word in words]
            faces, groups, materials = parts.setdefault(names["o"], ([], [], []))
            faces.append([i - 1 if i > 0 else len(points) + i for i in given])
            groups.append(names["g"])
            materials.append(names["usemtl"])
    vertices = np.char.replace(points, ",", ".").astype(float) if points else np.zeros((0, 3))
    return {name: _Part(vertices, *part) for name, part in parts.items()}


def _promised_faces(suffix: str, data: bytes) -> tuple[int, bytes]:
    """How many faces the header announces, and the file in the plain form that trimesh reads."""
    count = int.from_bytes(data[80:84], "little")
    if suffix == ".stl" and (
        len(data) == 84 + 50 * count or "facet" not in _text(data[:2000]).lower()
    ):
        if len(data) < 84 + 50 * count or len(data) < 84:
            raise _CutOff(f"it has {len(data):,} bytes of {84 + 50 * count:,}")
        return count, data[: 84 + 50 * count]
    if suffix == ".ply" and b"format binary" in data[:200]:
        found = re.search(rb"element face +(\d+)", data[:10_000])
        return int(found[1]) if found else 0, data
    text = _text(data).strip()
    if suffix == ".stl":
        if "endsolid" not in text[-1000:].lower():
            raise _CutOff("endsolid is missing")
        return text.lower().count("endfacet"), text.encode("ascii", "replace")
    text = re.sub(r"#.*", "", text) if suffix == ".off" else text
    counts = re.search(r"OFF\s*\d+\s+(\d+)" if suffix == ".off" else r"element face +(\d+)", text)
    return int(counts[1]) if counts else 0, (text + "\n").encode("ascii", "replace")


def _by_trimesh(suffix: str, data: bytes) -> dict[str, _Part]:
    from trimesh.exchange.load import mesh_loaders

    promised, data = _promised_faces(suffix, data)
    require_few(promised)
    try:
        loaded = mesh_loaders[suffix[1:]](io.BytesIO(data), fix_texture=False, skip_materials=True)
        pieces = loaded.get("geometry", {"": loaded})
        parts = {name: _Part(part["vertices"], part["faces"]) for name, part in pieces.items()}
    except MemoryError:
        raise
    except Exception as error:  # Damage surfaces as almost any error of trimesh or NumPy.
        raise _CutOff(error if promised else "no faces were found") from error
    if (found := sum(len(part.faces) for part in parts.values())) < promised:
        raise _CutOff(f"it has {found:,} faces of {promised:,}")
    return parts


def _chosen(parts: dict[str, _Part], name: str | None) -> _Part:
    if not parts:
        raise _CutOff("no faces were found")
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
        part = _chosen(_obj(data) if suffix == ".obj" else _by_trimesh(suffix, data), name)
        if not source:
            groups, materials = set(part.groups or ()), set(part.materials or ())
            source = (
                "groups" if len(groups) > 1 or (len(materials) < 2 and any(groups)) else "materials"
            )
        vertices = np.asarray(part.vertices, float) * factor
        return Mesh(vertices, part.faces, getattr(part, source), close_holes=close_holes)
    except ValueError as error:
        unreadable = re.match("invalid literal|could not convert", str(error))
        raise ValueError(f"'{path}': {_CutOff(error) if unreadable else error}") from None
