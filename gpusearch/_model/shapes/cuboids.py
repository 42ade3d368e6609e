"""Boxes and rectangles."""

import math
from dataclasses import dataclass

import numpy as np

from ..._geometry import tessellation
from ..._geometry.facets import norms
from ..checks import Point, set_frozen
from .base import Facets, Shape, checked_lengths, distance_from_edges


@dataclass(frozen=True)
class _Cuboid(Shape):
    sides: Point

    def __post_init__(self) -> None:
        set_frozen(self, sides=checked_lengths("sides", self.sides, self.dimension))

    @property
    def _half(self) -> np.ndarray:
        return np.array(self.sides) / 2

    @property
    def _extent(self) -> float:
        return float(norms(self._half))

    @property
    def _labels(self) -> tuple[str, ...]:
        return tuple(sign + axis for axis in "xyz"[: self.dimension] for sign in "+-")

    @property
    def volume(self) -> float:
        return math.prod(self.sides)

    @property
    def area(self) -> float:
        return 2 * sum(self.volume / side for side in self.sides)

    def _depth(self, points: np.ndarray) -> np.ndarray:
        return distance_from_edges(self._half - np.abs(points))

    def _normal(self, points: np.ndarray) -> np.ndarray:
        nearest = np.argmin(self._half - np.abs(points), axis=-1)
        return np.eye(self.dimension)[nearest] * np.copysign(1, points)

    def _farthest(self, directions: np.ndarray) -> np.ndarray:
        return np.copysign(self._half, directions)

    def _facets(self, count: int) -> Facets:
        points, faces = tessellation.cuboid(self._half)
        if self.dimension == 2:
            return points[[2, 3, 1, 0]], faces, ["+x", "+y", "-x", "-y"]
        return points, faces, [label for label in self._labels for _ in range(2)]


@dataclass(frozen=True)
class Box(_Cuboid):
    """A cell with ``sides`` along x, y and z. Its labels are ``"+x"``, ``"-x"`` and so on."""


@dataclass(frozen=True)
class Rectangle(_Cuboid):
    """A cell in two dimensions, with ``sides`` along x and y, labelled like those of `Box`."""

    dimension = 2
