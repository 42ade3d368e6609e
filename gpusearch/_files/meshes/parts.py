"""What the readers of mesh files share."""

import re
from typing import NamedTuple

import numpy as np

from ..._geometry.triangulation import Polygons
from ..._model.shapes.labels import Labels
from ..._wording import shortened
from ..text import decode

MOST_FACES_IN_FILE = 30_000_000
_NO_NUMBER = re.compile(r"[-+]?(nan\(\w*\)|1\.#(qnan|snan|ind|inf)\d*|nan[qs]|na)", re.I)


class MeshFile(NamedTuple):
    """All that a file holds. It may name an object, a group and a material for each face."""

    vertices: np.ndarray
    faces: Polygons
    objects: Labels | None = None
    groups: Labels | None = None
    materials: Labels | None = None


class CutOff(ValueError):
    def __init__(self, detail: str) -> None:
        super().__init__(f"It is cut off or damaged ({detail}). Export or copy it again.")


class NoSurface(ValueError):
    def __init__(self, content: str) -> None:
        super().__init__(
            f"It holds {content}, but no faces. If the file is whole, make a surface of it in a "
            "mesh editor, and export that."
        )


def require_few_in_file(count: int) -> None:
    if count > MOST_FACES_IN_FILE:
        raise ValueError(
            f"It has {count:,} faces: use at most {MOST_FACES_IN_FILE:,} in a file. Split it."
        )


def text_of(data: bytes) -> str:
    text = decode(data)[0].lstrip("\ufeff").rstrip("\x1a\0")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def with_points(text: str) -> str:
    """For decimal commas, which programs write in some locales."""
    return re.sub(r"(?<=\d),(?=\d)", ".", text) if "," in text else text


def numbers_in(words: list[str]) -> list[float]:
    """With NaN however a C library spells it, and with Fortran's exponents."""
    try:
        return [*map(float, words)]
    except ValueError:
        return [*map(_number, words)]


def _number(word: str) -> float:
    try:
        return np.nan if _NO_NUMBER.fullmatch(word) else float(word.lower().replace("d", "e"))
    except ValueError:
        raise CutOff(f"'{shortened(word)}' stands where a number should") from None
