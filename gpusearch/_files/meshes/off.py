"""OFF, by hand: trimesh fails on faces of mixed sizes, and folds those with dents."""

import re

import numpy as np

from ..._model.meshes import require_few
from .parts import CutOff, Part, text_of, with_points


def read_off(data: bytes) -> dict[str, Part]:
    text = re.sub(r"#.*", "", text_of(data))
    if not (header := re.match(r"\s*(?:[A-Z]*OFF)?\s*(\d+)[ \t]+(\d+).*", text, re.I)):
        return {}
    points, promised = int(header[1]), int(header[2])
    require_few(promised)
    lines = [line for line in with_points(text[header.end() :]).split("\n") if line.strip()]
    if (found := max(len(lines) - points, 0)) < promised:
        raise CutOff(f"it has {found:,} faces of {promised:,}")
    vertices = [[*map(float, line.split()[:3])] for line in lines[:points]]
    faces: list[list[int]] = []
    for line in lines[points:][:promised]:
        size, *words = line.split()
        if len(words) < int(size):
            raise CutOff(f"face {len(faces):,} is too short")
        faces.append([*map(int, words[: int(size)])])
    if any(len(vertex) < 3 for vertex in vertices):
        raise CutOff("a vertex has too few numbers")
    return {"": Part(np.array(vertices), faces)} if faces else {}
