"""OBJ, by hand: trimesh splits and reorders faces by group or material, but not by both."""

import numpy as np

from ..._model.meshes import require_few
from .parts import CutOff, Part, text_of, with_points

_UNNAMED = ("", "(null)", "default", "None", "off")


def read_obj(data: bytes) -> dict[str, Part]:
    text = text_of(data).replace("\\\n", " ").rstrip()
    require_few(text.count("\nf ") + text.count("\nf\t"))
    points: list[list[float]] = []
    parts: dict[str, tuple[list[list[int]], list[str], list[str]]] = {}
    names, last = {"o": "", "g": "", "usemtl": ""}, text.count("\n") + 1
    for number, line in enumerate(text.split("\n"), 1):
        key, *words = line.split() or [""]
        if key in names:
            name = " ".join(words)
            names |= {"g": ""} if key == "o" else {}
            names[key] = "" if name in _UNNAMED else name
        elif key in ("v", "f"):
            if "#" in line or "," in line:
                words = with_points(line.partition("#")[0]).split()[1:]
            if len(words) < 3 and (key == "v" or number == last):
                raise CutOff(f"line {number} is too short")
            if key == "v":
                points.append([*map(float, words[:3])])
                continue
            given = [int(word.partition("/")[0]) for word in words]
            faces, groups, materials = parts.setdefault(names["o"], ([], [], []))
            faces.append([i - 1 if i > 0 else len(points) + i for i in given])
            groups.append(names["g"])
            materials.append(names["usemtl"])
    vertices = np.reshape(points, (-1, 3))
    return {name: Part(vertices, *part) for name, part in parts.items()}
