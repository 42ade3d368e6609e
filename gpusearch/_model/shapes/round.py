"""Spheres, ellipsoids, disks and ellipses, which may be a cell or an obstacle."""

import math
from dataclasses import dataclass

import numpy as np

from ..._geometry import tessellation
from ..._geometry.facets import norms
from .. import checks
from ..checks import Point, set_frozen
from .base import ORIGIN, Facets, Shape, ball_volume, checked_lengths


class Round(Shape):
    """An ellipsoid in two or three dimensions, with its axes along those of space."""

    _may_obstruct = True

    @property
    def _curvature_radius(self) -> float:
        return self._thickness * self._thickness / self._extent

    @property
    def volume(self) -> float:
        return ball_volume(self.dimension) * math.prod(self._half.tolist())

    @property
    def area(self) -> float:
        from scipy.special import elliprg

        if self.dimension == 2:
            return float(8 * elliprg(0, *self._half**2))
        return float(3 * self.volume * elliprg(*self._half**-2.0))

    def _depth(self, points: np.ndarray) -> np.ndarray:
        scaled = points / self._half
        level, slope = norms(scaled), norms(scaled / self._half)
        room = np.maximum(1 - level * level, 0)
        least = self._half.min()
        inside = room / (slope + np.sqrt(slope * slope + room / (least * least)))
        return np.where(level <= 1, inside, (1 - level) * level / np.maximum(slope, 1e-300))

    def _distance(self, point: np.ndarray) -> float:
        """By bisection for the multiplier of the nearest point."""
        axes = (self._half / self._extent).tolist()
        given = np.maximum(np.abs(point) / self._extent, 1e-30).tolist()
        least = min(axes)
        terms = [(a * p, a * a - least * least) for a, p in zip(axes, given, strict=True)]
        low = least * given[axes.index(least)]
        high = sum(top for top, _ in terms)
        for _ in range(64):
            middle = math.sqrt(low * high)
            ratios = [top / (middle + excess) for top, excess in terms]
            low, high = (middle, high) if sum(r * r for r in ratios) > 1 else (low, middle)
        return float(norms(np.multiply(ratios, axes) - given)) * self._extent

    def _normal(self, points: np.ndarray) -> np.ndarray:
        return points / self._half / self._half

    def _farthest(self, directions: np.ndarray) -> np.ndarray:
        stretched = directions * self._half
        return self._half * stretched / np.maximum(norms(stretched), 1e-300)[..., None]

    def _facets(self, count: int) -> Facets:
        if self.dimension == 2:
            return tessellation.circle(count) * self._half, np.zeros(0), None
        points, faces = tessellation.ball(count)
        return points * self._half, faces, None


@dataclass(frozen=True)
class _Ball(Round):
    radius: float = 1.0
    center: Point = ORIGIN

    def __post_init__(self) -> None:
        center = checks.point("center", self.center, self.dimension)
        set_frozen(self, radius=checks.positive("radius", self.radius), center=center)

    @property
    def _half(self) -> np.ndarray:
        return np.full(self.dimension, self.radius)

    def _depth(self, points: np.ndarray) -> np.ndarray:
        return self.radius - norms(points)

    _distance = Shape._distance


@dataclass(frozen=True)
class Sphere(_Ball):
    """A spherical cell or obstacle, of ``radius`` around ``center``."""


@dataclass(frozen=True)
class Disk(_Ball):
    """A round cell or obstacle in two dimensions, of ``radius`` around ``center``."""

    center: Point = (0.0, 0.0)
    dimension = 2


@dataclass(frozen=True)
class _Oval(Round):
    semi_axes: Point
    center: Point = ORIGIN

    def __post_init__(self) -> None:
        center = checks.point("center", self.center, self.dimension)
        set_frozen(
            self,
            semi_axes=checked_lengths("semi_axes", self.semi_axes, self.dimension),
            center=center,
        )

    @property
    def _half(self) -> np.ndarray:
        return np.array(self.semi_axes)


@dataclass(frozen=True)
class Ellipsoid(_Oval):
    """A cell or obstacle around ``center``, with ``semi_axes`` along x, y and z."""


@dataclass(frozen=True)
class Ellipse(_Oval):
    """A cell or obstacle in two dimensions around ``center``, with ``semi_axes`` along x and y."""

    center: Point = (0.0, 0.0)
    dimension = 2


def is_ball(shape: Shape) -> bool:
    return isinstance(shape, _Ball)
