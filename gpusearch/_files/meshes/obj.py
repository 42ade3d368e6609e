"""OBJ, by hand: trimesh splits and reorders faces by group or material, but not by both."""

import io
import re
from array import array

import numpy as np

from ..._geometry.triangulation import Polygons
from ..._model.shapes.labels import Labels
from ..._model.shapes.meshes import require_few
from .parts import (
    CutOff,
    MeshFile,
    NoSurface,
    numbers_in,
    require_few_in_file,
    text_of,
    with_points,
)

_UNNAMED = ("", "(null)", "default", "None", "off")


class _Names:
    """What a statement such as ``o`` has named so far, and from which face on."""

    def __init__(self) -> None:
        self.numbers, self.changes = {"": 0}, [(0, 0)]

    def change(self, name: str, face: int) -> None:
        name = "" if name in _UNNAMED else name
        self.changes.append((face, self.numbers.setdefault(name, len(self.numbers))))

    def of_faces(self, count: int) -> Labels:
        starts, numbers = np.array(self.changes).T
        lengths = np.diff(starts, append=count)
        return Labels(tuple(self.numbers), np.repeat(numbers.astype(np.int32), lengths))


def read_obj(data: bytes) -> MeshFile:
    text = text_of(data).replace("\\\n", " ").rstrip()
    require_few_in_file(count := text.count("\nf ") + text.count("\nf\t"))
    if sum(text.count(f"\n{key}{gap}") for key in "og" for gap in " \t") < 1:
        require_few(count)
    coordinates = array("d")
    corners = array("q")
    sizes = array("q")
    names = {key: _Names() for key in ("o", "g", "usemtl")}
    last = text.count("\n") + 1
    for number, line in enumerate(io.StringIO(text), 1):
        key, *words = line.split() or [""]
        if key in names:
            names[key].change(" ".join(words), len(sizes))
            if key == "o":
                names["g"].change("", len(sizes))
        elif key in ("v", "f", "fo"):
            if "#" in line or "," in line:
                words = with_points(re.sub(r"(?<!1\.)#.*", "", line)).split()[1:]
            if len(words) < 3 and (key == "v" or number == last):
                raise CutOff(f"line {number} is too short")
            if key == "v":
                coordinates.extend(numbers_in(words[:3]))
                continue
            try:
                given = [int(word.partition("/")[0]) for word in words]
                corners.extend([i - 1 if i >= 0 else len(coordinates) // 3 + i for i in given])
            except (ValueError, OverflowError):
                raise CutOff(f"line {number} has no vertex numbers") from None
            sizes.append(len(given))
    if not sizes and coordinates:
        raise NoSurface("free-form surfaces" if "\nsurf" in text else "points or lines")
    faces = Polygons(np.array(corners), np.array(sizes))
    return MeshFile(
        np.reshape(coordinates, (-1, 3)),
        faces,
        *(own.of_faces(len(sizes)) for own in names.values()),
    )
