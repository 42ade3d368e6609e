"""STL. trimesh reads the binary form; on text it trips over names, and takes twice the memory."""

import io
import re

import numpy as np

from ..._geometry.triangulation import Polygons
from ..._model.shapes.labels import Labels
from ..._model.shapes.meshes import require_few
from .parts import CutOff, MeshFile, numbers_in, require_few_in_file, text_of, with_points


def read_stl(data: bytes) -> MeshFile:
    from trimesh.exchange.stl import load_stl_binary

    # Some programs leave the count at 0, and some add a few bytes at the end.
    count = int.from_bytes(data[80:84], "little") or max(len(data) - 84 + 49, 0) // 50
    size = 84 + 50 * count
    if not 0 <= len(data) - size < 1024 and re.search(
        r"\sfacet\s+normal|\n\s*facet", text_of(data[:4000]), re.I
    ):
        return _solids(text_of(data))
    if len(data) == 84 + 50 * (turned := int.from_bytes(data[80:84], "big")) and size > len(data):
        require_few(turned)  # It was written with the high bytes first.
        rows = np.frombuffer(data, [("numbers", ">f4", (4, 3)), ("spare", "u2")], turned, 84)
        return MeshFile(rows["numbers"][:, 1:].reshape(-1, 3).astype(float), _in_turn(turned))
    if len(data) < size:
        raise CutOff(f"it has {len(data):,} bytes of {size:,}")
    if count < 4:
        raise CutOff("it has fewer than 4 faces")
    require_few(count)
    loaded = load_stl_binary(io.BytesIO(data[:80] + count.to_bytes(4, "little") + data[84:size]))
    return MeshFile(np.asarray(loaded["vertices"], float), _in_turn(count))


def _in_turn(count: int) -> Polygons:
    return Polygons(np.arange(3 * count), np.full(count, 3))


def _corners(text: str, start: int, end: int) -> np.ndarray:
    rows = re.compile(r"(?:vertex|VERTEX|Vertex)((?:[ \t]+\S+){0,3})").findall(text, start, end)
    joined = with_points(" ".join(rows))
    try:
        numbers = np.fromstring(joined, sep=" ")
    except ValueError:
        numbers = np.zeros(0)
    if len(numbers) != 3 * len(rows):
        numbers = np.array(numbers_in(joined.split()))
    if len(numbers) != 3 * len(rows) or len(rows) % 3:
        raise CutOff("a face lacks a number")
    return numbers.reshape(-1, 3)


def _solids(text: str) -> MeshFile:
    require_few_in_file(count := text.count("endfacet") + text.count("ENDFACET"))
    ends = list(re.finditer(r"(?:\n|facet|FACET)[ \t]*(?:end|END|End) ?(?i:solid).*", text))
    if len(ends) == 1:
        require_few(count)
    solids, start = dict[str, np.ndarray](), 0
    for end in ends:
        title = re.compile(r"\s*(?i:solid(.*?)(?=\sfacet normal|\n))?").match(text, start)
        assert title
        corners = _corners(text, title.end(), end.start())
        name = (title[1] or "").strip()
        name = (name + f" {len(solids) + 1}" * (name in solids)).strip()
        start = end.end()
        if len(corners):
            solids[name] = corners
    if text[start:].strip(" \t\n\0\x1a"):
        raise CutOff("endsolid is missing")
    counts = [len(corners) // 3 for corners in solids.values()]
    objects = Labels(tuple(solids), np.repeat(np.arange(len(solids)), counts))
    return MeshFile(np.vstack([np.zeros((0, 3)), *solids.values()]), _in_turn(sum(counts)), objects)
