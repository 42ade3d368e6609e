"""OFF, by hand: trimesh fails on faces of mixed sizes, and folds those with dents.

Its first word is [ST][C][N][4][n]OFF. The letters announce a vertex's texture, colour, normal and
homogeneous coordinate, and a number of dimensions that comes before the counts.
"""

import re

import numpy as np

from ..._geometry.triangulation import Polygons
from ..._model.shapes.meshes import require_few
from .parts import CutOff, MeshFile, NoSurface, numbers_in, text_of, with_points


def _require_surface(dimension: int, points: int, faces: int) -> None:
    if dimension != 3:
        raise ValueError(f"Its points have {dimension} dimensions. Give a surface in three.")
    if points and not faces:
        raise NoSurface("points")
    require_few(faces)


def _in_space(rows: np.ndarray, letters: str) -> np.ndarray:
    with np.errstate(all="ignore"):
        return rows[:, :3] / rows[:, 3:4] if "4" in letters else rows[:, :3]


def _binary(data: bytes, start: int, letters: str) -> MeshFile:
    """Its numbers have 32 bits, with the high byte first. Each face ends in a list of colours."""
    words = np.frombuffer(data, ">i4", (len(data) - start) // 4, start)
    head = 4 if "n" in letters else 3
    if len(words) < head or words[:head].min() < 0:
        raise CutOff("its counts are missing")
    *dimension, points, promised, _ = words[:head].tolist()
    _require_surface(dimension[0] if dimension else 3, points, promised)
    width = 3 + sum(
        size * (mark in letters) for mark, size in (("4", 1), ("N", 3), ("C", 4), ("ST", 2))
    )
    rest = words[head + points * width :].tolist()
    at = 0
    corners = list[int]()
    sizes = list[int]()
    for _ in range(promised):
        if at >= len(rest) or rest[at] < 0 or (end := at + 1 + rest[at]) >= len(rest):
            raise CutOff(f"it has {len(sizes):,} faces of {promised:,}")
        sizes.append(rest[at])
        corners += rest[at + 1 : end]
        at = end + 1 + max(rest[end], 0)
    rows = words[head:][: points * width].view(">f4").reshape(-1, width).astype(float)
    return MeshFile(_in_space(rows, letters), Polygons(np.array(corners), np.array(sizes)))


def read_off(data: bytes) -> MeshFile:
    if binary := re.match(rb"(?:\s*#.*\n)*\s*(\w*)OFF[ \t]+BINARY.*\n", data[:4096]):
        return _binary(data, binary.end(), binary[1].decode())
    text = re.sub(r"(?<!1\.)#.*", "", text_of(data))
    keyword = re.match(r"\s*(?:([A-Z4]*)OFF)?", text, re.I)
    assert keyword
    letters = keyword[1] or ""
    counts = r"\s*(\d{1,18})" if letters.endswith("n") else "()"
    if not (
        header := re.compile(counts + r"\s*(\d{1,18})\s+(\d{1,18}).*").match(text, keyword.end())
    ):
        raise CutOff("its counts are missing")
    points = int(header[2])
    promised = int(header[3])
    width = 3 + ("4" in letters)
    _require_surface(int(header[1] or 3), points, promised)

    lines = [line for line in with_points(text[header.end() :]).split("\n") if line.strip()]
    if (found := max(len(lines) - points, 0)) < promised:
        raise CutOff(f"it has {found:,} faces of {promised:,}")
    vertices = [numbers_in(line.split()[:width]) for line in lines[:points]]
    corners, sizes = list[float](), list[int]()
    for line in lines[points:][:promised]:
        size, *words = line.split()
        if not size.isdecimal() or len(size) > 9 or len(words) < int(size):
            raise CutOff(f"face {len(sizes):,} is too short")
        sizes.append(int(size))
        corners += numbers_in(words[: int(size)])
    if any(len(vertex) < width for vertex in vertices):
        raise CutOff("a vertex has too few numbers")
    rows = np.reshape(vertices, (-1, width))
    return MeshFile(_in_space(rows, letters), Polygons(np.array(corners), np.array(sizes, int)))
