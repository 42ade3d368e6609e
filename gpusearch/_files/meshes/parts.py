"""What the readers of mesh files share."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..text import decode


class Part(NamedTuple):
    vertices: np.ndarray
    faces: np.ndarray | Sequence[Sequence[float]]
    groups: list[str] | None = None
    materials: list[str] | None = None


class CutOff(ValueError):
    def __init__(self, detail: object) -> None:
        super().__init__(f"It is cut off or damaged ({detail}). Export or copy it again.")


def text_of(data: bytes) -> str:
    return decode(data)[0].lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def with_points(text: str) -> str:
    """For decimal commas, which programs write in some locales."""
    return re.sub(r"(?<=\d),(?=\d)", ".", text) if "," in text else text
