"""STL. trimesh reads the binary form; on text it trips over names, and takes twice the memory."""

import io
import re

import numpy as np

from ..._model.meshes import require_few
from .parts import CutOff, Part, text_of, with_points


def read_stl(data: bytes) -> dict[str, Part]:
    from trimesh.exchange.stl import load_stl_binary

    # Some programs leave the count at 0, and some add a few bytes at the end.
    count = int.from_bytes(data[80:84], "little") or max(len(data) - 84 + 49, 0) // 50
    size = 84 + 50 * count
    if not 0 <= len(data) - size < 1024 and re.search(r"\n\s*facet", text_of(data[:2000]), re.I):
        return _solids(text_of(data))
    if len(data) < size:
        raise CutOff(f"it has {len(data):,} bytes of {size:,}")
    if count < 4:
        raise CutOff("it has fewer than 4 faces")
    require_few(count)
    loaded = load_stl_binary(io.BytesIO(data[:80] + count.to_bytes(4, "little") + data[84:size]))
    return {"": Part(loaded["vertices"], loaded["faces"])}


def _solids(text: str) -> dict[str, Part]:
    require_few(text.count("endfacet") + text.count("ENDFACET"))
    solids, start = dict[str, Part](), 0
    for end in re.finditer(r"\n[ \t]*(?:end|END|End) ?(?i:solid).*", text):
        title = re.compile(r"\s*(?i:solid(.*))?").match(text, start)
        assert title
        rows = re.compile(r"(?:vertex|VERTEX|Vertex)(.*)").findall(text, title.end(), end.start())
        numbers = np.fromstring(with_points(" ".join(rows)), sep=" ")
        if len(numbers) != 3 * len(rows) or len(rows) % 3:
            raise CutOff("a face lacks a number")
        name, start = (title[1] or "").strip(), end.end()
        name += f" {len(solids) + 1}" * (name in solids)
        if rows:
            solids[name] = Part(numbers.reshape(-1, 3), np.arange(len(rows)).reshape(-1, 3))
    if text[start:].strip(" \t\n\0\x1a"):
        raise CutOff("endsolid is missing")
    return solids
