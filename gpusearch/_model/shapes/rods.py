"""Cylinders and capsules, along z."""

import math
from dataclasses import dataclass

import numpy as np

from ..._geometry import tessellation
from ..._geometry.facets import norms
from .. import checks
from ..checks import refusal, set_frozen
from .base import Facets, Shape, distance_from_edges


@dataclass(frozen=True)
class _Rod(Shape):
    radius: float
    length: float

    def __post_init__(self) -> None:
        radius = checks.positive("radius", self.radius)
        set_frozen(self, radius=radius, length=checks.positive("length", self.length))

    @property
    def _half(self) -> np.ndarray:
        return np.array([self.radius, self.radius, self.length / 2])


@dataclass(frozen=True)
class Cylinder(_Rod):
    """A cell along z. Its ends are labelled ``"+z"`` and ``"-z"``, and the rest ``"side"``."""

    @property
    def _extent(self) -> float:
        return float(norms(self._half[1:]))

    @property
    def _labels(self) -> tuple[str, ...]:
        return "side", "+z", "-z"

    @property
    def volume(self) -> float:
        return math.pi * self.radius * self.radius * self.length

    @property
    def area(self) -> float:
        return 2 * math.pi * self.radius * (self.radius + self.length)

    def _depths(self, points: np.ndarray) -> np.ndarray:
        return self._half[1:] - np.stack([norms(points[..., :2]), np.abs(points[..., 2])], -1)

    def _depth(self, points: np.ndarray) -> np.ndarray:
        return distance_from_edges(self._depths(points))

    def _side_depth(self, points: np.ndarray, label: str) -> np.ndarray:
        return (
            self._depths(points)[..., 0] if label == "side" else super()._side_depth(points, label)
        )

    def _normal(self, points: np.ndarray) -> np.ndarray:
        return points * np.array([[1, 1, 0], [0, 0, 1]])[np.argmin(self._depths(points), axis=-1)]

    def _farthest(self, directions: np.ndarray) -> np.ndarray:
        across = directions * [1, 1, 0]
        rim = self.radius * across / np.maximum(norms(across), 1e-300)[..., None]
        return rim + np.copysign([0, 0, self.length / 2], directions)

    def _facets(self, count: int) -> Facets:
        sections = max(math.isqrt(2 * count), 3)
        heights = np.linspace(-1, 1, max(count // (2 * sections), 2))
        profile = np.array([(0, -1), *((1, z) for z in heights), (0, 1)]) * self._half[1:]
        labels = np.repeat(["-z", *["side"] * (len(heights) - 1), "+z"], 2 * sections).tolist()
        return *tessellation.revolved(profile, sections), labels


@dataclass(frozen=True)
class Capsule(_Rod):
    """A rod with round ends along z, as many bacteria are. ``length`` is from tip to tip."""

    def __post_init__(self) -> None:
        length = self.length
        super().__post_init__()
        set_frozen(self, length=checks.snapped("length", length, 2 * self.radius, math.inf))
        if self.length < 2 * self.radius:
            remedy = f"it is from tip to tip, so give at least 2 × radius = {2 * self.radius:g}."
            raise refusal("length", length, remedy)

    @property
    def _straight(self) -> np.ndarray:
        """From the centre to that of the upper end."""
        return np.array([0, 0, self.length / 2 - self.radius])

    @property
    def volume(self) -> float:
        return math.pi * self.radius * self.radius * (self.length - 2 * self.radius / 3)

    @property
    def area(self) -> float:
        return 2 * math.pi * self.radius * self.length

    def _depth(self, points: np.ndarray) -> np.ndarray:
        return self.radius - norms(self._normal(points))

    def _normal(self, points: np.ndarray) -> np.ndarray:
        return points - np.clip(points, -self._straight, self._straight)

    def _farthest(self, directions: np.ndarray) -> np.ndarray:
        ends = np.copysign(self._straight, directions)
        return ends + self.radius * directions / norms(directions)[..., None]

    def _facets(self, count: int) -> Facets:
        quarter = max(math.isqrt(count // 16), 1)
        arc = tessellation.circle(4 * quarter)[: quarter + 1]
        end = self.radius * arc / arc[0, 0] + self._straight[1:]
        side = np.linspace(end[0] * [1, -1], end[0], quarter + 1)[1:-1]
        profile = np.vstack([end[::-1] * [1, -1], side, end])
        profile[:, 0] *= math.sqrt(self.volume / tessellation.revolved_volume(profile))
        return *tessellation.revolved(profile, 4 * quarter), None
